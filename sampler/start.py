"""Search for a first solution that is already close to a draw from π.

Slots are filled independently from the tilted weights, which is right but for a residual of a few
standard deviations. Annealing then redraws one slot at a time under a rising penalty on the residual.
Nothing here has to be exact: the chain that follows is what leaves π unchanged.
"""

import numpy as np

from blocksynth.sampler.alias import Alias, build_alias, draw_alias
from blocksynth.sampler.block import Block
from blocksynth.sampler.jit import inline, kernel, leaf
from blocksynth.sampler.streams import next_word, uniform
from blocksynth.sampler.tilt import Entries, Tilt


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
    penalty: np.ndarray,
    state: np.ndarray,
    residual: np.ndarray,
    stop_when_met: bool,
    stream: np.ndarray,
) -> bool:
    """Offer each slot one new type. True if the target is met. Keeps residual = target − Σ state."""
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
                cost = _swap_cost(block, entries, old, new, residual, penalty)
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
def find_start(block: Block, tilt: Tilt, P: np.ndarray, stream: np.ndarray, state: np.ndarray) -> int:
    alias = build_alias(tilt.shares, block.class_start)
    residual = _fill(block, tilt.entries, alias, state, stream)
    d = len(residual)
    penalty, base = np.empty(d), np.empty(d)
    sweeps = int(P[0])
    rate = np.empty(d)
    for j in range(d):
        base[j] = P[1] / (1.0 + tilt.variance[j]) ** P[2]
        penalty[j] = min(base[j], P[3] / (1.0 + tilt.variance[j]))
        rate[j] = (base[j] / penalty[j]) ** (1.0 / max(sweeps, 1))
    for _ in range(sweeps):
        _sweep(block, tilt.entries, alias, penalty, state, residual, False, stream)
        for j in range(d):
            penalty[j] *= rate[j]
    for s in range(int(P[6] / len(state)) + 3000):
        if _sweep(block, tilt.entries, alias, penalty, state, residual, True, stream):
            return s
        for j in range(d):
            if residual[j] != 0:
                penalty[j] = min(penalty[j] * (1.0 + P[4]), 50.0)
            else:
                penalty[j] *= 1.0 - P[5]
    return -1
