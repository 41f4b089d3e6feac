"""The paper's reduced chain, whose states are all solutions. Its target is π or any other distribution.

It is not always irreducible. The paper's examples of that are in the tests of the mixing study.
"""

from collections.abc import Callable

import numpy as np

from blocksynth.sampler.auto.solver import first_solution, open_block
from blocksynth.sampler.errors import GaveUp
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.streams import open_stream, pick_cumulative
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper.moves import Walker, make_walker, next_choice, walk
from blocksynth.sampler.paper.search import TOP_N, best_solutions
from blocksynth.sampler.paper.states import households_of, state_of
from blocksynth.sampler.paper.swaps import make_swaps
from blocksynth.sampler.paper.target import LogWeight, log_target_of, log_weights_of

K, STEPS = 3, 100_000
_FIRST_ROOM, _MOST_ROOM = 1 << 16, 1 << 22


class ReducedChain:
    """The chain on one block. Its runs share a cache of swaps, which does not affect their results."""

    def __init__(self, block: Block, k: int, log_weight: LogWeight | None = None) -> None:
        self._block, self._k, self._log_weight = block, k, log_weight
        self._swaps = make_swaps(block, _FIRST_ROOM)

    def run(self, state: np.ndarray, steps: int, stream: np.ndarray) -> np.ndarray:
        """The state after `steps` steps from this one."""
        walker = make_walker(self._block, state, self._k)
        advance: Callable[[Walker, int, np.ndarray], int]
        advance = self._walk if self._log_weight is None else self._walk_by_log_weight
        while steps := advance(walker, steps, stream):
            room = len(self._swaps.options)
            grow = room < _MOST_ROOM or self._swaps.used[0] == 0
            self._swaps = make_swaps(self._block, 4 * room if grow else room)
        return walker.slots[: len(state)]

    def _walk(self, walker: Walker, steps: int, stream: np.ndarray) -> int:
        return walk(self._block, self._swaps, walker, steps, stream)

    def _walk_by_log_weight(self, walker: Walker, steps: int, stream: np.ndarray) -> int:
        """As `walk`, but the caller's function weighs the options."""
        assert self._log_weight is not None
        block, swaps, n = self._block, self._swaps, self._block.slots.sum()
        while True:
            steps, i, size = next_choice(block, swaps, walker, steps, stream)
            if size == 0 or i < 0:
                return steps
            options = swaps.options[swaps.start[i] : swaps.start[i + 1], :size]
            states = np.tile(walker.slots[:n], (len(options), 1))
            states[:, walker.picks[:size]] = options
            logs = log_weights_of(block, states, self._log_weight)
            chosen = pick_cumulative(np.cumsum(np.exp(logs - logs.max())), 0, len(logs), stream)
            np.subtract.at(walker.counts, walker.z[:size], 1)
            np.add.at(walker.counts, options[chosen], 1)
            walker.slots[:n] = states[chosen]


def draw_reduced(
    type_index: TypeIndex,
    counts: np.ndarray,
    seeds: np.ndarray,
    *,
    k: int = K,
    steps: int = STEPS,
    top_n: int = TOP_N,
    log_weight: LogWeight | None = None,
) -> list[np.ndarray]:
    """For each seed, the type of every household at the end of one run of the chain.

    Every run starts from the same solution: the likeliest among the `top_n` that are best by the objective L.
    """
    block = open_block(type_index, counts)
    states = best_solutions(block, top_n).states
    if len(states) == 0:
        states = state_of(block, first_solution(type_index, counts))[None]
    logs = log_target_of(block, states) if log_weight is None else log_weights_of(block, states, log_weight)
    if logs.max() == -np.inf:
        raise GaveUp(f"log_weight is -inf for all {len(states):,} solutions tried as a start")
    start, chain = states[logs.argmax()], ReducedChain(block, k, log_weight)
    return [households_of(block, chain.run(start, steps, open_stream(seed, 0))) for seed in seeds]
