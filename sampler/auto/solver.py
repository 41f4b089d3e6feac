"""The default sampler, which tries its methods on each block from the cheapest up.

First comes a direct draw, by the dynamic programme or by rejection. Failing that, a chain runs from a first
solution, which comes from a search or, as a last resort, from an integer linear programme (ILP).
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.chain import count_swaps, run_swaps
from blocksynth.sampler.auto.defaults import default_visits
from blocksynth.sampler.auto.dynamic_programme import (
    BUILT,
    OVER_BUDGET,
    Layers,
    build_layers,
    count_choices,
    draw_from_layers,
    make_layers,
)
from blocksynth.sampler.auto.gibbs import make_gibbs_chain
from blocksynth.sampler.auto.rejection import draw_by_rejection
from blocksynth.sampler.auto.stages import make_stages, may_have_stages
from blocksynth.sampler.auto.start import find_start, start_at
from blocksynth.sampler.auto.tilt import Tilt, solve_tilt
from blocksynth.sampler.auto.visits import run_for_visits
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.block import Block, reduce_block, write_households
from blocksynth.sampler.kernels.cache import is_cached
from blocksynth.sampler.kernels.jit import inline, kernel, variable
from blocksynth.sampler.kernels.keys import find
from blocksynth.sampler.kernels.streams import open_stream
from blocksynth.sampler.kernels.type_index import TypeIndex, Types

# How a draw ended. EXACT is a direct draw. INFEASIBLE and UNSOLVED draws have no households.
EXACT, CHAIN, ILP_CHAIN, INFEASIBLE, UNSOLVED = range(5)


class Effort(NamedTuple):
    """Multipliers on the length of each phase of a chain."""

    cooling: float  # the annealing that finds a first solution
    gibbs: float  # penalised Gibbs sampling, and the rejection trials that come before a chain
    swapping: float  # 1 is long enough to mix a block by swaps alone


FROM_SEARCH = Effort(1.0, 1.0, 0.02)
# Where search fails, Gibbs sampling seldom gets far either, and all draws start from the same known solution.
# So they get many more swaps.
FROM_KNOWN = Effort(0.0, 2.0, 20.0)


class Budget(NamedTuple):
    """Limits on the dynamic programme and on rejection, and whether a chain takes over when both fail."""

    states: int
    work: int
    likely_work: float  # the programme is not begun if its work is estimated at more than this
    trials: float  # rejection trials for each visit to a solution that a chain would make
    chain: bool


# For runs over many blocks, where a programme that fails should cost less than the chain that follows it.
PER_BLOCK = Budget(4_000, 25_000, 80_000.0, 3.0, True)
_BUDGETS = {
    "auto": Budget(200_000, 5_000_000, np.inf, 3.0, True),
    "exact": Budget(5_000_000, 2_000_000_000, np.inf, 0.0, False),
    "chain": Budget(0, 0, 0.0, 0.0, True),
}
_WIDEST_FOR_TRIALS = 26  # with more open controls and classes than this, a trial is hardly ever accepted
_WORK_DIVISOR_WITH_TRIALS = 20  # divides `likely_work` in blocks where rejection can be tried instead
# A problem given to `sample` may be unlike the census blocks on which the chains were tuned.
_LONE_PROBLEM_EFFORT = 2.0
_TRIAL_STREAM = 1
_MOST_REMAINDER_CELLS = 250_000_000  # states × controls, at eight bytes each


class Draws(NamedTuple):
    """The types of block b's households in draw r are `households[r, start[b]:start[b + 1]]`.

    They are numbered as in the TypeIndex, and unused slots hold its blank type.
    """

    households: np.ndarray
    start: np.ndarray
    outcomes: np.ndarray  # blocks × draws


@inline
def _may_underflow(block: Block, slots: int) -> bool:
    """Whether products of the block's own weights could span more than a float can."""
    least, most = 1.0, 1e-300
    for weight in block.weights:
        least, most = min(least, weight), max(most, weight)
    return slots > 0 and slots * np.log(most / least) > 600.0


@inline
def _likely_work(block: Block) -> float:
    """Estimate the dynamic programme's work, to within a factor of a few for blocks near the budget."""
    remainders = 1.0
    for count in block.controls:
        remainders *= count + 1.0
    return count_choices(block) * np.sqrt(remainders)


@inline
def _count_trials(block: Block, slots: int, budget: Budget, effort: Effort) -> int:
    if not may_have_stages(block) or len(block.controls) + len(block.slots) > _WIDEST_FOR_TRIALS:
        return 0
    return int(budget.trials * effort.gibbs * default_visits(slots))


@inline
def require_totals(types: Types, households: np.ndarray, left: np.ndarray) -> None:
    """Check in plain integers that the households meet the counts, in case two hash keys collided.

    `left` holds the counts on entry, and is overwritten.
    """
    for t in households:
        for entry in range(types.entry_start[t], types.entry_start[t + 1]):
            left[types.entry_dimension[entry]] -= types.entry_value[entry]
    for value in left:
        if value != 0:
            raise AssertionError("a draw misses its counts: this is a fault in blocksynth")


@inline
def _read_state(types: Types, block: Block, households: np.ndarray, state: np.ndarray) -> None:
    """Fill `state` with the local types of a solution's open slots. `households` must be sorted by type."""
    i = 0
    for t in households:
        local = find(block.table, block.keys, types.keys[t])
        if local >= 0:
            state[i], i = local, i + 1


@kernel
def _draw_by_trials(
    block: Block, tilt: Tilt, trials: int, seeds: np.ndarray, draws: Draws, b: int, state: np.ndarray
) -> bool:
    """Try each draw by rejection, with at most `trials` trials. Returns whether every draw succeeded."""
    stages, usable = make_stages(block, tilt.shares)
    made = 0
    for r in range(len(seeds) * usable):
        stream = open_stream(seeds[r], variable(_TRIAL_STREAM))
        if draw_by_rejection(block, tilt.shares, stages, trials, stream, state):
            write_households(block, state, draws.households[r, draws.start[b] : draws.start[b + 1]])
            draws.outcomes[b, r], made = EXACT, made + 1
    return made == len(seeds)


@kernel
def _draw_by_chains(
    types: Types,
    block: Block,
    tilt: Tilt,
    budget: Budget,
    effort: Effort,
    seeds: np.ndarray,
    draws: Draws,
    b: int,
    state: np.ndarray,
) -> None:
    """Run a chain for each draw that rejection has not already made."""
    chain, swaps = make_gibbs_chain(block, tilt), count_swaps(block, tilt.shares, effort.swapping)
    for r in range(len(seeds)):
        if draws.outcomes[b, r] == EXACT:
            continue
        stream = open_stream(seeds[r], variable(0))
        households = draws.households[r, draws.start[b] : draws.start[b + 1]]
        if draws.outcomes[b, r] == ILP_CHAIN:
            _read_state(types, block, households, state)
            start_at(chain, state)
        elif budget.chain and find_start(block, tilt.shares, chain, effort.cooling, stream, state):
            draws.outcomes[b, r] = CHAIN
        else:
            draws.outcomes[b, r] = UNSOLVED
            continue
        run_for_visits(block, chain, effort.gibbs, stream, state)
        run_swaps(block, tilt.shares, swaps, stream, state)
        write_households(block, state, households)


@kernel
def _solve_block(
    types: Types,
    block: Block,
    layers: Layers,
    budget: Budget,
    effort: Effort,
    seeds: np.ndarray,
    draws: Draws,
    b: int,
) -> None:
    """Draw block b once for each seed. If it proves to have no solution, its outcomes are left unchanged."""
    first, end = draws.start[b], draws.start[b + 1]
    state = np.empty(end - first - len(block.forced), np.int64)
    weights, result, trials = block.weights, OVER_BUDGET, _count_trials(block, len(state), budget, effort)
    if _likely_work(block) * (_WORK_DIVISOR_WITH_TRIALS if trials else 1) <= budget.likely_work:
        if _may_underflow(block, len(state)):
            weights = solve_tilt(block, variable(False)).shares
        result = build_layers(block, weights, layers, budget.states, budget.work)
    if result == BUILT:
        for r in range(len(seeds)):
            draw_from_layers(block, weights, layers, open_stream(seeds[r], variable(0)), state)
            write_households(block, state, draws.households[r, first:end])
            draws.outcomes[b, r] = EXACT
    elif result == OVER_BUDGET:
        tilt = solve_tilt(block, variable(True))
        if tilt.feasible and not (trials and _draw_by_trials(block, tilt, trials, seeds, draws, b, state)):
            _draw_by_chains(types, block, tilt, budget, effort, seeds, draws, b, state)


@kernel
def _solve_blocks(
    types: Types,
    counts: np.ndarray,
    slots: np.ndarray,
    seeds: np.ndarray,
    layers: Layers,
    budget: Budget,
    effort: Effort,
    draws: Draws,
) -> None:
    """Draw every block, and check each draw against its counts.

    On entry each outcome is INFEASIBLE, or ILP_CHAIN where `draws` already holds a solution to start from.
    """
    left = np.empty(counts.shape[1], np.int64)
    for b in range(len(counts)):
        block = reduce_block(types, counts[b], slots[b])
        if block.feasible:
            _solve_block(types, block, layers, budget, effort, seeds[b], draws, b)
        for r in range(seeds.shape[1]):
            if draws.outcomes[b, r] < INFEASIBLE:
                for j in range(len(left)):
                    left[j] = counts[b, j]
                require_totals(types, draws.households[r, draws.start[b] : draws.start[b + 1]], left)


def needs_compiling() -> bool:
    return not is_cached(_solve_blocks)


def draw_blocks(
    type_index: TypeIndex,
    counts: np.ndarray,
    seeds: np.ndarray,
    budget: Budget,
    effort: float,
    stages: Effort = FROM_SEARCH,
    known: np.ndarray | None = None,
) -> Draws:
    """Draw each block once for each of its seeds. A draw that would need the ILP is left UNSOLVED.

    Args:
        type_index: The household types.
        counts: Blocks × controls.
        seeds: Blocks × draws.
        budget: The limits on direct draws.
        effort: Multiplies the length of every phase of a chain.
        stages: The length of each phase at an effort of 1.
        known: The type of each household of a solution, to start from without a search. There must then be
            only one block.
    """
    counts = np.array(counts, np.int64, order="C")
    slots = type_index.slots(counts)
    start = np.concatenate([[0], np.cumsum(np.maximum(slots, 0).sum(axis=1))])
    households = np.full((seeds.shape[1], start[-1]), max(type_index.types.blank, 0), np.int32)
    draws = Draws(households, start, np.full(seeds.shape, INFEASIBLE, np.int8))
    if known is not None:
        households[:, : len(known)], draws.outcomes[:] = np.sort(known), ILP_CHAIN
    layers = make_layers(budget.states, int(np.count_nonzero(counts, axis=1).max(initial=0)))
    scaled = Effort(*(float(effort * share) for share in stages))
    _solve_blocks(type_index.types, counts, slots, np.array(seeds, order="C"), layers, budget, scaled, draws)
    return draws


def open_block(type_index: TypeIndex, counts: np.ndarray) -> Block:
    """Reduce one block to the part of its problem that leaves a choice."""
    counts = np.array(counts, np.int64)
    return reduce_block(type_index.types, counts, type_index.slots(counts[None])[0])


def solve_by_ilp(type_index: TypeIndex, counts: np.ndarray) -> np.ndarray:
    """Some solution, as the type of each household. Raises Infeasible or GaveUp."""
    from blocksynth.sampler.auto.ilp import solve_counts  # PuLP is slow to import and seldom needed

    return solve_counts(type_index.types.vectors, np.asarray(counts))


def search_solution(type_index: TypeIndex, counts: np.ndarray) -> np.ndarray | None:
    """Some solution, the same on every call, or None if search alone finds none. Raises Infeasible."""
    draws = draw_blocks(type_index, counts[None], np.zeros((1, 1), np.uint64), PER_BLOCK, effort=0.0)
    if draws.outcomes[0, 0] == INFEASIBLE:
        raise Infeasible("no households add up to these counts")
    return None if draws.outcomes[0, 0] == UNSOLVED else _without_blanks(type_index, draws.households[0])


def first_solution(type_index: TypeIndex, counts: np.ndarray) -> np.ndarray:
    """Some solution, the same on every call. Raises Infeasible or GaveUp."""
    found = search_solution(type_index, counts)
    return solve_by_ilp(type_index, counts) if found is None else found


def chain_from(
    type_index: TypeIndex,
    counts: np.ndarray,
    known: np.ndarray,
    seeds: np.ndarray,
    effort: float,
    stages: Effort = FROM_KNOWN,
) -> list[np.ndarray]:
    """Run a long chain from a known solution for each seed, and return the type of each household."""
    # The seeds are inverted to get fresh streams, because the search that failed has used their own.
    draws = draw_blocks(type_index, counts[None], ~seeds[None], _BUDGETS["chain"], effort, stages, known)
    return [_without_blanks(type_index, households) for households in draws.households]


def solve_draws(
    type_index: TypeIndex,
    counts: np.ndarray,
    seeds: np.ndarray,
    budget: Budget,
    effort: float,
    known: np.ndarray | None = None,
) -> tuple[list[np.ndarray], np.ndarray]:
    """One block's households and outcome for each seed. Raises Infeasible or GaveUp.

    Draws whose search fails share one first solution: `known`, or else the ILP's.
    """
    draws = draw_blocks(type_index, counts[None], seeds[None], budget, effort)
    outcomes = draws.outcomes[0]
    if (outcomes == INFEASIBLE).any():
        raise Infeasible("no households add up to these counts")
    solutions = [_without_blanks(type_index, households) for households in draws.households]
    unsolved = np.flatnonzero(outcomes == UNSOLVED)
    if len(unsolved):
        if not budget.chain:
            raise GaveUp(f"a direct draw needs more than {budget.states:,} states: use method='auto'")
        known = solve_by_ilp(type_index, counts) if known is None else known
        for r, households in zip(
            unsolved, chain_from(type_index, counts, known, seeds[unsolved], effort), strict=True
        ):
            solutions[r], outcomes[r] = households, ILP_CHAIN
    return solutions, outcomes


def draw_block(
    type_index: TypeIndex, counts: np.ndarray, seeds: np.ndarray, method: str = "auto", effort: float = 1.0
) -> list[np.ndarray]:
    """For each seed, the type of every household, by the method `auto`, `exact` or `chain`."""
    budget = _BUDGETS[method]
    states = min(budget.states, _MOST_REMAINDER_CELLS // max(int(np.count_nonzero(counts)), 1))
    return solve_draws(
        type_index, counts, seeds, budget._replace(states=states), _LONE_PROBLEM_EFFORT * effort
    )[0]


def _without_blanks(type_index: TypeIndex, households: np.ndarray) -> np.ndarray:
    return households[households != type_index.types.blank].astype(np.int64)
