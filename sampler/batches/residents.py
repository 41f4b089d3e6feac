"""Decide who lives in group quarters, where a table gives their types.

The draw shares a block's people between group quarters and households without knowing their sexes and ages.
Then there may be no way to meet the tables, or only one that puts children in a nursing home. In such a block
we find the nearest split that does better, fix its residents, and draw the households again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto import solver
from blocksynth.sampler.batches.batch import Solved, block_seeds, solve_batch
from blocksynth.sampler.batches.model import DrawSettings, Model
from blocksynth.sampler.calibration.published import Published
from blocksynth.sampler.calibration.quarters import quarters_costs
from blocksynth.sampler.calibration.splits import Proposal, Residents, Split, count_split, nearest_split
from blocksynth.sampler.kernels.streams import open_stream
from blocksynth.sampler.kernels.type_index import choose_each

# The cost in log-odds of taking from the households an ordinary member, a needed one or a householder.
_BOLD, _CAUTIOUS, _NONE = (0.5, 1.0, 1.5), (0.5, None, None), (None, None, None)
_LEAST = (100.0, 200.0, 400.0)
_FRESH_DRAWS = 8
_RESIDENTS_STREAM = 4
_FILLED = ("exact", "extended", "coarsened")


class _Block(NamedTuple):
    model: Model
    residents: Residents
    settings: DrawSettings  # of one replicate
    geoid: np.ndarray
    counts: np.ndarray
    costs: np.ndarray
    amounts: np.ndarray
    quotas: np.ndarray


def divide_people(
    model: Model,
    settings: DrawSettings,
    geoids: np.ndarray,
    counts: np.ndarray,
    published: Published,
    solved: Solved,
) -> Solved:
    """A block that has no split in some replicate becomes impossible in all."""
    if model.residents is None or not len(published.quarters):
        return solved
    costs = quarters_costs(model.residents.cells, model.residents.suitability, published.quarters)
    seeds = block_seeds(settings, geoids)
    has_quarters = np.isin(solved.units[:, 0], published.quarters["block"])
    units, theirs = [solved.units[~has_quarters]], solved.units[has_quarters]
    edited = [row for row in solved.edited if row[0] not in published.quarters["block"]]
    for b in np.unique(published.quarters["block"]).tolist():
        rows, own = published.quarters_of(b), solved._replace(units=theirs[theirs[:, 0] == b])
        block = _Block(
            model,
            model.residents,
            settings,
            geoids[b : b + 1],
            _as_moved(counts[b], solved.moved.get(b, {})),
            costs[rows],
            published.quarters["amount"][rows],
            published.ages_of(b),
        )
        draws = [
            _divide(
                block._replace(settings=replace(settings, seed=int(seed), replicates=1)), _one_draw(own, b, r)
            )
            for r, seed in enumerate(seeds[b])
        ]
        if None in draws:
            solved.status[b], solved.method[b] = "impossible", None
            continue
        for r, draw in enumerate(filter(None, draws)):
            for column, value in zip(solved[:4], draw[:4], strict=True):
                column[b, r] = value.item()
            units.append(draw.units + np.array([b, r, 0], np.int32))
            edited += [(b, r, household) for _, _, household in draw.edited]
    return solved._replace(units=np.concatenate(units), edited=edited)


def _as_moved(counts: np.ndarray, moved: dict[int, int]) -> np.ndarray:
    return np.array([moved.get(dimension, count) for dimension, count in enumerate(counts)], counts.dtype)


def _one_draw(solved: Solved, b: int, r: int) -> Solved:
    """As if it were the only block and replicate."""
    at = np.s_[b : b + 1, r : r + 1]
    return Solved(
        solved.status[at],
        solved.level[at],
        solved.method[at],
        solved.cut_short[at],
        solved.units[solved.units[:, 1] == r] * np.array([0, 0, 1], np.int32),
        [(0, 0, household) for *draw, household in solved.edited if draw == [b, r]],
        {},
    )


def _divide(block: _Block, draw: Solved) -> Solved | None:
    if draw.status.item() not in _FILLED:
        return draw
    split = _split_of(block, draw)
    present = _nearest(block, split, _NONE)
    for prices in (_BOLD, _CAUTIOUS, _NONE):
        if better := _nearest(block, split, prices):
            is_urgent = present is not None and better.misplaced < present.misplaced
            if moved := _move(block, draw, split, better.residents, at_any_cost=is_urgent):
                return moved
    for attempt in range(_FRESH_DRAWS):
        needed = _nearest(block, split, _LEAST)
        if needed and (moved := _move(block, draw, split, needed.residents, at_any_cost=True)):
            return moved
        # Other householders may leave other people free to move.
        settings = replace(block.settings, stage=2 + attempt)
        draw = solve_batch(block.model, settings, block.geoid, block.counts[None])
        split = _split_of(block, draw)
    return None


def _split_of(block: _Block, draw: Solved) -> Split:
    edited = [(household.category, household.members) for _, _, household in draw.edited]
    return count_split(block.residents, draw.units[:, 2], edited)


def _nearest(block: _Block, split: Split, prices: tuple[float | None, ...]) -> Proposal | None:
    return nearest_split(block.residents, split, block.costs, block.amounts, block.quotas, prices)


def _move(block: _Block, draw: Solved, split: Split, wanted: np.ndarray, at_any_cost: bool) -> Solved | None:
    """The draw with the residents wanted, or None if no households go with them.

    Unless `at_any_cost`, no more households may be edited than before.
    """
    residents = block.residents
    if np.array_equal(wanted, split.residents):
        return draw
    vectors = residents.vectors[residents.row]
    if ((wanted - split.residents) @ vectors).any():
        rest = (block.counts - wanted @ vectors).astype(block.counts.dtype)[None]
        if (rest < 0).any() or not (at_any_cost or draw.edited or _fills_easily(block, rest)):
            return None
        households = solve_batch(block.model, block.settings, block.geoid, rest)
        if households.status.item() not in _FILLED or households.moved:
            return None
        if not at_any_cost and len(households.edited) > len(draw.edited):
            return None
    else:
        households = draw._replace(units=draw.units[residents.group_of_donor[draw.units[:, 2]] < 0])
    stream = open_stream(np.uint64(block.settings.seed), _RESIDENTS_STREAM)
    donors = choose_each(residents.donors, np.repeat(np.arange(len(wanted)), wanted), stream)
    return households._replace(
        units=np.vstack([households.units, np.outer(donors, [0, 0, 1]).astype(np.int32)])
    )


def _fills_easily(block: _Block, counts: np.ndarray) -> bool:
    """Whether the PUMS's own types will do. A mere preference is not worth the search for edited ones."""
    seeds = block_seeds(block.settings, block.geoid)
    draws = solver.draw_blocks(block.model.type_index, counts, seeds, solver.PER_BLOCK, block.settings.effort)
    return bool(draws.outcomes.item() < solver.INFEASIBLE)
