"""Give each resident of group quarters a type of quarters, and a cell of sex and age that suits it.

The tables of group quarters and of sex by age cut across each other, so this is a minimum-cost flow. It runs
from the counts of each type of quarters, through the cells that each allows, to the strata in which the draw
has put the block's residents.
"""

from typing import NamedTuple

import numpy as np

from blocksynth._codes import GQ_TYPES
from blocksynth.sampler.calibration.age_cells import GROUP_CELLS, UNLIMITED, AgeCells, stratum_of
from blocksynth.sampler.calibration.min_cost_flow import SINK, SOURCE, cheapest_flow
from blocksynth.sampler.kernels.streams import branch_seeds

# Rough odds that someone lives in each type, relative to its likeliest people: for women, and from each age.
_ODDS = {
    "correctional": (0.1, {0: 1e-6, 15: 0.01, 18: 0.6, 22: 1, 45: 0.5, 55: 0.2, 65: 0.05, 75: 0.01}),
    "juvenile": (0.3, {0: 0.005, 10: 0.2, 15: 1, 18: 0.15, 21: 0.002, 25: 1e-6}),
    "nursing": (1, {0: 1e-6, 18: 0.001, 40: 0.01, 55: 0.04, 65: 0.08, 75: 0.2, 80: 0.4, 85: 1}),
    "other_institutional": (0.6, {0: 0.05, 15: 0.4, 18: 1}),
    "college": (1, {0: 1e-6, 15: 0.003, 18: 1, 20: 0.6, 22: 0.08, 25: 0.01, 30: 0.002, 40: 2e-4, 65: 1e-6}),
    "military": (0.15, {0: 1e-6, 15: 0.002, 18: 1, 25: 0.2, 30: 0.05, 45: 0.005, 60: 1e-4, 65: 1e-6}),
    "other_noninstitutional": (0.6, {0: 0.2, 18: 1}),
}
INSTITUTIONS = 4  # the first four types are institutions
UNKNOWN_TYPE, EITHER_SEX = len(GQ_TYPES), 2
_TICKS = 1_000  # to a unit of cost, since the flow needs whole numbers
_PARTS = 4


class Suitability(NamedTuple):
    costs: np.ndarray  # types of quarters (the last is unknown) × cells: minus the log of the odds
    people: np.ndarray  # the microdata's weight in each cell


class Network(NamedTuple):
    """The arcs by which residents go on from their strata. They may pass through further nodes."""

    strata: np.ndarray  # in order; stratum i is node 2 + i
    inner_nodes: int
    arcs: np.ndarray


class Placement(NamedTuple):
    """Residents in order of stratum, and the flow on each arc of the network."""

    quarters: np.ndarray
    cell: np.ndarray
    cost: np.ndarray
    flow: np.ndarray


def rate_suitability(
    cells: AgeCells, cell: np.ndarray, weight: np.ndarray, is_resident: np.ndarray
) -> Suitability:
    """Quarters of unknown type suit people as the microdata's residents do."""
    odds = [
        np.array(list(by_age.values()))[np.searchsorted(list(by_age), cells.each["least"], "right") - 1]
        * np.where(cells.each["sex"] == 1, women, 1)
        for women, by_age in map(_ODDS.__getitem__, GQ_TYPES)
    ]
    people = np.bincount(cell % GROUP_CELLS, weight, GROUP_CELLS) + weight.mean()
    residents = np.bincount(cell % GROUP_CELLS, weight * is_resident, GROUP_CELLS) + 0.02 * weight.mean()
    return Suitability(np.round(-np.log([*odds, residents / people]), 3), people)


def quarters_costs(cells: AgeCells, suitability: Suitability, quarters: np.ndarray) -> np.ndarray:
    """Rows of `quarters` × cells. The cost is infinite where the row's sex or ages rule the cell out."""
    sex, least, most = (quarters[name][:, None] for name in ("sex", "least", "most"))
    each = cells.each
    allowed = ((sex == EITHER_SEX) | (sex == each["sex"])) & (least <= each["least"]) & (each["most"] <= most)
    return np.where(allowed, suitability.costs[quarters["type"]], np.inf)


def arcs_of(*columns: np.ndarray | float) -> np.ndarray:
    """Arcs from their tails, heads, capacities and costs."""
    tail, head, capacity, cost = np.broadcast_arrays(*columns)
    return np.stack([tail, head, capacity, np.rint(cost * _TICKS)], -1).reshape(-1, 4).astype(np.int64)


def uniforms(seed: np.uint64, first: int, count: int) -> np.ndarray:
    """Numbers strictly between 0 and 1."""
    return ((branch_seeds(seed, np.arange(first, first + count)) >> np.uint64(12)) + 0.5) * 2.0**-52


def cheapest_placement(
    cells: AgeCells,
    suitability: Suitability,
    costs: np.ndarray,
    amounts: np.ndarray,
    quotas: np.ndarray,
    onward: Network,
    seed: np.uint64 | None,
) -> Placement | None:
    """The cheapest cells for `amounts` people of the quarters with these `costs`, or None if none fit.

    `quotas` has rows of cell and count. With a seed, residents are spread at random over the cells that
    suit them. A free stratum has room in every cell, and its residents are left in its first.
    """
    quotas = quotas[np.isin(stratum_of(cells, quotas[:, 0]), onward.strata)]
    free = onward.strata[onward.strata >= cells.free]
    cell = np.concatenate([quotas[:, 0], free])
    cost = np.hstack([costs[:, quotas[:, 0] % GROUP_CELLS], _mean_costs(cells, suitability, costs, free)])
    row, column = np.nonzero(np.isfinite(cost))
    row_nodes = 2 + len(onward.strata) + onward.inner_nodes + np.arange(len(costs))
    cell_nodes = row_nodes[-1] + 1 + np.arange(len(cell))
    stratum_nodes = 2 + np.searchsorted(onward.strata, stratum_of(cells, cell))
    limited = len(quotas)
    arcs = [
        arcs_of(SOURCE, row_nodes, amounts, 0),
        arcs_of(row_nodes[row], cell_nodes[column], UNLIMITED, cost[row, column]),
        arcs_of(cell_nodes[:limited, None], stratum_nodes[:limited, None], *_crowding(quotas[:, 1:], seed)),
        arcs_of(cell_nodes[limited:], stratum_nodes[limited:], UNLIMITED, 0),
        onward.arcs,
    ]
    flow = cheapest_flow(np.concatenate(arcs), row_nodes[-1] + 1 + len(cell))
    if flow[: len(costs)].sum() < amounts.sum():
        return None
    order = np.argsort(stratum_nodes[column], kind="stable")
    arc = np.repeat(order, flow[len(costs) :][order])
    row, column = row[arc], column[arc]
    return Placement(row, cell[column], cost[row, column], flow[len(flow) - len(onward.arcs) :])


def _odds_in(cells: AgeCells, suitability: Suitability, costs: np.ndarray, strata: np.ndarray) -> np.ndarray:
    return np.exp(-costs) * suitability.people * (cells.each["first"] == strata[..., None] % GROUP_CELLS)


def _mean_costs(
    cells: AgeCells, suitability: Suitability, costs: np.ndarray, strata: np.ndarray
) -> np.ndarray:
    """Rows of costs × strata: the cost of the mean odds over the stratum's people whom the row allows."""
    odds = _odds_in(cells, suitability, costs[:, None], strata).sum(axis=2)
    people = _odds_in(cells, suitability, np.where(np.isfinite(costs), 0, np.inf)[:, None], strata).sum(
        axis=2
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.log(odds / people)


def _crowding(counts: np.ndarray, seed: np.uint64 | None) -> tuple[np.ndarray, np.ndarray | float]:
    """Split each cell's quota into parts, each dearer than the last, so that some is left for households.

    The cost is the log-odds of the share taken, as at the mode of a weighted draw without replacement.
    """
    if seed is None:
        return counts, 0.0
    ends = counts * np.arange(_PARTS + 1) // _PARTS
    share = np.clip((ends[:, 1:] + ends[:, :-1]) / (2 * counts), 0.01, 0.99)
    chance = uniforms(seed, 0, len(counts))[:, None]
    return np.diff(ends), np.log(share / (1 - share)) + np.log(chance / (1 - chance)) / np.sqrt(counts)


def place_residents(
    cells: AgeCells,
    suitability: Suitability,
    costs: np.ndarray,
    amounts: np.ndarray,
    quotas: np.ndarray,
    own: np.ndarray,
    seed: np.uint64,
) -> tuple[np.ndarray, np.ndarray] | None:
    """The row of `costs` and the cell of each resident, who stays in the stratum of their `own` cell."""
    stratum = stratum_of(cells, own)
    strata, counts = np.unique(stratum, return_counts=True)
    onward = Network(strata, 0, arcs_of(2 + np.arange(len(strata)), SINK, counts, 0))
    placement = cheapest_placement(cells, suitability, costs, amounts, quotas, onward, seed)
    if placement is None or len(placement.cell) != len(own):
        return None
    back = np.argsort(np.argsort(stratum, kind="stable"))
    row, cell = placement.quarters[back], placement.cell[back]
    free = np.flatnonzero(cell >= cells.free)
    running = _odds_in(cells, suitability, costs[row[free]], cell[free]).cumsum(axis=1)
    mark = uniforms(seed, len(quotas), len(free))[:, None] * running[:, -1:]
    cell[free] = cells.free + (running < mark).sum(axis=1)
    return row, cell
