"""Sample blocks for the study, and count their solutions."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.solver import open_block
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.streams import branch_seeds
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper.search import MOST_NODES, best_solutions


class Listed(NamedTuple):
    block: Block
    states: np.ndarray  # solutions, best first by L, each in increasing order
    complete: bool  # whether these are all of the solutions, and fewer than the cap


def list_solutions(type_index: TypeIndex, counts: np.ndarray, cap: int, budget: float = 1.0) -> Listed:
    block = open_block(type_index, counts)
    # A small budget limits the matrices, and should not change which blocks are studied.
    best = best_solutions(block, cap, int(MOST_NODES * max(budget, 1.0)))
    return Listed(block, np.sort(best.states, axis=1), not best.cut_short and len(best.states) < cap)


def shuffled(labels: np.ndarray, seed: int) -> np.ndarray:
    """The blocks in a random order that depends on their labels, and not on the order given."""
    return np.argsort(branch_seeds(np.uint64(seed), labels), kind="stable")


def first_listable(
    type_index: TypeIndex, counts: np.ndarray, candidates: Iterable[int], wanted: int, cap: int, budget: float
) -> dict[int, Listed]:
    """The first `wanted` candidates that have solutions, but fewer than `cap`."""
    found: dict[int, Listed] = {}
    for i in candidates:
        if len(found) == wanted:
            break
        listed = list_solutions(type_index, counts[i], cap, budget)
        if listed.complete and len(listed.states):
            found[i] = listed
    return found
