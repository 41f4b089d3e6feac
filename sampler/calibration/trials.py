"""Try a change to one or two units, and keep it if it lowers the block's cost, or raises it only a little.

The cost is how far the units are from their donors, plus how far the block is from its calibrated tables.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.calibration.age_cells import AgeCells, within_group
from blocksynth.sampler.calibration.costs import people_cost, tenure_cost
from blocksynth.sampler.calibration.donors import Donors
from blocksynth.sampler.calibration.lookup import (
    MOST_ATTRIBUTES,
    NO_CELL,
    PERSON,
    CellLookup,
    list_cells,
    slots,
)
from blocksynth.sampler.calibration.units import Units, copy_people, span
from blocksynth.sampler.kernels.jit import inline, kernel, leaf

_MISCOUNT = 1.0  # the cost of each 1 by which a calibrated cell is off
_ILL_SUITED = 0.7  # times a resident's cost of living in their quarters, which is in log-odds


class Trial(NamedTuple):
    """The two units of a proposed change, as they would be. A change to one unit has -1 as the second."""

    unit: np.ndarray
    donor: np.ndarray
    tenure: np.ndarray
    people: np.ndarray  # 2 × the largest size
    cells: np.ndarray
    cost: np.ndarray


class Search(NamedTuple):
    """A block's local search. `cost`, `cells` and `left` always describe `units` as they now are."""

    ages: AgeCells
    donors: Donors
    lookup: CellLookup
    quarters_costs: np.ndarray
    units: Units
    left: np.ndarray  # each calibrated cell's published count minus those who are in it
    cost: np.ndarray  # of each unit
    cells: np.ndarray  # the calibrated cells of the block's units, as `list_cells` writes them
    cells_start: np.ndarray  # of each unit
    values: np.ndarray
    trial: Trial


@kernel
def open_search(
    ages: AgeCells,
    donors: Donors,
    lookup: CellLookup,
    quarters_costs: np.ndarray,
    units: Units,
    left: np.ndarray,
    most_cells: int,
) -> Search:
    largest = 0
    for u in range(len(units.donor)):
        largest = max(largest, units.start[u + 1] - units.start[u])
    trial = Trial(
        np.empty(2, np.int64),
        np.empty(2, np.int64),
        np.empty(2, np.uint8),
        np.empty((2, largest), PERSON),
        np.empty((2, slots(lookup, 1, largest)), np.uint16),
        np.empty(2),
    )
    cost, cells_start = np.empty(len(units.donor)), np.empty(len(units.donor) + 1, np.int64)
    cells, values = np.empty(most_cells, np.uint16), np.empty(MOST_ATTRIBUTES, np.uint8)
    return Search(ages, donors, lookup, quarters_costs, units, left, cost, cells, cells_start, values, trial)


@inline
def _unit_cost(search: Search, u: int, d: int, tenure: int, people: np.ndarray) -> float:
    if search.units.quarters[u] >= 0:
        return _ILL_SUITED * search.quarters_costs[search.units.quarters[u], within_group(people[0].cell)]
    own, head = search.donors.people[span(search.donors.start, d)], search.donors.head[d]
    return people_cost(search.ages, own, head, people) + tenure_cost(search.donors.tenure[d], tenure)


@leaf
def count_units(search: Search, first: int, end: int) -> None:
    """Work out the costs and cells of these units, and subtract the cells from `left`."""
    units = search.units
    search.cells_start[first] = 0
    for u in range(first, end):
        people = units.people[span(units.start, u)]
        search.cells_start[u + 1] = search.cells_start[u] + slots(search.lookup, 1, len(people))
        search.cost[u] = _unit_cost(search, u, units.donor[u], units.tenure[u], people)
        cells = search.cells[span(search.cells_start, u)]
        list_cells(search.lookup, people, units.tenure[u], units.gq_type[u], search.values, cells)
        for cell in cells:
            search.left[cell] -= cell != NO_CELL


@inline
def most_to_gain(search: Search, u: int) -> float:
    """What would be saved if the unit left each of its cells that has too many for one that has too few."""
    crowded = 0
    for cell in search.cells[span(search.cells_start, u)]:
        crowded += search.left[cell] < 0
    return 2 * _MISCOUNT * crowded


@inline
def begin_trial(search: Search, u: int, v: int) -> None:
    """Copy these units into the trial, for the caller to change. v may be -1 or u, if only u is to change."""
    trial, units = search.trial, search.units
    trial.unit[0], trial.unit[1] = u, -1 if v == u else v
    for k in range(2 if trial.unit[1] >= 0 else 1):
        trial.donor[k], trial.tenure[k] = units.donor[trial.unit[k]], units.tenure[trial.unit[k]]
        copy_people(units.people[span(units.start, trial.unit[k])], trial.people[k])


@inline
def _recount(old: np.ndarray, new: np.ndarray, left: np.ndarray) -> int:
    """Move a unit from its old cells to its new ones. Returns the change in Σ |left|."""
    change = 0
    for k in range(len(old)):
        if old[k] != new[k]:
            if old[k] != NO_CELL:
                change += 1 if left[old[k]] >= 0 else -1
                left[old[k]] += 1
            if new[k] != NO_CELL:
                change += 1 if left[new[k]] <= 0 else -1
                left[new[k]] -= 1
    return change


@leaf
def end_trial(search: Search, slack: float) -> bool:
    """Keep the trial's change if it raises the block's cost by no more than `slack`."""
    trial, units, rise = search.trial, search.units, 0.0
    changed = 2 if trial.unit[1] >= 0 else 1
    for k in range(changed):
        u = trial.unit[k]
        people = trial.people[k, : units.start[u + 1] - units.start[u]]
        trial.cost[k] = _unit_cost(search, u, trial.donor[k], trial.tenure[k], people)
        rise += trial.cost[k] - search.cost[u]
    if rise > slack and rise > slack + most_to_gain(search, trial.unit[0]):
        return False
    for k in range(changed if search.lookup.end > 1 else 0):
        u = trial.unit[k]
        people = trial.people[k, : units.start[u + 1] - units.start[u]]
        list_cells(search.lookup, people, trial.tenure[k], units.gq_type[u], search.values, trial.cells[k])
        rise += _MISCOUNT * _recount(search.cells[span(search.cells_start, u)], trial.cells[k], search.left)
    for k in range(changed):
        u = trial.unit[k]
        cells, people = search.cells[span(search.cells_start, u)], units.people[span(units.start, u)]
        if rise > slack:
            _recount(trial.cells[k, : len(cells)], cells, search.left)
            continue
        units.donor[u], units.tenure[u], search.cost[u] = trial.donor[k], trial.tenure[k], trial.cost[k]
        copy_people(trial.people[k, : len(people)], people)
        for i in range(len(cells)):
            cells[i] = trial.cells[k, i]
    return rise <= slack
