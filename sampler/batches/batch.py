"""Solve a batch of blocks, down to the donor of every household.

A block's draw depends on the model, the settings, its GEOID and the replicate: never on the batch it is in.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto import solver
from blocksynth.sampler.batches.fallback import DONOR_STREAM, METHODS, EditedHousehold, solve_carefully
from blocksynth.sampler.batches.model import DrawSettings, Model
from blocksynth.sampler.kernels.jit import kernel
from blocksynth.sampler.kernels.streams import open_stream
from blocksynth.sampler.kernels.type_index import Choices, choose


class Solved(NamedTuple):
    """The first four are blocks × replicates, and mean what they do in `fallback.Solution`."""

    status: np.ndarray
    level: np.ndarray
    method: np.ndarray
    cut_short: np.ndarray
    units: np.ndarray  # rows of block, replicate (from 0) and donor
    edited: list[tuple[int, int, EditedHousehold]]  # block, replicate, household
    moved: dict[int, dict[int, int]]  # by block; it is the same in every replicate


@kernel
def _seed_table(seed: np.uint64, stage: int, geoids: np.ndarray, replicates: int) -> np.ndarray:
    seeds = np.empty((len(geoids), replicates), np.uint64)
    for b in range(len(geoids)):
        own = open_stream(open_stream(seed, stage)[0], geoids[b])[0]
        for r in range(replicates):
            seeds[b, r] = open_stream(own, r)[0]
    return seeds


def block_seeds(settings: DrawSettings, geoids: np.ndarray) -> np.ndarray:
    """The seed of each block in each replicate."""
    return _seed_table(
        np.uint64(settings.seed), settings.stage, np.array(geoids, np.int64), settings.replicates
    )


@kernel
def _pick_donors(
    rows: Choices, donors: Choices, draws: solver.Draws, seeds: np.ndarray, blank: int
) -> np.ndarray:
    """Units for the draws that have households."""
    units, n = np.empty((draws.households.size, 3), np.int32), 0
    for r in range(seeds.shape[1]):
        for b in range(len(seeds)):
            if draws.outcomes[b, r] >= solver.INFEASIBLE:
                continue
            stream = open_stream(seeds[b, r], DONOR_STREAM)
            for t in draws.households[r, draws.start[b] : draws.start[b + 1]]:
                if t != blank:
                    units[n, 0], units[n, 1] = b, r
                    units[n, 2] = choose(donors, choose(rows, t, stream), stream)
                    n += 1
    return units[:n]


def solve_batch(model: Model, settings: DrawSettings, geoids: np.ndarray, counts: np.ndarray) -> Solved:
    seeds = block_seeds(settings, geoids)
    outcomes = np.full(seeds.shape, solver.UNSOLVED, np.int8)
    units = [np.empty((0, 3), np.int32)]
    if settings.method == "auto":
        draws = solver.draw_blocks(model.type_index, counts, seeds, solver.PER_BLOCK, settings.effort)
        outcomes = draws.outcomes
        units.append(
            _pick_donors(model.type_index.rows, model.donors, draws, seeds, model.type_index.types.blank)
        )
    status, level = np.full(seeds.shape, "exact", object), np.ones(seeds.shape, np.int8)
    method, cut_short = np.full(seeds.shape, None, object), np.zeros(seeds.shape, bool)
    for outcome, name in METHODS.items():
        method[outcomes == outcome] = name
    edited = []
    moved: dict[int, dict[int, int]] = {}
    for b in np.flatnonzero((outcomes >= solver.INFEASIBLE).any(axis=1)).tolist():
        left = np.flatnonzero(outcomes[b] >= solver.INFEASIBLE)
        solutions = solve_carefully(
            model, settings, counts[b], seeds[b, left], outcomes[b, 0] == solver.INFEASIBLE
        )
        for r, solution in zip(left.tolist(), solutions, strict=True):
            status[b, r], level[b, r], method[b, r], cut_short[b, r] = solution[:4]
            moved |= {b: solution.moved} if solution.moved else {}
            units.append(np.column_stack(np.broadcast_arrays(b, r, solution.donors)).astype(np.int32))
            edited += [(b, r, household) for household in solution.edited]
    return Solved(status, level, method, cut_short, np.concatenate(units), edited, moved)
