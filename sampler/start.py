"""Search for a first solution that is already close to a draw from π.

Slots are filled independently from the tilted weights, which is right but for a residual of a few
standard deviations. Annealing then redraws one slot at a time under a rising penalty on the residual.
If that stalls, unmet dimensions are penalised more and more, with a reheat now and then.
Nothing here has to be exact: the chain that follows is what leaves π unchanged.
"""

import numpy as np

from blocksynth.sampler.alias import Alias, build_alias, draw_alias
from blocksynth.sampler.block import Block
from blocksynth.sampler.jit import inline, kernel, leaf
from blocksynth.sampler.streams import next_word, uniform
from blocksynth.sampler.tilt import Entries, Tilt

_COOLING_SWEEPS = 40
_ROUND = 300  # sweeps between reheats
_LEAST_ROUNDS = 20
_LEAST_OFFERS = 400_000  # small blocks get further rounds, up to this many offers to slots


@inline
def _shift(entries: Entries, t: int, sign: float, residual: np.ndarray) -> int:
    """Add or take away type t. Returns the change in the number of unmet dimensions."""
    change = 0
    for e in range(entries.start[t], entries.start[t + 1]):
        j = entries.dimension[e]
        change -= residual[j] != 0
        residual[j] += sign * entries.value[e]
        change += residual[j] != 0
    return change


@inline
def _swap_cost(
    block: Block, entries: Entries, old: int, new: int, residual: np.ndarray, penalty: np.ndarray
) -> float:
    """The change in Σ penalty·residual² if a slot went from `old` to `new`."""
    cost = 0.0
    for e in range(entries.start[old], entries.start[old + 1]):
        j, v = entries.dimension[e], entries.value[e]
        cost += penalty[j] * v * (v + 2.0 * residual[j])
    for e in range(entries.start[new], entries.start[new + 1]):
        j, v = entries.dimension[e], entries.value[e]
        cost += penalty[j] * v * (v - 2.0 * (residual[j] + block.vectors[old, j]))
    return cost


@leaf
def _sweep(
    block: Block,
    entries: Entries,
    alias: Alias,
    excess: np.ndarray,
    penalty: np.ndarray,
    state: np.ndarray,
    residual: np.ndarray,
    stop_when_met: bool,
    stream: np.ndarray,
) -> bool:
    """Offer each slot one new type. True if the target is met. Keeps residual = target − Σ state.

    `excess` is the log of how much more often `alias` offers a type than its tilted share.
    """
    unmet, i = 0, 0
    for j in range(len(residual)):
        unmet += residual[j] != 0
    for k in range(len(block.slots)):
        first, end = block.class_start[k], block.class_start[k + 1]
        for _ in range(block.slots[k]):
            if unmet == 0 and stop_when_met:
                return True
            old, new = state[i], draw_alias(alias, first, end, next_word(stream))
            if new != old:
                cost = _swap_cost(block, entries, old, new, residual, penalty) + excess[new] - excess[old]
                if cost <= 0.0 or (cost < 12.0 and uniform(stream) < np.exp(-cost)):
                    state[i] = new
                    unmet += _shift(entries, old, 1.0, residual) + _shift(entries, new, -1.0, residual)
            i += 1
    return unmet == 0


@kernel
def _fill(block: Block, entries: Entries, alias: Alias, state: np.ndarray, stream: np.ndarray) -> np.ndarray:
    """Draw every slot independently. Returns the residual."""
    residual, i = np.empty(len(block.target)), 0
    for j in range(len(residual)):
        residual[j] = block.target[j]
    for k in range(len(block.slots)):
        for _ in range(block.slots[k]):
            state[i] = draw_alias(alias, block.class_start[k], block.class_start[k + 1], next_word(stream))
            _shift(entries, state[i], -1.0, residual)
            i += 1
    return residual


@kernel
def _bolder_offers(block: Block, shares: np.ndarray, excess: np.ndarray) -> Alias:
    """Offers that reach even the rarest types, which a stalled block may need. Fills `excess`."""
    offers = np.empty(len(shares))
    for t in range(len(shares)):
        k = block.class_of[t]
        offers[t] = shares[t] + 1.0 / (block.class_start[k + 1] - block.class_start[k])
        excess[t] = min(np.log(offers[t] / (shares[t] + 1e-300)), 10.0)
    return build_alias(offers, block.class_start)


@leaf
def _cool_penalty(variance: np.ndarray, progress: float, penalty: np.ndarray) -> None:
    """From a penalty that independent draws hardly feel (0) to one that freezes rare counts first (1)."""
    for j in range(len(penalty)):
        spread = 1.0 + variance[j]
        penalty[j] = 0.5 / spread * (6.0 * np.sqrt(np.sqrt(spread))) ** progress


@leaf
def _press_unmet(residual: np.ndarray, growth: float, penalty: np.ndarray) -> None:
    for j in range(len(penalty)):
        penalty[j] = min(penalty[j] * growth, 50.0) if residual[j] != 0 else penalty[j] * 0.998


@kernel
def find_start(block: Block, tilt: Tilt, stream: np.ndarray, state: np.ndarray) -> bool:
    """Fill `state` with a solution. False if the budget ran out."""
    alias, entries = build_alias(tilt.shares, block.class_start), tilt.entries
    residual = _fill(block, entries, alias, state, stream)
    penalty, excess = np.empty(len(residual)), np.zeros(len(tilt.shares))
    for sweep in range(_COOLING_SWEEPS):
        if sweep % 4 == 0:
            _cool_penalty(tilt.variance, (sweep + 4) / _COOLING_SWEEPS, penalty)
        _sweep(block, entries, alias, excess, penalty, state, residual, False, stream)
    for done in range(max(_LEAST_ROUNDS, _LEAST_OFFERS // (_ROUND * max(len(state), 10)))):
        for _ in range(_ROUND):
            if _sweep(block, entries, alias, excess, penalty, state, residual, True, stream):
                return True
            _press_unmet(residual, 1.03 if done else 1.01, penalty)
        if done == 0:
            alias = _bolder_offers(block, tilt.shares, excess)
        _cool_penalty(tilt.variance, 0.45, penalty)
    return False
