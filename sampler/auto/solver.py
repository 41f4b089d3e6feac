"""The default sampler: an exact draw where that is cheap, else a chain started by search or by an ILP."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.chain import chain_length, run_chain
from blocksynth.sampler.auto.exact import BUILT, NO_SOLUTION, Layers, build_layers, draw_exact, make_layers
from blocksynth.sampler.auto.start import find_start
from blocksynth.sampler.auto.tilt import fit_tilt, settle_blank, solve_tilt
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.block import Block, reduce_block, write_households
from blocksynth.sampler.kernels.catalog import Catalog, Types
from blocksynth.sampler.kernels.jit import is_cached, kernel, leaf
from blocksynth.sampler.kernels.streams import open_stream

# How a draw ended. Those from INFEASIBLE on have no households.
EXACT, CHAIN, ILP_CHAIN, INFEASIBLE, UNSOLVED = range(5)

# A fixed first solution is far from typical and shared by all draws, so its chains run longer.
_FIXED_START_EFFORT = 20.0


class Budget(NamedTuple):
    """What the exact programme may spend, and whether a chain takes over when that is not enough."""

    states: int
    work: int
    chain: bool


# In a state, a failed programme should cost far less than the chain that follows it.
PER_BLOCK = Budget(4_000, 25_000, True)
_BUDGETS = {
    "auto": Budget(200_000, 5_000_000, True),
    "exact": Budget(5_000_000, 2_000_000_000, False),
    "chain": Budget(0, -1, True),
}
_MOST_REMAINDER_CELLS = 250_000_000  # states × dimensions, at eight bytes each


class Draws(NamedTuple):
    """Block b's households in draw r are `households[r, start[b]:start[b + 1]]`, as types of the catalog.

    Unused slots hold the catalog's blank.
    """

    households: np.ndarray
    start: np.ndarray
    outcomes: np.ndarray  # blocks × draws


@leaf
def _may_underflow(block: Block) -> bool:
    """Whether products of the block's own weights could span more than a float can."""
    least, most, slots = 1.0, 1e-300, 0
    for weight in block.weights:
        least, most = min(least, weight), max(most, weight)
    for count in block.slots:
        slots += count
    return slots > 0 and slots * np.log(most / least) > 600.0


@kernel
def _solve_block(
    block: Block, layers: Layers, budget: Budget, effort: float, seeds: np.ndarray, households: np.ndarray
) -> np.ndarray:
    """Fill a row of `households` for each seed. Returns the outcomes."""
    outcomes = np.full(len(seeds), INFEASIBLE, np.int8)
    if not block.feasible:
        return outcomes
    weights, tilted = block.weights, _may_underflow(block)
    if tilted:
        tilt = solve_tilt(block, 1.0)
        weights = tilt.shares
    result = build_layers(block, weights, layers, budget.states, budget.work)
    if result == NO_SOLUTION:
        return outcomes
    if result != BUILT:
        tilt = settle_blank(block, tilt if tilted else solve_tilt(block, 1.0))
        if not tilt.feasible:
            return outcomes
    state = np.empty(block.slots.sum(), np.int64)
    for r in range(len(seeds)):
        stream = open_stream(seeds[r], 0)
        if result == BUILT:
            draw_exact(block, weights, layers, stream, state)
            outcomes[r] = EXACT
        elif budget.chain and find_start(block, tilt, effort, stream, state):
            run_chain(block, tilt.shares, chain_length(block, tilt.shares, effort), stream, state)
            outcomes[r] = CHAIN
        else:
            outcomes[r] = UNSOLVED
            continue
        write_households(block, state, households[r])
    return outcomes


@kernel
def require_totals(types: Types, households: np.ndarray, counts: np.ndarray) -> None:
    """Recount in plain integers what the keys have vouched for."""
    left = counts.copy()
    for t in households:
        for entry in range(types.entry_start[t], types.entry_start[t + 1]):
            left[types.entry_dimension[entry]] -= types.vectors[t, types.entry_dimension[entry]]
    for value in left:
        if value != 0:
            raise AssertionError("a draw misses its counts: this is a fault in blocksynth")


@kernel
def _solve_blocks(
    types: Types,
    counts: np.ndarray,
    slots: np.ndarray,
    seeds: np.ndarray,
    budget: Budget,
    effort: float,
    draws: Draws,
) -> None:
    layers = make_layers(budget.states, min(counts.shape[1], int(np.count_nonzero(counts))))
    for b in range(len(counts)):
        households = np.zeros((seeds.shape[1], draws.start[b + 1] - draws.start[b]), np.int32)
        outcomes = _solve_block(
            reduce_block(types, counts[b], slots[b]), layers, budget, effort, seeds[b], households
        )
        for r in range(len(outcomes)):
            draws.outcomes[b, r] = outcomes[r]
            if outcomes[r] < INFEASIBLE:
                require_totals(types, households[r], counts[b])
            for i in range(households.shape[1]):
                draws.households[r, draws.start[b] + i] = households[r, i]


def needs_compiling() -> bool:
    return not is_cached(_solve_blocks)


def draw_blocks(
    catalog: Catalog, counts: np.ndarray, seeds: np.ndarray, budget: Budget, effort: float
) -> Draws:
    """Draw each block once for each of its seeds, as far as that goes without an ILP."""
    counts = np.array(counts, np.int64, order="C")
    slots = catalog.slots(counts)
    start = np.concatenate([[0], np.cumsum(np.maximum(slots, 0).sum(axis=1))])
    draws = Draws(np.empty((seeds.shape[1], start[-1]), np.int32), start, np.empty(seeds.shape, np.int8))
    _solve_blocks(catalog.types, counts, slots, np.array(seeds, order="C"), budget, float(effort), draws)
    return draws


def open_block(catalog: Catalog, counts: np.ndarray) -> Block:
    counts = np.array(counts, np.int64)
    return reduce_block(catalog.types, counts, catalog.slots(counts[None])[0])


def solve_by_ilp(catalog: Catalog, counts: np.ndarray) -> np.ndarray:
    """Some solution, as the type of each household. Raises Infeasible or GaveUp."""
    from blocksynth.sampler.auto.ilp import solve_block  # PuLP is slow to import and seldom needed

    block = open_block(catalog, counts)
    if not block.feasible:
        raise Infeasible("no households add up to these counts")
    return _without_blanks(catalog, np.concatenate([block.forced, block.ids[solve_block(block)]]))


def search_solution(catalog: Catalog, counts: np.ndarray) -> np.ndarray | None:
    """Some solution, the same on every call, or None if search alone finds none. Raises Infeasible."""
    draws = draw_blocks(catalog, counts[None], np.zeros((1, 1), np.uint64), PER_BLOCK, effort=0.0)
    if draws.outcomes[0, 0] == INFEASIBLE:
        raise Infeasible("no households add up to these counts")
    return None if draws.outcomes[0, 0] == UNSOLVED else _without_blanks(catalog, draws.households[0])


def first_solution(catalog: Catalog, counts: np.ndarray) -> np.ndarray:
    """Some solution, the same on every call. Raises Infeasible or GaveUp."""
    found = search_solution(catalog, counts)
    return solve_by_ilp(catalog, counts) if found is None else found


def chain_from(
    catalog: Catalog, counts: np.ndarray, known: np.ndarray, seeds: np.ndarray, effort: float
) -> list[np.ndarray]:
    """For each seed, a long chain from a known solution."""
    block = open_block(catalog, counts)
    shares = fit_tilt(block).shares
    start = np.searchsorted(block.ids, known[np.isin(known, block.ids)])
    start = np.concatenate([start, np.full(block.slots.sum() - len(start), block.blank)])
    steps = chain_length(block, shares, effort * _FIXED_START_EFFORT)
    solutions = []
    for seed in seeds:
        state = start.copy()
        run_chain(block, shares, steps, open_stream(seed, 1), state)
        households = np.concatenate([block.forced, block.ids[state]]).astype(np.int32)
        require_totals(catalog.types, households, np.array(counts, np.int64))
        solutions.append(_without_blanks(catalog, households))
    return solutions


def solve_draws(
    catalog: Catalog,
    counts: np.ndarray,
    seeds: np.ndarray,
    budget: Budget,
    effort: float,
    known: np.ndarray | None = None,
) -> tuple[list[np.ndarray], np.ndarray]:
    """One block's households and outcome for each seed. Raises Infeasible or GaveUp.

    Draws whose search fails share one first solution: `known`, or else the ILP's.
    """
    draws = draw_blocks(catalog, counts[None], seeds[None], budget, effort)
    outcomes = draws.outcomes[0]
    if (outcomes == INFEASIBLE).any():
        raise Infeasible("no households add up to these counts")
    solutions = [_without_blanks(catalog, households) for households in draws.households]
    unsolved = np.flatnonzero(outcomes == UNSOLVED)
    if len(unsolved):
        if not budget.chain:
            raise GaveUp(f"an exact draw needs more than {budget.states:,} states: use method='auto'")
        known = solve_by_ilp(catalog, counts) if known is None else known
        for r, households in zip(
            unsolved, chain_from(catalog, counts, known, seeds[unsolved], effort), strict=True
        ):
            solutions[r], outcomes[r] = households, ILP_CHAIN
    return solutions, outcomes


def draw_block(
    catalog: Catalog, counts: np.ndarray, seeds: np.ndarray, method: str = "auto", effort: float = 1.0
) -> list[np.ndarray]:
    """For each seed, the type of every household, by the method `auto`, `exact` or `chain`."""
    budget = _BUDGETS[method]
    states = min(budget.states, _MOST_REMAINDER_CELLS // max(int(np.count_nonzero(counts)), 1))
    return solve_draws(catalog, counts, seeds, budget._replace(states=states), effort)[0]


def _without_blanks(catalog: Catalog, households: np.ndarray) -> np.ndarray:
    return households[households != catalog.types.blank].astype(np.int64)
