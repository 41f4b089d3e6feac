"""Calibrate a batch of drawn blocks. A block's result depends only on its units, its tables and its seed.

1. Residents of group quarters are given a type of quarters, and a sex and age band that suit it.
2. Households exchange their donors for real ones that fit the block's tables.
3. Those who still do not fit are changed, so that the quotas of sex by age and of tenure are met exactly.
4. A local search lessens those changes, and brings the block nearer to its calibrated tables.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.calibration.age_cells import GROUP_CELLS, AgeCells, signed
from blocksynth.sampler.calibration.candidates import Candidates, all_cells, first_age_cell, first_tenure_cell
from blocksynth.sampler.calibration.choosing import choose_donors
from blocksynth.sampler.calibration.donors import NO_TENURE, Donors
from blocksynth.sampler.calibration.lookup import CellLookup
from blocksynth.sampler.calibration.published import QUARTERS, Published
from blocksynth.sampler.calibration.quarters import (
    EITHER_SEX,
    UNKNOWN_TYPE,
    Suitability,
    place_residents,
    quarters_costs,
)
from blocksynth.sampler.calibration.quotas import assign_age_cells, assign_tenures
from blocksynth.sampler.calibration.relationships import INSTITUTIONAL
from blocksynth.sampler.calibration.repair import BlockUnits, Holders, repair
from blocksynth.sampler.calibration.residents import RESIDENT_WINDOW, finish_resident, start_resident
from blocksynth.sampler.calibration.schedule import MOST_WINDOW, Schedule
from blocksynth.sampler.calibration.trials import Search, count_units, open_search
from blocksynth.sampler.calibration.units import Units, copy_people, span
from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.streams import branch_seeds

_CALIBRATION_STREAM, _RESIDENTS_STREAM = 101, 102


@dataclass(frozen=True)
class Calibrator:
    """All that calibration needs to know of a state but its blocks. It pickles, for remote workers."""

    ages: AgeCells
    suitability: Suitability
    donors: Donors
    lookup: CellLookup
    candidates: Candidates
    schedule: Schedule


class Calibrated(NamedTuple):
    units: np.ndarray  # rows of block, replicate, donor, tenure and type of quarters
    changes: np.ndarray  # rows of unit (a row of `units`), person's number, sex, age and relationship


class _Draws(NamedTuple):
    """Draw i, of one block in one replicate, has the units from start[i] to start[i + 1]."""

    start: np.ndarray
    households: np.ndarray  # how many of them, the first ones, are households
    ages: np.ndarray  # as in `Published`
    age_rows: np.ndarray  # the first and the end of each draw's rows of those
    calibrated: np.ndarray
    calibrated_rows: np.ndarray
    tenures: np.ndarray
    seeds: np.ndarray


def calibrate_blocks(
    model: Calibrator, published: Published, drawn: np.ndarray, seeds: np.ndarray
) -> Calibrated:
    """`drawn` has each unit's block, replicate (from 0) and donor. `seeds` is blocks × replicates."""
    donors = model.donors
    block, replicate, donor = drawn[:, 0], drawn[:, 1], donors.positions[drawn[:, 2]]
    is_resident = donors.people["relationship"][donors.start[donor]] >= INSTITUTIONAL
    order = np.lexsort((drawn[:, 2], is_resident, replicate, block))
    block, replicate = block[order], replicate[order]
    first = np.flatnonzero(np.diff(block.astype(np.int64) * seeds.shape[1] + replicate, prepend=-1))
    bounds = block[first, None] + np.arange(2)
    draws = _Draws(
        np.append(first, len(block)),
        np.add.reduceat(~is_resident[order], first, dtype=np.int64),
        np.ascontiguousarray(published.ages, np.int32),
        np.searchsorted(published.ages[:, 0], bounds),
        np.ascontiguousarray(published.calibrated, np.int32),
        np.searchsorted(published.calibrated[:, 0], bounds),
        published.tenures[block[first]].astype(np.int32),
        branch_seeds(np.uint64(_CALIBRATION_STREAM), seeds[block[first], replicate[first]].view(np.int64)),
    )
    units = _as_units(donors, donor[order])
    costs = _place_all_residents(model, published, draws, block[first], units)
    _calibrate_draws(model.ages, donors, model.lookup, model.candidates, model.schedule, costs, draws, units)
    return Calibrated(
        np.column_stack([block, replicate, donors.ids[units.donor], units.tenure, units.gq_type]),
        _changes(donors, units),
    )


def _own_people(donors: Donors, donor: np.ndarray, start: np.ndarray, owner: np.ndarray) -> np.ndarray:
    return donors.people[(donors.start[donor] - start[:-1])[owner] + np.arange(len(owner))]


def _as_units(donors: Donors, donor: np.ndarray) -> Units:
    start = np.append(0, np.diff(donors.start)[donor].cumsum())
    owner = np.repeat(np.arange(len(donor)), np.diff(start))
    return Units(
        donor=donor,
        tenure=np.full(len(donor), NO_TENURE, np.uint8),
        gq_type=np.full(len(donor), UNKNOWN_TYPE),
        quarters=np.full(len(donor), -1),
        start=start,
        people=_own_people(donors, donor, start, owner),
        owner=owner,
    )


def _changes(donors: Donors, units: Units) -> np.ndarray:
    own, now = _own_people(donors, units.donor, units.start, units.owner), units.people
    columns = ("sex", "age", "relationship")
    changed = np.flatnonzero(np.logical_or.reduce([own[name] != now[name] for name in columns]))
    return np.column_stack([units.owner[changed], *(now[name][changed] for name in ("number", *columns))])


def _place_all_residents(
    model: Calibrator, published: Published, draws: _Draws, blocks: np.ndarray, units: Units
) -> np.ndarray:
    """Give each resident a type of quarters and a cell. Returns the costs that `Units.quarters` indexes."""
    # The last row stands for quarters of which no table says anything.
    quarters = np.append(published.quarters, np.array((-1, UNKNOWN_TYPE, EITHER_SEX, 0, 999, 0), QUARTERS))
    costs, unknown = quarters_costs(model.ages, model.suitability, quarters), len(quarters) - 1
    for i in np.flatnonzero(draws.households < np.diff(draws.start)):
        residents = np.arange(draws.start[i] + draws.households[i], draws.start[i + 1])
        rows, quotas = np.arange(len(costs))[published.quarters_of(blocks[i])], published.ages_of(blocks[i])
        units.quarters[residents], placed = unknown, None
        if len(rows) or len(quotas):
            amounts = quarters["amount"][rows] if len(rows) else np.array([len(residents)])
            rows = rows if len(rows) else np.array([unknown])
            seed = branch_seeds(draws.seeds[i], np.array([_RESIDENTS_STREAM]))[0]
            own = units.people["cell"][units.start[residents]].astype(np.int64)
            placed = place_residents(model.ages, model.suitability, costs[rows], amounts, quotas, own, seed)
        # If they cannot be placed, the draw has missed its counts, and a gate will name the block.
        if placed:
            units.quarters[residents], units.people["cell"][units.start[residents]] = (
                rows[placed[0]],
                placed[1],
            )
        units.gq_type[residents] = quarters["type"][units.quarters[residents]]
    return costs


@inline
def _fill(left: np.ndarray, counts: np.ndarray, rows: np.ndarray) -> None:
    for cell in range(len(left)):
        left[cell] = 0
    for row in range(rows[0], rows[1]):
        left[counts[row, 1]] = counts[row, 2]


@leaf
def _start_residents(
    search: Search, block: BlockUnits, movable: np.ndarray, running: np.ndarray, stream: np.ndarray
) -> int:
    """Subtract from `left` the residents whose sex and age are decided.

    The other residents and the households are listed in `movable`. Returns their number.
    """
    units, ages_left = search.units, search.left[first_age_cell(search.lookup) :]
    count = block.households_end - block.first
    for i in range(count):
        movable[i] = block.first + i
    for u in range(block.households_end, block.end):
        cell = signed(units.people[units.start[u]].cell)
        if cell >= search.ages.free and units.gq_type[u] == UNKNOWN_TYPE:
            movable[count], count = u, count + 1
            continue
        start_resident(search, u, cell, stream)
        if cell < search.ages.free:
            ages_left[cell] -= 1
        else:
            finish_resident(search, u, running, stream)
        count_units(search, u, u + 1)
    return count


@inline
def _fill_left(search: Search, draws: _Draws, i: int) -> None:
    """Set every cell of `left` to its published count."""
    left, ages_at = search.left, first_age_cell(search.lookup)
    tenures_at = first_tenure_cell(search.lookup, search.ages)
    _fill(left[:ages_at], draws.calibrated, draws.calibrated_rows[i])
    _fill(left[ages_at:], draws.ages, draws.age_rows[i])
    for tenure in range(NO_TENURE):
        left[tenures_at + tenure] = draws.tenures[i, tenure]


@inline
def _meet_quotas(
    search: Search, block: BlockUnits, movable: np.ndarray, tenures: np.ndarray, stream: np.ndarray
) -> None:
    """Take the people of the chosen donors, and change those who do not fit."""
    units, donors = search.units, search.donors
    for u in movable:
        copy_people(donors.people[span(donors.start, units.donor[u])], units.people[span(units.start, u)])
    housed = units.people[units.start[block.first] : units.start[block.households_end]]
    assign_age_cells(search.ages, housed, search.left[first_age_cell(search.lookup) :], stream)
    assign_tenures(donors, units, block.first, block.households_end, tenures, stream)


@kernel
def _calibrate_draws(
    ages: AgeCells,
    donors: Donors,
    lookup: CellLookup,
    candidates: Candidates,
    schedule: Schedule,
    costs: np.ndarray,
    draws: _Draws,
    units: Units,
) -> None:
    left, stream = np.empty(all_cells(lookup, ages), np.int32), np.empty(1, np.uint64)
    search = open_search(
        ages, donors, lookup, candidates.cell_weights * schedule.miscount, costs, units, left, draws.start
    )
    movable, running = np.empty(len(units.donor), np.int64), np.empty(RESIDENT_WINDOW)
    scratch = np.empty(len(units.donor), np.int64), np.empty(MOST_WINDOW + 1, np.int64), running
    places = np.empty((3, len(units.people)), np.int64)
    holders = Holders(np.empty(ages.free + GROUP_CELLS + 1, np.int64), places[0], places[1], places[2])

    for i in range(len(draws.seeds)):
        first, end, tenures, stream[0] = draws.start[i], draws.start[i + 1], draws.tenures[i], draws.seeds[i]
        swaps_tenures = lookup.end > 1 and tenures[0] + tenures[1] + tenures[2] > 0
        block = BlockUnits(first, first + draws.households[i], end, schedule.swaps, swaps_tenures)
        _fill_left(search, draws, i)
        count = _start_residents(search, block, movable, running, stream)
        choose_donors(
            donors, candidates, schedule, movable[:count], units.donor, units.tenure, left, scratch, stream
        )
        _meet_quotas(search, block, movable[:count], tenures, stream)
        if swaps_tenures or draws.age_rows[i, 0] < draws.age_rows[i, 1]:
            _fill_left(search, draws, i)
            count_units(search, first, end)
            repair(search, holders, block, schedule, stream)
        for u in range(block.households_end, end):
            if units.people[units.start[u]].cell < ages.free:
                finish_resident(search, u, running, stream)
