"""Fit a batch of drawn blocks to their tables.

Residents are seated first. Households then exchange their donors for real ones that fit, the tickets are
dealt, and the deal is polished. A draw's result depends on its units, its tables and its seed alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.fitting.cells import POOL_CELLS, UNLIMITED, Cells, in_pool
from blocksynth.sampler.fitting.choosing import choose_donors
from blocksynth.sampler.fitting.donors import NO_TENURE, Donors
from blocksynth.sampler.fitting.families import INSTITUTIONAL, NONINSTITUTIONAL
from blocksynth.sampler.fitting.people import FITTED, RESIDENT_WINDOW, find_resident, make_people
from blocksynth.sampler.fitting.polish import Ledger, polish
from blocksynth.sampler.fitting.quarters import (
    EITHER_SEX,
    INSTITUTIONS,
    UNKNOWN_TYPE,
    Suits,
    quarters_costs,
    seat_residents,
)
from blocksynth.sampler.fitting.tables import QUARTERS, Tables
from blocksynth.sampler.fitting.tickets import Deal, deal_cells, deal_tenures
from blocksynth.sampler.kernels.jit import inline, kernel
from blocksynth.sampler.kernels.streams import branch_seeds

_FIT_STREAM, _SEAT_STREAM = 101, 102
_NEARLY_AS_SUITED = 1.5  # in log-odds


@dataclass(frozen=True)
class Fitter:
    """All that the fit needs to know of a state but its blocks. It pickles, for remote workers."""

    cells: Cells
    suits: Suits
    donors: Donors


class Fitted(NamedTuple):
    units: np.ndarray  # rows of block, replicate, donor, tenure and kind of quarters
    changes: np.ndarray  # rows of unit (a row of `units`), person's number, sex, age and role


class _Draws(NamedTuple):
    """Draw i, of one block in one replicate, owns the units from start[i] to start[i + 1]."""

    start: np.ndarray
    homes: np.ndarray  # how many of them, the first ones, are households
    ages: np.ndarray  # the first and the end row of `Tables.ages`
    tenures: np.ndarray
    seeds: np.ndarray


def fit_blocks(fitter: Fitter, tables: Tables, units: np.ndarray, seeds: np.ndarray) -> Fitted:
    """`units` has rows of block, replicate (from 0) and donor. `seeds` is blocks × replicates."""
    cells, donors = fitter.cells, fitter.donors
    block, replicate, donor = units[:, 0], units[:, 1], donors.places[units[:, 2]]
    is_resident = donors.role[donors.start[donor]] >= INSTITUTIONAL
    order = np.lexsort((units[:, 2], is_resident, replicate, block))
    block, replicate, donor = block[order], replicate[order], donor[order]
    first = np.flatnonzero(np.diff(block.astype(np.int64) * seeds.shape[1] + replicate, prepend=-1))
    draws = _Draws(
        np.append(first, len(donor)),
        np.add.reduceat(~is_resident[order], first, dtype=np.int64),
        np.searchsorted(tables.ages[:, 0], block[first, None] + np.arange(2)),
        tables.tenures[block[first]].astype(np.int32),
        branch_seeds(np.uint64(_FIT_STREAM), seeds[block[first], replicate[first]].view(np.int64)),
    )
    start = np.append(0, np.diff(donors.start)[donor].cumsum())
    deal = Deal(
        donor,
        np.full(len(donor), NO_TENURE, np.uint8),
        np.full(len(donor), -1),
        start,
        np.repeat(np.arange(len(donor)), np.diff(start)),
        np.zeros(start[-1], np.int64),
    )
    # The last row stands for quarters of which no table says anything.
    quarters = np.append(tables.quarters, np.array((-1, UNKNOWN_TYPE, EITHER_SEX, 0, 999, 0), QUARTERS))
    costs = quarters_costs(cells, fitter.suits, quarters)
    for i in np.flatnonzero(draws.homes < np.diff(draws.start)):
        residents = np.arange(draws.start[i] + draws.homes[i], draws.start[i + 1])
        _seat(fitter, tables, costs, deal, block[first[i]], residents, draws.seeds[i])
    kind = np.ascontiguousarray(quarters["type"])
    people = np.zeros(start[-1], FITTED)
    _fit_draws(cells, donors, np.ascontiguousarray(tables.ages, np.int64), costs, kind, draws, deal, people)
    tenure = np.where(deal.tenure == NO_TENURE, donors.tenure[donor], deal.tenure)
    changed = np.flatnonzero(people["is_changed"])
    unit = deal.unit[changed]
    number = donors.number[donors.start[donor[unit]] + changed - start[unit]]
    return Fitted(
        np.column_stack([block, replicate, donors.ids[donor], tenure, kind[deal.quarters]]),
        np.column_stack([unit, number, *(people[name][changed] for name in ("sex", "age", "role"))]),
    )


def _seat(
    fitter: Fitter,
    tables: Tables,
    costs: np.ndarray,
    deal: Deal,
    block: int,
    residents: np.ndarray,
    seed: np.uint64,
) -> None:
    own = fitter.donors.people["cell"][fitter.donors.start[deal.donor[residents]]]
    rows = np.arange(len(costs))[tables.quarters_of(block)]
    amounts = tables.quarters["amount"][rows]
    if not len(rows):
        rows, amounts = np.array([len(costs) - 1]), np.array([len(residents)])
    seed = branch_seeds(seed, np.array([_SEAT_STREAM]))[0]
    seats = seat_residents(fitter.cells, fitter.suits, costs[rows], amounts, tables.ages_of(block), own, seed)
    # Without seats the first pass has missed its counts, and a gate will name the block.
    row, ticket = (rows[seats[0]], seats[1]) if seats else (len(costs) - 1, own)
    deal.quarters[residents], deal.ticket[deal.start[residents]] = row, ticket


@inline
def _count_tickets(
    cells: Cells, ages: np.ndarray, draws: _Draws, i: int, deal: Deal, left: np.ndarray
) -> None:
    """Fill `left` with the cells and tenures that the residents leave for the households of draw i."""
    for cell in range(len(left)):
        left[cell] = 0 if cell < cells.free else UNLIMITED
    for row in range(draws.ages[i, 0], draws.ages[i, 1]):
        left[ages[row, 1]] = ages[row, 2]
    for u in range(draws.start[i] + draws.homes[i], draws.start[i + 1]):
        left[deal.ticket[deal.start[u]]] -= 1
    if draws.tenures[i, 0] + draws.tenures[i, 1] + draws.tenures[i, 2] > 0:
        for tenure in range(NO_TENURE):
            left[cells.free + POOL_CELLS + tenure] = draws.tenures[i, tenure]


@inline
def _free_households(cells: Cells, donors: Donors, deal: Deal, u: int) -> None:
    """Those whom no table covers stay as their donor has them."""
    for k in range(deal.start[u + 1] - deal.start[u]):
        own = donors.people[donors.start[deal.donor[u]] + k].cell
        if own >= cells.free:
            deal.ticket[deal.start[u] + k] = own


@inline
def _cast_resident(
    cells: Cells,
    donors: Donors,
    costs: np.ndarray,
    role: int,
    deal: Deal,
    u: int,
    running: np.ndarray,
    stream: np.ndarray,
) -> None:
    """Find the resident's donor. One whom no table of ages covers stays as they are, if that suits."""
    ticket = deal.ticket[deal.start[u]]
    if role >= 0 or ticket < cells.free:
        deal.donor[u] = find_resident(cells, donors, deal.donor[u], ticket, role, running, stream)
    own = donors.people[donors.start[deal.donor[u]]].cell
    if ticket >= cells.free and (
        role < 0 or costs[in_pool(own)] <= costs[in_pool(ticket)] + _NEARLY_AS_SUITED
    ):
        deal.ticket[deal.start[u]] = own


@kernel
def _fit_draws(
    cells: Cells,
    donors: Donors,
    ages: np.ndarray,
    costs: np.ndarray,
    kind: np.ndarray,
    draws: _Draws,
    deal: Deal,
    people: np.ndarray,
) -> None:
    left, running = np.empty(cells.free + POOL_CELLS + NO_TENURE + 1, np.int64), np.empty(RESIDENT_WINDOW)
    everyone, stream = len(deal.ticket), np.empty(1, np.uint64)
    ledger = Ledger(
        np.empty(len(deal.donor)),
        np.empty(cells.free + POOL_CELLS + 1, np.int64),
        np.empty(everyone, np.int64),
        np.empty(everyone, np.int64),
        np.empty(everyone, np.int64),
        np.empty(everyone, np.int64),
    )
    for i in range(len(draws.seeds)):
        first, end = draws.start[i], draws.start[i + 1]
        homes_end, stream[0] = first + draws.homes[i], draws.seeds[i]
        _count_tickets(cells, ages, draws, i, deal, left)
        choose_donors(donors, deal.donor[first:homes_end], left, running, stream)
        deal_cells(cells, donors, deal, first, homes_end, left)
        deal_tenures(donors, deal, first, homes_end, draws.tenures[i], stream)
        if draws.ages[i, 0] < draws.ages[i, 1]:
            polish(cells, donors, costs, deal, first, homes_end, end, ledger, stream)
        for u in range(first, end):
            at, role = deal.start[u], -1
            if u < homes_end:
                _free_households(cells, donors, deal, u)
            else:
                if kind[deal.quarters[u]] != UNKNOWN_TYPE:
                    role = INSTITUTIONAL if kind[deal.quarters[u]] < INSTITUTIONS else NONINSTITUTIONAL
                _cast_resident(cells, donors, costs[deal.quarters[u]], role, deal, u, running, stream)
            make_people(
                cells, donors, deal.donor[u], deal.ticket[at:], people[at : deal.start[u + 1]], stream
            )
            if role >= 0 and people[at].role != role:
                people[at].role, people[at].is_changed = role, True
