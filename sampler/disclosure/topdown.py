"""The TopDown algorithm for persons: measure each geographic unit with noise, then estimate top-down."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.disclosure import budget
from blocksynth.sampler.disclosure.budget import BLOCK, CELLS, QUARTERS, QUARTERS_OF
from blocksynth.sampler.disclosure.least_squares import FREE, least_squares, project
from blocksynth.sampler.disclosure.noise import measure
from blocksynth.sampler.disclosure.rounding import apportion, round_children
from blocksynth.sampler.kernels.streams import open_stream


class Counts(NamedTuple):
    """Blocks' histograms, without their zeros, in order of block. `blocks` index the geoids."""

    blocks: np.ndarray
    cells: np.ndarray
    people: np.ndarray


class _Units(NamedTuple):
    """Neighbouring units of one level. Unit i has the blocks from `edges[i]` to `edges[i + 1]`."""

    level: int
    edges: np.ndarray
    truth: np.ndarray
    # Kinds of quarters × units: the fewest people that each may have, and whether it may have any.
    least: np.ndarray
    is_open: np.ndarray


def top_down(
    geoids: np.ndarray, has_housing: np.ndarray, truth: Counts, *, top: int, rho: float, seed: int
) -> Counts:
    """The protected histograms of blocks, whose `geoids` must be integers in increasing order.

    Invariants: each unit of the level `top` keeps its population. People in households are placed only in
    blocks that had some, or that are marked in `has_housing`. A block has a kind of group quarters afterwards
    if and only if it had that kind before.
    """
    spine = _Spine(geoids, has_housing, truth, rho, seed)
    edges, parts = spine.edges(top, 0, len(geoids)), [Counts(*np.zeros((3, 0), np.int64))]
    for first, end in pairwise(edges):
        root = spine.units(top, first, end)
        if root.truth.any():
            parts += spine.descend(top + 1, first, end, *spine.estimate_root(root))
    return Counts(*map(np.concatenate, zip(*parts, strict=True)))


class _Spine:
    """The hierarchy of geographic units over the blocks, with their true histograms."""

    def __init__(self, geoids: np.ndarray, has_housing: np.ndarray, truth: Counts, rho: float, seed: int):
        self.geoids, self.truth, self.seed = geoids, truth, np.uint64(seed)
        self.plans = [budget.plan_for(level, rho) for level in range(BLOCK + 1)]
        self.first_count = np.searchsorted(truth.blocks, np.arange(len(geoids) + 1))
        places = np.zeros((QUARTERS, len(geoids) + 1), np.int64)
        places[0, 1:] = has_housing
        places[QUARTERS_OF[truth.cells], truth.blocks + 1] = 1
        self.places_before = places.cumsum(axis=1)

    def edges(self, level: int, first: int, end: int) -> np.ndarray:
        codes = self.geoids[first:end] // 10 ** (15 - budget.DIGITS[level])
        return np.concatenate([[first], first + 1 + np.flatnonzero(codes[1:] != codes[:-1]), [end]])

    def units(self, level: int, first: int, end: int) -> _Units:
        edges = self.edges(level, first, end)
        counts = self.first_count[edges]
        unit, held = np.arange(len(edges) - 1).repeat(counts[1:] - counts[:-1]), slice(counts[0], counts[-1])
        truth = np.bincount(
            unit * CELLS + self.truth.cells[held], self.truth.people[held], (len(edges) - 1) * CELLS
        )
        before = self.places_before.take(edges, axis=1)
        least = before[:, 1:] - before[:, :-1]
        is_open = least > 0
        least[0] = 0  # Housing may stand empty, and group quarters may not.
        return _Units(level, edges, truth.reshape(-1, CELLS), least, is_open)

    def estimate(self, units: _Units, cells: np.ndarray, sums: np.ndarray, total: int) -> np.ndarray:
        """The least-squares estimates before rounding, as cells × units.

        Above the level of blocks, the units' totals are estimated first and then held fixed.
        """
        plan = self.plans[units.level]
        stream = open_stream(self.seed, int(self.geoids[units.edges[0]]) * 10 + units.level)
        evidence, totals = measure(units.truth, cells, budget.GROUPS, plan.variances, stream)
        precision = plan.precision.take(cells, axis=0).take(cells, axis=1)
        if units.level == BLOCK:
            totals = totals[:0]
        else:
            # Once totals are fixed their query has no effect, and its large weight would slow the solver.
            evidence -= totals / plan.variances[0]
            precision -= 1 / plan.variances[0]
            project(totals, units.is_open.sum(axis=0) > 0, float(total))
        return least_squares(precision, evidence, sums, units.is_open[QUARTERS_OF[cells]], totals)

    def estimate_root(self, root: _Units) -> tuple[np.ndarray, np.ndarray]:
        """The cells that have people, and how many."""
        least, is_open, total = root.least.ravel(), root.is_open.ravel(), int(root.truth.sum())
        cells = np.flatnonzero(is_open[QUARTERS_OF] & budget.IS_POSSIBLE)
        x, kinds = self.estimate(root, cells, np.full(len(cells), FREE), total).ravel(), QUARTERS_OF[cells]
        by_kind = apportion(np.bincount(kinds, x, QUARTERS), total, least, is_open)
        none = np.zeros_like(cells)
        people = np.sum([apportion(x, by_kind[k], none, kinds == k) for k in range(QUARTERS)], axis=0)
        return cells[people > 0], people[people > 0]

    def descend(
        self, level: int, first: int, end: int, cells: np.ndarray, sums: np.ndarray
    ) -> Iterator[Counts]:
        """Share a parent's `sums` among its children, which are of this level, and so on down."""
        units = self.units(level, first, end)
        starts = np.searchsorted(QUARTERS_OF[cells], np.arange(QUARTERS + 1))
        x = self.estimate(units, cells, sums, sums.sum())
        whole = round_children(x, sums, starts, units.least, units.is_open).T
        if level == BLOCK:
            block, at = np.nonzero(whole)
            yield Counts(first + block, cells[at], whole[block, at])
            return
        for child, people in enumerate(whole):
            if len(held := np.flatnonzero(people)):
                its_first, its_end = units.edges[child : child + 2]
                yield from self.descend(level + 1, its_first, its_end, cells[held], people[held])
