"""The cells of a block's tables of sex by age.

A *race group* is the people who share one such table, and has 46 cells. A *stratum* is those of its cells
that lie in one of the draw's age groups: children, adults or seniors. The draw gives each stratum its right
number of people, so calibration moves a person only within their stratum. The last race group is *free*: it
holds those whom no table of sex by age counts.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline

BAND_STARTS = (0, 5, 10, 15, 18, 20, 21, 22, 25, 30, 35, 40, 45, 50, 55, 60, 62, 65, 67, 70, 75, 80, 85)
GROUP_CELLS = 2 * len(BAND_STARTS)
UNLIMITED = 1 << 28  # the count of a cell that no table limits
AGES, _USUAL_AGES = 256, 95

_CELL = np.dtype(
    [(name, np.int16) for name in ("sex", "least", "most", "middle", "first", "end")], align=True
)


class AgeCells(NamedTuple):
    """What all race groups share. A group's cells are in order of stratum, sex and age."""

    each: np.ndarray  # a cell's sex, its least, most and middle age, and its stratum's first and end cell
    change: np.ndarray  # cells × cells: the cost of moving someone from the one to the other
    ages: np.ndarray  # the weight of the microdata's people of each age, summed from their band's start
    free: int  # the free group's first cell


def lay_out_age_cells(
    stratum_starts: np.ndarray, race_groups: int, ages: np.ndarray, weights: np.ndarray
) -> AgeCells:
    """From the least ages of the draw's age groups, and the ages and weights of the microdata's people."""
    sex, band = np.divmod(np.arange(GROUP_CELLS), len(BAND_STARTS))
    least, most = np.array(BAND_STARTS)[band], np.array([*BAND_STARTS[1:], AGES])[band] - 1
    stratum = np.searchsorted(stratum_starts, least, "right")
    order = np.argsort(stratum, kind="stable")
    each = np.zeros(GROUP_CELLS, _CELL)
    each["sex"], each["least"], each["most"] = sex[order], least[order], most[order]
    each["middle"] = (each["least"] + np.minimum(each["most"], _USUAL_AGES - 1)) // 2
    each["first"] = np.searchsorted(stratum[order], stratum[order])
    each["end"] = np.searchsorted(stratum[order], stratum[order], "right")
    # The small addition serves a band in which the microdata have nobody.
    by_age = np.bincount(ages, weights, AGES) + 1e-9 * (np.arange(AGES) < _USUAL_AGES)
    running = np.concatenate([band.cumsum() for band in np.split(by_age, BAND_STARTS[1:])])
    return AgeCells(each, _change_costs(each), running, race_groups * GROUP_CELLS)


def _change_costs(each: np.ndarray) -> np.ndarray:
    """Any change costs 1. It costs more the further the age moves, and more again if the sex changes."""
    years = np.abs(each["middle"][:, None] - each["middle"])
    sexes = each["sex"][:, None] != each["sex"]
    return (1 - np.eye(len(each))) + 0.06 * years + 0.001 * years**2 + 0.7 * sexes


def age_cell_of(cells: AgeCells, race_group: np.ndarray, sex: np.ndarray, age: np.ndarray) -> np.ndarray:
    table = np.zeros((2, AGES), np.int64)
    for i, cell in enumerate(cells.each):
        table[cell["sex"], cell["least"] : cell["most"] + 1] = i
    return GROUP_CELLS * race_group.astype(np.int64) + table[sex, age]


def stratum_of(cells: AgeCells, cell: np.ndarray) -> np.ndarray:
    """A stratum is named by its first cell."""
    race_group, within = np.divmod(cell.astype(np.int64), GROUP_CELLS)
    return GROUP_CELLS * race_group + cells.each["first"][within]


@inline
def within_group(cell: int) -> np.uint64:
    """A cell's place among the 46 of its race group."""
    return np.uint64(cell) % np.uint64(GROUP_CELLS)


@inline
def signed(value: int) -> int:
    """Numba keeps differences of unsigned numbers unsigned."""
    return int(np.int64(value))
