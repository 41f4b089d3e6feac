"""The donors, laid out so that those who may stand in for each other lie side by side.

Donors are *exchangeable* if they add the same to every control of the draw, and have as many people in each
stratum that a table limits. Replacing one by another therefore keeps every exact count.
"""

from typing import NamedTuple

import numpy as np

from blocksynth._codes import TENURES
from blocksynth.sampler.calibration.age_cells import AgeCells, stratum_of
from blocksynth.sampler.calibration.lookup import PERSON
from blocksynth.sampler.calibration.relationships import INSTITUTIONAL, SPOUSE
from blocksynth.sampler.kernels.jit import inline
from blocksynth.sampler.kernels.keys import vector_keys
from blocksynth.sampler.kernels.streams import below

NO_TENURE = len(TENURES)
_TILT_PER_YEAR, _MOST_TILTED_YEARS = 0.02, 12


class Donors(NamedTuple):
    """Exchangeable donors are one group. Donors are in order of group, and their people in order of cell."""

    people: np.ndarray  # of dtype PERSON
    start: np.ndarray  # donor d has the people from start[d] to start[d + 1]
    head: np.ndarray  # the householder's position among them
    tenure: np.ndarray
    weight: np.ndarray
    group: np.ndarray
    group_start: np.ndarray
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
    """`donor` says whose each of the `people` is. `alike` is equal for donors that add the same to the controls."""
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
    if ages.free:
        weight = weight * _favour_close_couples(people, donor, weight)
    return Donors(
        np.ascontiguousarray(people[order], PERSON),
        start,
        np.flatnonzero(people["number"][order] == 1) - start[:-1],
        tenure[ids].astype(np.uint8),
        np.maximum(weight[ids] / weight.max(), 1e-30).astype(np.float32),
        np.cumsum(opens_group) - 1,
        np.append(np.flatnonzero(opens_group), len(ids)),
        ids,
        positions,
    )


def _favour_close_couples(people: np.ndarray, donor: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """A factor on each donor's weight, which is 1 on average.

    A search for people who fill a block's last cells picks too many spouses who are far apart in age. This
    offsets that, by the amount measured on simulated states, whose true couples are known.
    """
    head_age, factor = np.zeros(len(weight)), np.ones(len(weight))
    head_age[donor[people["number"] == 1]] = people["age"][people["number"] == 1]
    # Edited households have no weight. They are left out, since which of them exist depends on --county.
    is_spouse = (people["relationship"] == SPOUSE) & (weight[donor] > 0)
    if is_spouse.any():
        years = np.minimum(np.abs(head_age[donor[is_spouse]] - people["age"][is_spouse]), _MOST_TILTED_YEARS)
        factor[donor[is_spouse]] = np.exp(-_TILT_PER_YEAR * years) / np.exp(-_TILT_PER_YEAR * years).mean()
    return factor


@inline
def open_window(
    group_start: np.ndarray, group: int, most: int, stream: np.ndarray
) -> tuple[int, int, int, int]:
    """A random run of up to `most` of the group's members: its first and its length, and the group's bounds.

    The run wraps round from the group's end to its start.
    """
    low, high = group_start[group], group_start[group + 1]
    return low + below(stream, high - low), min(most, high - low), low, high
