"""Penalised Gibbs sampling: a chain over all ways to fill the slots, with a penalty for missing the counts.

Invariant: every step preserves a distribution proportional to the product of the slots' tilted weights, times
2 ** -(the penalty for missing the counts). Solutions have no penalty, so among them that distribution is π.

A step redraws one slot given the others, and the slots take turns. It weighs every type of the slot's class,
so a type that would meet the counts is found at once. A rare household leaves readily if the penalty for its
absence is less than the cost of its rarity. Most of the penalty is for *whether* a count is missed, and
little for how far, so two households can exchange several people nearly as easily as one.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.tilt import Tilt
from blocksynth.sampler.kernels import simd
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf, variable
from blocksynth.sampler.kernels.simd import WIDTH
from blocksynth.sampler.kernels.streams import below, uniform

_SLOPE = 0.43  # bits of penalty for each unit by which a count is missed
_BITS_PER_DOUBLING, _MOST_VARIANCE = 0.6, 64.0  # see `_set_penalty_offsets`
_MEMO_BITS = 12
_ODD = np.uint64(0xD1342543DE82EF95)


class GibbsChain(NamedTuple):
    """The chain's state and penalties, with the block's types laid out for SIMD in *tiles* of WIDTH types.

    Invariant: `residual` is the block's counts less the sum of the vectors of `state`. Each class has a whole
    number of tiles, which hold only the controls that its types add to.
    """

    state: np.ndarray
    residual: np.ndarray
    penalty: np.ndarray  # in bits, for missing each count at all
    penalty_offsets: np.ndarray  # how far each penalty should lie above their mean
    slope: float  # further bits of penalty for each unit by which any count is missed
    starts: np.ndarray  # for each class, its first position in each of the next four
    slot_class: np.ndarray
    used: np.ndarray  # the controls that each class adds to
    logs: np.ndarray  # base 2, of the tilted weights; -inf past a class's last type
    values: np.ndarray  # flat: tiles × used controls × WIDTH
    gaps: np.ndarray  # scratch, as are the rest
    odds: np.ndarray
    memo_keys: np.ndarray
    memo_odds: np.ndarray


_SLOTS, _USED, _LOGS, _VALUES = range(4)


@inline
def _list_used(block: Block, starts: np.ndarray, used: np.ndarray) -> None:
    for k in range(len(block.slots)):
        first, end, n = block.class_start[k], block.class_start[k + 1], starts[k, _USED]
        for j in range(len(block.controls)):
            t = first
            while t < end and block.vectors[t, j] == 0:
                t += 1
            if t < end:
                used[n], n = j, n + 1
        padded = (end - first + WIDTH - 1) // WIDTH * WIDTH
        starts[k + 1, _SLOTS], starts[k + 1, _USED] = starts[k, _SLOTS] + block.slots[k], n
        starts[k + 1, _LOGS] = starts[k, _LOGS] + padded
        starts[k + 1, _VALUES] = starts[k, _VALUES] + padded * (n - starts[k, _USED])


@inline
def _fill_tiles(block: Block, tilt: Tilt, chain: GibbsChain) -> None:
    at = tile = 0
    for k in range(len(block.slots)):
        for i in range(chain.starts[k, _SLOTS], chain.starts[k + 1, _SLOTS]):
            chain.slot_class[i] = k
        end = block.class_start[k + 1]
        for first in range(block.class_start[k], end, WIDTH):
            for t in range(first, first + WIDTH):
                chain.logs[tile + t - first] = np.log2(tilt.shares[t] + 1e-300) if t < end else -np.inf
                if t == block.blank:
                    chain.logs[tile + t - first] -= np.log2(tilt.blank_factor)
            for u in range(chain.starts[k, _USED], chain.starts[k + 1, _USED]):
                for t in range(first, first + WIDTH):
                    chain.values[at] = block.vectors[min(t, end - 1), chain.used[u]]
                    at += 1
            tile += WIDTH


@inline
def _scale(tilt: Tilt, slots: int) -> float:
    """Roughly how much two households differ in the most variable control, or 1 if that is more."""
    variance = 1.0
    for total in tilt.variance:
        variance = max(variance, total / slots)
    return np.sqrt(variance)


@inline
def _set_penalty_offsets(tilt: Tilt, penalty_offsets: np.ndarray) -> None:
    """Lower the penalty of each control by a fixed amount for each doubling of its variance.

    Many households can repair a control of high variance, so the chain can afford to miss it. Rare households
    can seldom move without upsetting such a control. The offsets have mean zero.
    """
    mean = 0.0
    for j in range(len(penalty_offsets)):
        penalty_offsets[j] = -_BITS_PER_DOUBLING * np.log2(min(tilt.variance[j], _MOST_VARIANCE) + 0.5)
        mean += penalty_offsets[j] / len(penalty_offsets)
    for j in range(len(penalty_offsets)):
        penalty_offsets[j] -= mean


@kernel
def make_gibbs_chain(block: Block, tilt: Tilt) -> GibbsChain:
    """Lay out a chain for the block. The caller must still set its state, residual and penalties."""
    classes, d = len(block.slots), len(block.controls)
    starts, used = np.empty((classes + 1, 4), np.int64), np.empty(classes * d, np.int64)
    for column in range(4):
        starts[0, column] = 0
    _list_used(block, starts, used)
    chain = GibbsChain(
        np.empty(starts[classes, _SLOTS], np.int64),
        np.empty(d, np.int64),
        np.empty(d),
        np.empty(d),
        _SLOPE / _scale(tilt, starts[classes, _SLOTS]),
        starts,
        np.empty(starts[classes, _SLOTS], np.int64),
        used,
        np.empty(starts[classes, _LOGS], np.float32),
        np.empty(starts[classes, _VALUES], np.float32),
        np.empty(2 * d, np.float32),
        np.empty(starts[classes, _LOGS], np.float32),
        np.empty(1 << _MEMO_BITS, np.uint64),
        np.empty(1 << _MEMO_BITS, np.float32),
    )
    _fill_tiles(block, tilt, chain)
    _set_penalty_offsets(tilt, chain.penalty_offsets)
    return chain


# Unsigned indices spare the hot loops Python's test for negative ones.
@inline
def _weigh(block: Block, chain: GibbsChain, k: int, old: int, blanks: int) -> float:
    """Fill `odds` with the conditional odds of each type of class k against `old`, the type now in the slot.

    Returns their sum, which includes the odds of 1 for `old` itself.
    """
    first_used, entries = chain.starts[k, _USED], 2 * (chain.starts[k + 1, _USED] - chain.starts[k, _USED])
    for u in range(0, entries, 2):
        j = np.uint64(chain.used[np.uint64(first_used + (u >> 1))])
        chain.gaps[np.uint64(u)] = chain.residual[j] + block.vectors[np.uint64(old), j]
        chain.gaps[np.uint64(u + 1)] = chain.penalty[j]
    at, first_log = chain.starts[k, _VALUES], chain.starts[k, _LOGS]
    padded = chain.starts[k + 1, _LOGS] - first_log
    for tile in range(0, padded, WIDTH):
        logs, missed = simd.load(chain.logs, first_log + tile), simd.broadcast(0.0)
        for u in range(0, entries, 2):
            miss = simd.distance(simd.broadcast(chain.gaps[np.uint64(u)]), simd.load(chain.values, at))
            logs = simd.subtract(
                logs, simd.where_positive(miss, simd.broadcast(chain.gaps[np.uint64(u + 1)]))
            )
            missed, at = simd.add(missed, miss), at + WIDTH
        simd.store(simd.subtract(logs, simd.multiply(missed, simd.broadcast(chain.slope))), chain.odds, tile)
    if block.blank >= 0 and k == len(block.slots) - 1:
        # Where m of M slots are filled, π has the further factor m!·(M − m)!.
        others = blanks - (old == block.blank)
        chain.odds[block.blank - block.class_start[k]] += np.log2((others + 1) / (block.slots[k] - others))
    own, sums = simd.broadcast(chain.odds[old - block.class_start[k]]), simd.broadcast(0.0)
    for tile in range(0, padded, WIDTH):
        odds = simd.power_of_two(simd.subtract(simd.load(chain.odds, tile), own))
        simd.store(odds, chain.odds, tile)
        sums = simd.add(sums, odds)
    return simd.total(sums)


@inline
def _pick_other(odds: np.ndarray, size: int, own: int, mark: float) -> int:
    """The first position at which the running total of the odds, leaving out `own`, exceeds `mark`."""
    odds[own], tile = 0.0, 0
    while tile + WIDTH < size:
        passed = simd.total(simd.load(odds, tile))
        if mark < passed:
            break
        mark, tile = mark - passed, tile + WIDTH
    for position in range(tile, size):
        mark -= odds[np.uint64(position)]
        if mark < 0.0:
            return position
    return own


@inline
def _replace(vectors: np.ndarray, residual: np.ndarray, old: int, new: int) -> bool:
    """Update the residual as type `new` replaces `old`. Returns whether every count is then met."""
    missed = 0
    for j in range(len(residual)):
        residual[j] += vectors[np.uint64(old), j] - vectors[np.uint64(new), j]
        missed |= residual[j]
    return missed == 0


@leaf
def run_gibbs(
    block: Block, chain: GibbsChain, visits: int, steps: int, stream: np.ndarray, solution: np.ndarray
) -> int:
    """Run the chain until `visits` steps have ended on a solution, and copy the last such to `solution`.

    It begins at a random slot. Returns the number of steps taken, or 0 if the limit of `steps` came first. In
    that case `solution` is a recently visited solution, or is unchanged.

    Most steps change nothing, and repeat a situation that has been met before: the same type in the slot, and
    the same sum over all slots. The memo keeps the total odds of such situations, which saves time and
    changes no step.
    """
    state, i, blanks, key = chain.state, below(stream, len(chain.state)), variable(0), np.uint64(0)
    for t in state:
        blanks, key = blanks + (t == block.blank), key + block.keys[t]
    for cell in range(len(chain.memo_keys)):
        chain.memo_keys[cell] = 0
    met, unsaved = _replace(block.vectors, chain.residual, state[0], state[0]), 0
    for step in range(steps):
        old, chance = state[np.uint64(i)], uniform(stream)
        situation = (key + np.uint64(blanks + 1)) * _ODD + block.keys[np.uint64(old)]
        place = situation >> np.uint64(64 - _MEMO_BITS)
        if chain.memo_keys[place] != situation or chance * chain.memo_odds[place] > 1.0:
            k = chain.slot_class[np.uint64(i)]
            odds = _weigh(block, chain, k, old, blanks)
            chain.memo_keys[place], chain.memo_odds[place] = situation, odds
            if chance * odds > 1.0:
                first, end = block.class_start[k], block.class_start[k + 1]
                new = state[i] = first + _pick_other(
                    chain.odds, end - first, old - first, chance * odds - 1.0
                )
                met = _replace(block.vectors, chain.residual, old, new)
                blanks += (new == block.blank) - (old == block.blank)
                key += block.keys[new] - block.keys[old]
        unsaved += met
        if unsaved == min(visits, len(state)):
            for slot in range(len(state)):
                solution[slot] = state[slot]
            visits, unsaved = visits - unsaved, 0
            if visits == 0:
                return step + 1
        i = i + 1 if i + 1 < len(state) else 0
    return 0
