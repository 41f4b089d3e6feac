"""The households and residents of group quarters that are being calibrated, and their people."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.calibration.age_cells import AgeCells, signed, within_group
from blocksynth.sampler.kernels.jit import inline
from blocksynth.sampler.kernels.streams import pick_cumulative


class Units(NamedTuple):
    """A block's households come before its residents. A unit's people are in the order of its donor's."""

    donor: np.ndarray
    tenure: np.ndarray
    gq_type: np.ndarray
    quarters: np.ndarray  # a resident's row of the costs of living in group quarters; -1 for a household
    start: np.ndarray  # unit u has the people from start[u] to start[u + 1]
    people: np.ndarray  # of dtype PERSON, as they now are
    owner: np.ndarray  # the unit of each person


@inline
def span(start: np.ndarray, i: int) -> slice:
    """Item i's part of an array that lists all items' parts in a row."""
    return slice(start[i], start[i + 1])


@inline
def copy_people(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def is_in_band(ages: AgeCells, age: int, cell: int) -> bool:
    band = ages.each[within_group(cell)]
    return band.least <= age <= band.most


@inline
def random_age(ages: AgeCells, cell: int, stream: np.ndarray) -> int:
    """An age in the cell's band, as often as the microdata have it."""
    band = ages.each[within_group(cell)]
    return pick_cumulative(ages.ages, signed(band.least), band.most + 1, stream)


@inline
def put_in_cell(ages: AgeCells, people: np.ndarray, i: int, cell: int, age: int) -> None:
    people[i].cell, people[i].sex, people[i].age = cell, ages.each[within_group(cell)].sex, age
