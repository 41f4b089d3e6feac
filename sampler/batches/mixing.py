"""Measure whether chains of the chosen length have mixed, on a sample of blocks.

Each block gets a chain of the run's length, and another from its own start at four times the effort.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.solver import CHAIN, FROM_SEARCH, PER_BLOCK, draw_blocks
from blocksynth.sampler.batches.batch import block_seeds
from blocksynth.sampler.batches.model import DrawSettings, Model

_CHAINS = PER_BLOCK._replace(likely_work=0.0, trials=0.0)  # these blocks needed a chain in the run
_LONGER = 4
PAIRS = 120
_MOST_HOUSEHOLDS = 20_000  # over all pairs, so that one giant block is not drawn for every pair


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


def compare_chains(
    model: Model, settings: DrawSettings, geoids: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """A pair of chains for each block and replicate, if search can start both.

    Each gives a row: the geoid, the distances from the first start to both ends, and the drift.
    """
    seeds, draw = (
        block_seeds(settings, geoids),
        partial(draw_blocks, model.type_index, counts, budget=_CHAINS),
    )
    # With the same seeds, a chain cut short after its start has the same start as a whole one.
    chains = (
        draw(seeds, effort=settings.effort, stages=FROM_SEARCH._replace(gibbs=0.0, swapping=0.0)),
        draw(seeds, effort=settings.effort),
        draw(~seeds, effort=_LONGER * settings.effort),
    )
    logs, edges, rows = np.log(model.type_index.types.weights), chains[0].start, []
    for b, r in np.argwhere((chains[0].outcomes == CHAIN) & (chains[2].outcomes == CHAIN)):
        start, end, other = (
            np.bincount(chain.households[r, edges[b] : edges[b + 1]], minlength=len(logs)) for chain in chains
        )
        distances = np.abs(end - start).sum() / 2, np.abs(other - start).sum() / 2
        rows.append((geoids[b], *distances, ((other - end) * logs).sum()))
    return np.array(rows).reshape(-1, 4)


def summarise_mixing(parts: list[np.ndarray]) -> Mixing:
    """From the results of `compare_chains`, in any order."""
    rows = np.vstack([np.empty((0, 4)), *parts])
    geoids, own, unrelated, drift = rows[np.argsort(rows[:, 0], kind="stable")].T
    memory = (unrelated - own).sum() / max(unrelated.sum(), 1.0)
    return Mixing(
        len(set(geoids)),
        len(rows),
        float(memory),
        _z(unrelated - own),
        float(drift.sum() / max(len(rows), 1)),
        _z(drift),
    )


def _z(differences: np.ndarray) -> float:
    return float(differences.sum() / max(np.sqrt((differences**2).sum()), 1e-9))
