"""Try a change to one or two units, and keep it if it lowers the block's cost, or raises it only a little.

The cost is how far the units are from their donors, plus how far the block is from its calibrated tables.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.calibration.age_cells import AgeCells, within_group
from blocksynth.sampler.calibration.costs import people_cost, tenure_cost
from blocksynth.sampler.calibration.donors import Donors
from blocksynth.sampler.calibration.lookup import (
    NO_CELL,
    PERSON,
    CellLookup,
    list_cells,
    slots,
)
from blocksynth.sampler.calibration.units import Units, copy_people, span
from blocksynth.sampler.kernels.jit import inline, kernel, leaf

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
    cell_weights: np.ndarray  # the cost of each 1 by which a calibrated cell is off
    quarters_costs: np.ndarray
    units: Units
    left: np.ndarray  # each calibrated cell's published count minus those who are in it
    cost: np.ndarray  # of each unit
    cells: np.ndarray  # the calibrated cells of the block's units, as `list_cells` writes them
    cells_start: np.ndarray  # of each unit
    scratch: np.ndarray
    trial: Trial


@kernel
def open_search(
    ages: AgeCells,
    donors: Donors,
    lookup: CellLookup,
    cell_weights: np.ndarray,
    quarters_costs: np.ndarray,
    units: Units,
    left: np.ndarray,
    block_start: np.ndarray,
) -> Search:
    """With room for the largest of the blocks whose units begin at `block_start`."""
    largest = most_cells = 0
    for i in range(len(block_start) - 1):
        first, end = block_start[i], block_start[i + 1]
        most_cells = max(most_cells, slots(lookup, end - first, units.start[end] - units.start[first]))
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
    cells, scratch = np.empty(most_cells, np.uint16), np.empty(slots(lookup, 1, 1), np.uint32)
    return Search(
        ages,
        donors,
        lookup,
        cell_weights,
        quarters_costs,
        units,
        left,
        cost,
        cells,
        cells_start,
        scratch,
        trial,
    )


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
        list_cells(search.lookup, people, units.tenure[u], units.gq_type[u], search.scratch, cells)
        for cell in cells:
            search.left[cell] -= cell != NO_CELL


@inline
def most_to_gain(search: Search, u: int) -> float:
    """What would be saved if the unit left each of its cells that has too many for one that has too few."""
    crowded = 0.0
    for cell in search.cells[span(search.cells_start, u)]:
        crowded += search.cell_weights[cell] * (search.left[cell] < 0)
    return 2 * crowded


@inline
def is_crowded(search: Search, u: int, i: int) -> bool:
    """Whether the unit's person i is in a cell with too many. A householder answers for the household too."""
    lookup, at, crowded = search.lookup, search.cells_start[u], False
    for k in range(lookup.of_households if search.units.people[search.units.start[u] + i].number == 1 else 0):
        crowded |= search.left[search.cells[at + k]] < 0
    for k in range(slots(lookup, 1, i), slots(lookup, 1, i + 1)):
        crowded |= search.left[search.cells[at + k]] < 0
    return crowded


@inline
def begin_trial(search: Search, u: int, v: int) -> None:
    """Copy these units into the trial, for the caller to change. v may be -1 or u, if only u is to change."""
    trial, units = search.trial, search.units
    trial.unit[0], trial.unit[1] = u, -1 if v == u else v
    for k in range(2 if trial.unit[1] >= 0 else 1):
        trial.donor[k], trial.tenure[k] = units.donor[trial.unit[k]], units.tenure[trial.unit[k]]
        copy_people(units.people[span(units.start, trial.unit[k])], trial.people[k])


@inline
def _recount(old: np.ndarray, new: np.ndarray, left: np.ndarray, weights: np.ndarray) -> float:
    """Move a unit from its old cells to its new ones. Returns the change in Σ weight × |left|."""
    change = 0.0
    for k in range(len(old)):
        if old[k] != new[k]:
            if old[k] != NO_CELL:
                change += weights[old[k]] if left[old[k]] >= 0 else -weights[old[k]]
                left[old[k]] += 1
            if new[k] != NO_CELL:
                change += weights[new[k]] if left[new[k]] <= 0 else -weights[new[k]]
                left[new[k]] -= 1
    return change


@inline
def _people_in_trial(search: Search, k: int) -> slice:
    u = search.trial.unit[k]
    return slice(0, search.units.start[u + 1] - search.units.start[u])


@inline
def _enter(search: Search, k: int) -> float:
    """Count unit k of the trial in place of what it was. Returns the rise in the cost of the tables."""
    trial, u = search.trial, search.trial.unit[k]
    people = trial.people[k, _people_in_trial(search, k)]
    list_cells(
        search.lookup, people, trial.tenure[k], search.units.gq_type[u], search.scratch, trial.cells[k]
    )
    return _recount(
        search.cells[span(search.cells_start, u)], trial.cells[k], search.left, search.cell_weights
    )


@inline
def _undo(search: Search, k: int) -> None:
    cells = search.cells[span(search.cells_start, search.trial.unit[k])]
    _recount(search.trial.cells[k, : len(cells)], cells, search.left, search.cell_weights)


@inline
def _keep(search: Search, k: int) -> None:
    trial, units, u = search.trial, search.units, search.trial.unit[k]
    people, cells = units.people[span(units.start, u)], search.cells[span(search.cells_start, u)]
    units.donor[u], units.tenure[u], search.cost[u] = trial.donor[k], trial.tenure[k], trial.cost[k]
    copy_people(trial.people[k, : len(people)], people)
    for i in range(len(cells)):
        cells[i] = trial.cells[k, i]


@inline
def end_trial(search: Search, slack: float) -> bool:
    """Keep the trial's change if it raises the block's cost by no more than `slack`."""
    trial, rise = search.trial, 0.0
    changed = 2 if trial.unit[1] >= 0 else 1
    for k in range(changed):
        people = trial.people[k, _people_in_trial(search, k)]
        trial.cost[k] = _unit_cost(search, trial.unit[k], trial.donor[k], trial.tenure[k], people)
        rise += trial.cost[k] - search.cost[trial.unit[k]]
    # Finding the cells takes longer, so it is skipped if the proposing unit could not gain enough from them.
    if rise > slack and rise > slack + most_to_gain(search, trial.unit[0]):
        return False
    for k in range(changed if search.lookup.end > 1 else 0):
        rise += _enter(search, k)
    for k in range(changed):
        if rise <= slack:
            _keep(search, k)
        else:
            _undo(search, k)
    return rise <= slack
