"""Measure whether chains of the chosen length have mixed, on a sample of blocks.

Each block gets a chain of the run's length, and another from its own start at four times the effort.
"""

import math
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.chain import chain_length, run_chain
from blocksynth.sampler.auto.solver import open_block
from blocksynth.sampler.auto.start import find_start
from blocksynth.sampler.auto.tilt import Tilt, fit_tilt
from blocksynth.sampler.batches.batch import block_seeds
from blocksynth.sampler.batches.model import Model, Recipe
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.streams import open_stream

_LONGER = 4
PAIRS = 120
_MOST_HOUSEHOLDS = 20_000  # over all pairs, so that one giant block is not drawn for every pair
_MIXING_STREAM = 3


class Mixing(NamedTuple):
    """`memory` is 0 if a chain ends as far from its start as an unrelated chain does, and 1 if it stays put.

    `drift` is the mean gain in Σ log p from the longer chain. Each `_z` is in standard errors over pairs.
    """

    blocks: int
    pairs: int
    memory: float
    memory_z: float
    drift: float
    drift_z: float


def pairs_for_each(blocks: int, households: int, effort: float) -> int:
    """Few blocks get several pairs of chains each, since a z-score over n pairs cannot exceed √n."""
    affordable = _MOST_HOUSEHOLDS / max(households * min(effort, 1.0), 1.0)
    return max(min(math.ceil(PAIRS / max(blocks, 1)), int(affordable)), 1)


def compare_chains(model: Model, recipe: Recipe, labels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A pair of chains for each block and replicate, if search can start both.

    Each gives a row: the label, the distances from the first start to both ends, and the drift.
    """
    rows = []
    for label, seeds, block_counts in zip(labels, block_seeds(recipe, labels), counts, strict=True):
        block = open_block(model.catalog, block_counts)
        tilt = fit_tilt(block)
        pairs = [_compare(block, tilt, recipe.effort, open_stream(seed, _MIXING_STREAM)) for seed in seeds]
        rows += [(label, *pair) for pair in pairs if pair]
    return np.array(rows).reshape(-1, 4)


def _compare(
    block: Block, tilt: Tilt, effort: float, stream: np.ndarray
) -> tuple[float, float, float] | None:
    start, other = np.empty((2, block.slots.sum()), np.int64)
    if not (
        find_start(block, tilt, effort, stream, start)
        and find_start(block, tilt, _LONGER * effort, stream, other)
    ):
        return None
    end, steps = start.copy(), chain_length(block, tilt.shares, effort)
    run_chain(block, tilt.shares, steps, stream, end)
    run_chain(block, tilt.shares, _LONGER * steps, stream, other)
    x_start, x_end, x_other = (np.bincount(state, minlength=len(block.ids)) for state in (start, end, other))
    drift = ((x_other - x_end) * np.log(block.weights)).sum()
    return np.abs(x_end - x_start).sum() / 2, np.abs(x_other - x_start).sum() / 2, drift


def summarise_mixing(parts: list[np.ndarray]) -> Mixing:
    """From the results of `compare_chains`."""
    rows = np.vstack([np.empty((0, 4)), *parts])
    labels, own, unrelated, drift = rows.T
    memory = (unrelated - own).sum() / max(unrelated.sum(), 1.0)
    return Mixing(
        len(set(labels)),
        len(rows),
        float(memory),
        _z(unrelated - own),
        float(drift.sum() / max(len(rows), 1)),
        _z(drift),
    )


def _z(differences: np.ndarray) -> float:
    return float(differences.sum() / max(np.sqrt((differences**2).sum()), 1e-9))
