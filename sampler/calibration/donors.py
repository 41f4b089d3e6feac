"""The donors, laid out so that those who may stand in for each other lie side by side.

Donors are *exchangeable* if they add the same to every control of the draw, and have as many people in each
stratum that a table limits. Replacing one by another therefore keeps every exact count.
"""

from typing import NamedTuple

import numpy as np

from blocksynth._codes import TENURES
from blocksynth.sampler.calibration.age_cells import AgeCells, signed, stratum_of
from blocksynth.sampler.calibration.lookup import PERSON
from blocksynth.sampler.calibration.relationships import INSTITUTIONAL, SPOUSE, unusual_years
from blocksynth.sampler.kernels.jit import inline, kernel
from blocksynth.sampler.kernels.keys import vector_keys
from blocksynth.sampler.kernels.streams import below

NO_TENURE = len(TENURES)
NO_WEIGHT = 1e-30  # that of an edited household, which is the only one of its group
_PEOPLE_IN_KEY, _BITS_FOR_A_CELL = 6, 10
_TILT_PER_YEAR, _MOST_TILTED_YEARS = 0.25, 12


class Donors(NamedTuple):
    """Exchangeable donors are one group. Donors are in order of group, and their people in order of cell."""

    people: np.ndarray  # of dtype PERSON
    start: np.ndarray  # donor d has the people from start[d] to start[d + 1]
    head: np.ndarray  # the householder's position among them
    tenure: np.ndarray
    weight: np.ndarray
    group: np.ndarray
    group_start: np.ndarray
    by_cells: np.ndarray  # each group's donors again, in the order of `cells_key`
    keys: np.ndarray  # of the donors in `by_cells`
    ids: np.ndarray  # the caller's number for each donor
    positions: np.ndarray  # the inverse of `ids`


def lay_out_donors(
    ages: AgeCells,
    people: np.ndarray,
    donor: np.ndarray,
    alike: np.ndarray,
    weight: np.ndarray,
    tenure: np.ndarray,
) -> Donors:
    """`donor` has each person's donor. `alike` is equal for donors that add the same to the controls."""
    # A resident's stratum is kept even in the free group, since the tables of group quarters may rest on it.
    is_limited = (people["cell"] < ages.free) | (people["relationship"] >= INSTITUTIONAL)
    stratum_keys = vector_keys(np.eye(ages.free + len(ages.each), dtype=np.int32))
    keys = np.zeros(len(alike), np.uint64)
    np.add.at(keys, donor[is_limited], stratum_keys[stratum_of(ages, people["cell"][is_limited])])
    ids = np.lexsort((keys, alike))
    positions = np.argsort(ids)
    opens_group = np.append(True, (np.diff(alike[ids]) != 0) | (np.diff(keys[ids]) != 0))
    order = np.lexsort((people["number"], people["cell"], positions[donor]))
    start = np.searchsorted(positions[donor[order]], np.arange(len(ids) + 1))
    people, group = np.ascontiguousarray(people[order], PERSON), np.cumsum(opens_group) - 1
    cell_keys = _all_keys(people, start, ages.free)
    by_cells = np.lexsort((cell_keys, group))
    return Donors(
        people,
        start,
        np.flatnonzero(people["number"] == 1) - start[:-1],
        tenure[ids].astype(np.uint8),
        np.maximum(weight[ids] / weight.max(), NO_WEIGHT).astype(np.float32),
        group,
        np.append(np.flatnonzero(opens_group), len(ids)),
        by_cells,
        cell_keys[by_cells],
        ids,
        positions,
    )


def favour_usual_couples(people: np.ndarray, donor: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The donors' weights, shifted among married couples towards those with a usual gap in age.

    A search for households that meet both sex by age and further tables picks too many unusual couples. This
    offsets that, by the amount measured on Franklin County.
    """
    head_age, factor = np.zeros(len(weight), np.int64), np.ones(len(weight))
    head_age[donor[people["number"] == 1]] = people["age"][people["number"] == 1]
    # Edited households have no weight. They are left out, since which of them exist depends on --county.
    is_spouse = (people["relationship"] == SPOUSE) & (weight[donor] > 0)
    if is_spouse.any():
        gaps = head_age[donor[is_spouse]] - people["age"][is_spouse]
        tilt = np.exp(
            -_TILT_PER_YEAR * _all_unusual_years(gaps, people["sex"][is_spouse]).clip(max=_MOST_TILTED_YEARS)
        )
        factor[donor[is_spouse]] = tilt / tilt.mean()
    return weight * factor


@kernel
def _all_unusual_years(gaps: np.ndarray, sexes: np.ndarray) -> np.ndarray:
    years = np.empty(len(gaps))
    for i in range(len(gaps)):
        years[i] = unusual_years(gaps[i], sexes[i])
    return years


@inline
def open_window(
    group_start: np.ndarray, group: int, most: int, stream: np.ndarray
) -> tuple[int, int, int, int]:
    """A random run of up to `most` of the group's members: its first and its length, and the group's bounds.

    The run wraps round from the group's end to its start.
    """
    low, high = group_start[group], group_start[group + 1]
    return low + below(stream, high - low), min(most, high - low), low, high


@inline
def cells_key(people: np.ndarray, free: int) -> int:
    """Sorting households by it brings together those whose people, the adults first, are in like cells."""
    key = 0
    for i in range(len(people) - 1, max(len(people) - _PEOPLE_IN_KEY, 0) - 1, -1):
        key = key << _BITS_FOR_A_CELL | min(signed(people[i].cell), free)
    return key


@kernel
def _all_keys(people: np.ndarray, start: np.ndarray, free: int) -> np.ndarray:
    keys = np.empty(len(start) - 1, np.int64)
    for d in range(len(keys)):
        keys[d] = cells_key(people[start[d] : start[d + 1]], free)
    return keys


@inline
def _first_not_below(keys: np.ndarray, low: int, high: int, key: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@inline
def window_near(donors: Donors, group: int, key: int, most: int, stream: np.ndarray) -> tuple[int, int]:
    """The start and end of a run of `by_cells`, around a random one of the group's donors with this key."""
    low, high = donors.group_start[group], donors.group_start[group + 1]
    first = _first_not_below(donors.keys, low, high, key)
    centre = first + below(stream, _first_not_below(donors.keys, first, high, key + 1) - first + 1)
    begin = max(min(centre - most // 2, high - most), low)
    return begin, min(begin + most, high)
