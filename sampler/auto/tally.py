"""A solution held as the number of households of each type, which is what the swaps work on."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf


class Tally(NamedTuple):
    """Invariant: `present[:distinct[0]]` lists the types with a positive count. `place` is its inverse."""

    counts: np.ndarray
    present: np.ndarray
    place: np.ndarray
    distinct: np.ndarray


@inline
def gain(block: Block, t: int, count: int) -> float:
    """The factor by which π grows when a household of type t joins `count` others of it.

    A blank stands for one household fewer, so adding one turns π's m! into (m − 1)!.
    """
    if t == block.blank:
        return 1.0 / (block.slots[-1] - count)
    return block.weights[t] / (count + 1)


@inline
def enter(tally: Tally, t: int) -> None:
    if tally.counts[t] == 0:
        tally.present[tally.distinct[0]], tally.place[t] = t, tally.distinct[0]
        tally.distinct[0] += 1
    tally.counts[t] += 1


@inline
def leave(tally: Tally, t: int) -> None:
    tally.counts[t] -= 1
    if tally.counts[t] == 0:
        tally.distinct[0] -= 1
        moved = tally.present[tally.distinct[0]]
        tally.present[tally.place[t]], tally.place[moved] = moved, tally.place[t]


@kernel
def tally_state(block: Block, state: np.ndarray) -> Tally:
    n = len(block.weights)
    tally = Tally(np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64), np.empty(1, np.int64))
    for t in range(n):
        tally.counts[t] = 0
    tally.distinct[0] = 0
    for t in state:
        enter(tally, t)
    return tally


@leaf
def write_state(counts: np.ndarray, state: np.ndarray) -> None:
    i = 0
    for t in range(len(counts)):
        for _ in range(counts[t]):
            state[i] = t
            i += 1
