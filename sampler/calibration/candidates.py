"""What the choice of donors chooses among.

A *candidate* is all the exchangeable donors, each with a tenure, who fall in the very same cells. The search
cannot tell them apart, so it treats them as one, and picks one of them by weight at the end. That also gives
a rare kind of household as good a chance of being looked at as a common one.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.calibration.age_cells import GROUP_CELLS, AgeCells
from blocksynth.sampler.calibration.donors import NO_TENURE, NO_WEIGHT, Donors
from blocksynth.sampler.calibration.lookup import NO_CELL, CellLookup, list_cells, slots
from blocksynth.sampler.calibration.quarters import UNKNOWN_TYPE
from blocksynth.sampler.kernels.jit import inline, kernel
from blocksynth.sampler.kernels.streams import scramble

# A cell's weight is what each 1 costs by which it is off. An ordinary table of households has UNIT_WEIGHT.
UNIT_WEIGHT = 4
_LEAST_WEIGHT, _HEAVIEST, _MOST_WEIGHT = 1, 7, 8
_USUAL_ENTROPY = 2.0
# What it costs to put one too many in a cell of sex by age or of tenure.
QUOTA_COST = 4 * UNIT_WEIGHT

# One count that a candidate adds to. `rank` is how many of its earlier entries are for the same cell.
_ENTRY = np.dtype([("cell", np.uint16), ("rank", np.uint8), ("cost", np.uint8)], align=True)


class Candidates(NamedTuple):
    """Candidates are in order of their donors' group. An entry's cell is an index into the array `left`."""

    entries: np.ndarray
    start: np.ndarray  # candidate c has the entries from start[c] to start[c + 1]
    credit: np.ndarray  # the weight of its calibrated cells, each of which it may save from being short
    weight: np.ndarray
    group_start: np.ndarray
    of_donor: np.ndarray  # a candidate that each donor belongs to
    member_start: np.ndarray  # candidate c has the members from member_start[c] to member_start[c + 1]
    member_donor: np.ndarray
    member_tenure: np.ndarray
    member_cumulative: np.ndarray  # running totals of weight, which restart with each candidate
    cell_weights: np.ndarray  # of the calibrated cells
    usual_cells: float  # how many of those a household and its people are in, on average


@inline
def first_age_cell(lookup: CellLookup) -> int:
    """The array `left` holds the calibrated cells, then the cells of sex by age, and then the tenures."""
    return lookup.end


@inline
def first_tenure_cell(lookup: CellLookup, ages: AgeCells) -> int:
    return lookup.end + ages.free + GROUP_CELLS


@inline
def all_cells(lookup: CellLookup, ages: AgeCells) -> int:
    return first_tenure_cell(lookup, ages) + NO_TENURE + 1


def build_candidates(
    ages: AgeCells, lookup: CellLookup, donors: Donors, has_tenure_quotas: bool
) -> Candidates:
    """Where a table gives tenures, a household whose record has none may take any of them."""
    is_household = donors.people["relationship"][donors.start[:-1] + donors.head] == 0
    takes_any = has_tenure_quotas & is_household & (donors.tenure == NO_TENURE)
    copies = np.where(takes_any, NO_TENURE, 1)
    donor, first_copy = np.repeat(np.arange(len(copies)), copies), np.cumsum(copies) - copies
    tenure = np.where(takes_any[donor], np.arange(len(donor)) - first_copy[donor], donors.tenure[donor])
    tenure = tenure.astype(np.uint8)
    weight, ones = donors.weight[donor] / copies[donor], np.ones(lookup.end, np.int32)
    entries, start, keys = _list_entries(ages, lookup, donors, donor, tenure, has_tenure_quotas, ones)
    # Edited households must have no say here, since which of them exist depends on --county.
    weight_in_sample = weight * (donors.weight[donor] > 2 * NO_WEIGHT)
    in_cells = np.bincount(entries["cell"], np.repeat(weight_in_sample, np.diff(start)), lookup.end)[
        : lookup.end
    ]
    per_household = in_cells / (weight_in_sample[is_household[donor]].sum() or 1.0)
    cell_weights = _weigh_cells(lookup, per_household)

    # Sorting by a hash also shuffles the candidates, so that any run of them is a fair sample.
    order = np.lexsort((keys, donors.group[donor]))
    group = donors.group[donor[order]]
    opens = np.append(True, (np.diff(group) != 0) | (np.diff(keys[order]) != 0))
    member_start, first = np.append(np.flatnonzero(opens), len(order)), order[opens]
    candidate = np.empty(len(order), np.int64)
    candidate[order] = np.cumsum(opens) - 1
    cumulative = _running_totals(weight[order], member_start)

    entries, start, _ = _list_entries(
        ages, lookup, donors, donor[first], tenure[first], has_tenure_quotas, cell_weights
    )
    calibrated = np.append(0, np.cumsum(entries["cost"] * (entries["cell"] < lookup.end), dtype=np.int64))
    return Candidates(
        entries,
        start,
        (np.diff(calibrated[start]) // 2).astype(np.int32),
        cumulative[member_start[1:] - 1].astype(np.float32),
        np.searchsorted(group[opens], np.arange(len(donors.group_start))),
        candidate[first_copy],
        member_start,
        donor[order],
        tenure[order],
        cumulative,
        cell_weights,
        float(per_household.sum()),
    )


def _weigh_cells(lookup: CellLookup, per_household: np.ndarray) -> np.ndarray:
    """A table is judged by the share of its universe that is misplaced, so a small universe weighs more.

    So does a table that is spread over many cells, as measured by its entropy, since it is harder to meet.
    `per_household` is how many the microdata put in each cell, for each of their households.
    """
    weights = np.zeros(lookup.end)
    for first, end in pairwise(lookup.start):
        cells = np.setdiff1d(lookup.cells[first:end], [NO_CELL])
        counts = per_household[cells] + 1e-9
        entropy = -(counts / counts.sum()) @ np.log(counts / counts.sum())
        weights[cells] = UNIT_WEIGHT * max(entropy, 0.1) / _USUAL_ENTROPY / max(counts.sum(), 1e-9)
    # Weights only rank the tables. If all were light, the search would prefer common households to meeting
    # any.
    weights *= max(_HEAVIEST / max(weights.max(), 1e-9), 1)
    return np.clip(np.rint(weights), _LEAST_WEIGHT, _MOST_WEIGHT).astype(np.int32)


@kernel
def _running_totals(weights: np.ndarray, start: np.ndarray) -> np.ndarray:
    totals = np.empty(len(weights))
    for c in range(len(start) - 1):
        total = 0.0
        for m in range(start[c], start[c + 1]):
            total += weights[m]
            totals[m] = total
    return totals


@inline
def _add_entry(entries: np.ndarray, at: int, cell: int, cost: int, seen: np.ndarray) -> int:
    entries[at].cell, entries[at].rank, entries[at].cost = cell, seen[cell], cost
    seen[cell] += 1
    return at + 1


@kernel
def _list_entries(
    ages: AgeCells,
    lookup: CellLookup,
    donors: Donors,
    donor: np.ndarray,
    tenure: np.ndarray,
    has_tenure_quotas: bool,
    cell_weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of these donors with its tenure: its entries, where they start, and a hash of them."""
    people, largest = 0, 0
    for d in donor:
        people += donors.start[d + 1] - donors.start[d]
        largest = max(largest, donors.start[d + 1] - donors.start[d])
    entries = np.empty(slots(lookup, len(donor), people) + people + len(donor), _ENTRY)
    start, keys = np.zeros(len(donor) + 1, np.int64), np.zeros(len(donor), np.uint64)
    cells, scratch = np.empty(slots(lookup, 1, largest), np.uint16), np.empty(slots(lookup, 1, 1), np.uint32)
    seen = np.zeros(all_cells(lookup, ages), np.uint8)
    for i in range(len(donor)):
        members, at = donors.people[donors.start[donor[i]] : donors.start[donor[i] + 1]], start[i]
        for k in range(len(members)):
            if members[k].cell < ages.free:
                at = _add_entry(entries, at, first_age_cell(lookup) + members[k].cell, QUOTA_COST, seen)
        if has_tenure_quotas and tenure[i] != NO_TENURE:
            at = _add_entry(entries, at, first_tenure_cell(lookup, ages) + tenure[i], QUOTA_COST, seen)
        list_cells(lookup, members, tenure[i], UNKNOWN_TYPE, scratch, cells)
        for k in range(slots(lookup, 1, len(members))):
            if cells[k] != NO_CELL:
                at = _add_entry(entries, at, cells[k], 2 * cell_weights[cells[k]], seen)
        for k in range(start[i], at):
            keys[i] += scramble(np.uint64(entries[k].cell))
            seen[entries[k].cell] = 0
        start[i + 1] = at
    return entries[: start[-1]], start, keys
