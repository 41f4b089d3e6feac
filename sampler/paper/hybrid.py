"""The paper's final algorithm, the *hybrid*.

It lists the best N solutions and draws one of them in proportion to π. If the block may have other solutions,
it then runs the reduced chain from that one.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.solver import first_solution, open_block, require_totals
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.streams import open_stream, pick_cumulative
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper.reduced import STEPS, K, ReducedChain
from blocksynth.sampler.paper.search import TOP_N, Best, best_solutions
from blocksynth.sampler.paper.states import households_of, state_of
from blocksynth.sampler.paper.target import log_target_of


class PaperDraws(NamedTuple):
    households: list[np.ndarray]  # for each seed, the type of every household
    chained: bool  # False if every solution was listed, so the draws are direct
    cut_short: bool  # True if the search ran out of nodes, so the chain may not have started among the best


def draw_paper(
    type_index: TypeIndex,
    counts: np.ndarray,
    seeds: np.ndarray,
    known: np.ndarray | None,
    *,
    top_n: int = TOP_N,
    k: int = K,
    steps: int = STEPS,
) -> PaperDraws:
    """Make one draw for each seed. All of them share one search for the best solutions.

    `known` is a solution to start from if that search finds none. If it is None, `first_solution` supplies
    one.
    """
    block = open_block(type_index, counts)
    best = best_solutions(block, top_n)
    if len(best.states) == 0:
        known = first_solution(type_index, counts) if known is None else known
        best = Best(state_of(block, known)[None], best.cut_short)
    chained = best.cut_short or len(best.states) == top_n
    streams = [open_stream(seed, 0) for seed in seeds]
    states = _draw_among(block, best.states, streams)
    if chained:
        chain = ReducedChain(block, k)
        states = [chain.run(state, steps, stream) for state, stream in zip(states, streams, strict=True)]
    draws = [households_of(block, state) for state in states]
    for households in draws:
        require_totals(type_index.types, households.astype(np.int32), np.array(counts, np.int64))
    return PaperDraws(draws, chained, best.cut_short)


def _draw_among(block: Block, states: np.ndarray, streams: list[np.ndarray]) -> list[np.ndarray]:
    logs = log_target_of(block, states)
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    return [states[pick_cumulative(cumulative, 0, len(states), stream)] for stream in streams]
