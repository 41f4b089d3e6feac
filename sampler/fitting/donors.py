"""The donors, laid out so that those who may stand in for each other can be scanned in a row.

Donors are in one *group* if they add the same to every count of the first pass, and have as many people
in each stratum. Exchanging them therefore keeps all of those counts.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.fitting.cells import Cells, stratum_of
from blocksynth.sampler.fitting.families import SPOUSE
from blocksynth.sampler.kernels.keys import vector_keys

TENURES = ("mortgage", "owned", "rented")
NO_TENURE = len(TENURES)
_TILT_PER_YEAR, _MOST_TILTED_YEARS = 0.02, 12

# `rank` counts the donor's earlier people in the same cell.
_PERSON = np.dtype([("cell", np.uint16), ("rank", np.uint8), ("age", np.uint8)], align=True)


class Donors(NamedTuple):
    """Donors are in order of group, and each one's people in order of cell."""

    people: np.ndarray
    role: np.ndarray  # of each person: a place in `families.RELATIONSHIPS`
    number: np.ndarray  # of each person, from 1 for the householder
    start: np.ndarray  # donor d owns the people from start[d] to start[d + 1]
    head: np.ndarray  # the householder's place among them
    tenure: np.ndarray
    weight: np.ndarray
    group: np.ndarray
    group_start: np.ndarray
    ids: np.ndarray  # the caller's number for each donor
    places: np.ndarray  # the inverse of `ids`


class People(NamedTuple):
    """The people of all donors, which are numbered from 0."""

    donor: np.ndarray
    number: np.ndarray
    cell: np.ndarray
    age: np.ndarray
    role: np.ndarray


def lay_out_donors(
    cells: Cells, people: People, alike: np.ndarray, weight: np.ndarray, tenure: np.ndarray
) -> Donors:
    """`alike` is equal for donors that the first pass cannot tell apart."""
    keys = np.zeros(len(alike), np.uint64)
    stratum_keys = vector_keys(np.eye(cells.free + len(cells.each), dtype=np.int32))
    np.add.at(keys, people.donor, stratum_keys[stratum_of(cells, people.cell)])
    ids = np.lexsort((keys, alike))
    places = np.argsort(ids)
    opens = np.append(True, (np.diff(alike[ids]) != 0) | (np.diff(keys[ids]) != 0))
    order = np.lexsort((people.number, people.cell, places[people.donor]))
    owner, number = places[people.donor[order]], people.number[order]
    start = np.searchsorted(owner, np.arange(len(ids) + 1))
    packed = np.zeros(len(order), _PERSON)
    packed["cell"], packed["age"] = people.cell[order], people.age[order]
    housed_cells = owner << 16 | packed["cell"]
    packed["rank"] = np.minimum(np.arange(len(order)) - np.searchsorted(housed_cells, housed_cells), 255)
    if cells.free:
        weight = weight * _favour_close_couples(people, len(weight))
    return Donors(
        packed,
        people.role[order].astype(np.uint8),
        number.astype(np.int32),
        start,
        np.flatnonzero(number == 1) - start[:-1],
        tenure[ids].astype(np.uint8),
        np.maximum(weight[ids] / weight.max(), 1e-30).astype(np.float32),
        np.cumsum(opens) - 1,
        np.append(np.flatnonzero(opens), len(ids)),
        ids,
        places,
    )


def _favour_close_couples(people: People, donors: int) -> np.ndarray:
    """A factor on each donor's weight, of 1 on average.

    A search for people who fill a block's last cells picks too many spouses who are far apart in age. This
    offsets that, by the amount measured on simulated states, whose true couples are known.
    """
    head_age, factor = np.zeros(donors), np.ones(donors)
    head_age[people.donor[people.number == 1]] = people.age[people.number == 1]
    married = people.donor[people.role == SPOUSE]
    if len(married):
        years = np.minimum(np.abs(head_age[married] - people.age[people.role == SPOUSE]), _MOST_TILTED_YEARS)
        factor[married] = np.exp(-_TILT_PER_YEAR * years) / np.exp(-_TILT_PER_YEAR * years).mean()
    return factor
