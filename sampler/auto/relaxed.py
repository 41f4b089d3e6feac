"""A Gibbs sampler that may miss the counts, at a price. Its steps go round the slots in turn.

Its target is the product of the slots' tilted weights, halved for each bit of penalty on the residual. Among
solutions that is π. A step weighs every type of the slot's class, so a rare household leaves as soon as the
gap costs less than its own rarity, and any type that fills a gap is found at once. The penalty is mostly on
*whether* a count is missed, so that households can trade several people nearly as easily as one.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.tilt import Tilt
from blocksynth.sampler.kernels import lanes
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf, variable
from blocksynth.sampler.kernels.lanes import WIDTH
from blocksynth.sampler.kernels.streams import below, uniform

_SLOPE = 0.43
_LENIENCE, _MOST_VARIANCE = 0.6, 64.0  # bits off a count's penalty for each doubling of its variance
_MEMORY_BITS = 12
_ODD = np.uint64(0xD1342543DE82EF95)


class Walk(NamedTuple):
    """A state, and its block laid out in tiles of WIDTH types. Always, residual = target − Σ state.

    Each class has whole tiles, over just the dimensions that it uses.
    """

    state: np.ndarray
    residual: np.ndarray
    penalty: np.ndarray  # in bits, for missing each count at all
    strictness: np.ndarray  # how far each penalty should lie above their mean
    slope: float  # and for each unit by which any is missed
    starts: np.ndarray  # for each class, its first position in each of the next four
    slot_class: np.ndarray
    used: np.ndarray  # dimensions
    logs: np.ndarray  # base 2, of the tilted weights; -inf past a class's last type
    values: np.ndarray  # flat: tiles × used dimensions × WIDTH
    gaps: np.ndarray  # scratch, as are the rest
    odds: np.ndarray
    seen: np.ndarray
    seen_odds: np.ndarray


_SLOTS, _USED, _LOGS, _VALUES = range(4)


@inline
def _list_used(block: Block, starts: np.ndarray, used: np.ndarray) -> None:
    for k in range(len(block.slots)):
        first, end, n = block.class_start[k], block.class_start[k + 1], starts[k, _USED]
        for j in range(len(block.target)):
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
def _fill_tiles(block: Block, tilt: Tilt, walk: Walk) -> None:
    at = tile = 0
    for k in range(len(block.slots)):
        for i in range(walk.starts[k, _SLOTS], walk.starts[k + 1, _SLOTS]):
            walk.slot_class[i] = k
        end = block.class_start[k + 1]
        for first in range(block.class_start[k], end, WIDTH):
            for t in range(first, first + WIDTH):
                walk.logs[tile + t - first] = np.log2(tilt.shares[t] + 1e-300) if t < end else -np.inf
                if t == block.blank:
                    walk.logs[tile + t - first] -= np.log2(tilt.blank_factor)
            for u in range(walk.starts[k, _USED], walk.starts[k + 1, _USED]):
                for t in range(first, first + WIDTH):
                    walk.values[at] = block.vectors[min(t, end - 1), walk.used[u]]
                    at += 1
            tile += WIDTH


@inline
def _scale(tilt: Tilt, slots: int) -> float:
    """By about how much two households differ in a count, and at least 1."""
    variance = 1.0
    for total in tilt.variance:
        variance = max(variance, total / slots)
    return np.sqrt(variance)


@inline
def _set_strictness(tilt: Tilt, strictness: np.ndarray) -> None:
    """Many households can mend a busy count, so missing it may be cheap. That lets the rare ones move."""
    mean = 0.0
    for j in range(len(strictness)):
        strictness[j] = -_LENIENCE * np.log2(min(tilt.variance[j], _MOST_VARIANCE) + 0.5)
        mean += strictness[j] / len(strictness)
    for j in range(len(strictness)):
        strictness[j] -= mean


@kernel
def make_walk(block: Block, tilt: Tilt) -> Walk:
    """The state, residual and penalties are yet to be filled."""
    classes, d = len(block.slots), len(block.target)
    starts, used = np.empty((classes + 1, 4), np.int64), np.empty(classes * d, np.int64)
    for column in range(4):
        starts[0, column] = 0
    _list_used(block, starts, used)
    walk = Walk(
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
        np.empty(1 << _MEMORY_BITS, np.uint64),
        np.empty(1 << _MEMORY_BITS, np.float32),
    )
    _fill_tiles(block, tilt, walk)
    _set_strictness(tilt, walk.strictness)
    return walk


# Unsigned indices spare the hot loops Python's test for negative ones.
@inline
def _weigh(block: Block, walk: Walk, k: int, old: int, blanks: int) -> float:
    """Fill `odds` with those of each type of class k against `old`, in its slot. Returns their sum."""
    first_used, entries = walk.starts[k, _USED], 2 * (walk.starts[k + 1, _USED] - walk.starts[k, _USED])
    for u in range(0, entries, 2):
        j = np.uint64(walk.used[np.uint64(first_used + (u >> 1))])
        walk.gaps[np.uint64(u)] = walk.residual[j] + block.vectors[np.uint64(old), j]
        walk.gaps[np.uint64(u + 1)] = walk.penalty[j]
    at, first_log = walk.starts[k, _VALUES], walk.starts[k, _LOGS]
    padded = walk.starts[k + 1, _LOGS] - first_log
    for tile in range(0, padded, WIDTH):
        logs, missed = lanes.load(walk.logs, first_log + tile), lanes.spread(0.0)
        for u in range(0, entries, 2):
            miss = lanes.distance(lanes.spread(walk.gaps[np.uint64(u)]), lanes.load(walk.values, at))
            logs = lanes.subtract(logs, lanes.where_positive(miss, lanes.spread(walk.gaps[np.uint64(u + 1)])))
            missed, at = lanes.add(missed, miss), at + WIDTH
        lanes.store(lanes.subtract(logs, lanes.multiply(missed, lanes.spread(walk.slope))), walk.odds, tile)
    if block.blank >= 0 and k == len(block.slots) - 1:
        # Where m of M slots are filled, π has the further factor m!·(M − m)!.
        others = blanks - (old == block.blank)
        walk.odds[block.blank - block.class_start[k]] += np.log2((others + 1) / (block.slots[k] - others))
    own, sums = lanes.spread(walk.odds[old - block.class_start[k]]), lanes.spread(0.0)
    for tile in range(0, padded, WIDTH):
        odds = lanes.power_of_two(lanes.subtract(lanes.load(walk.odds, tile), own))
        lanes.store(odds, walk.odds, tile)
        sums = lanes.add(sums, odds)
    return lanes.total(sums)


@inline
def _pick_other(odds: np.ndarray, size: int, own: int, mark: float) -> int:
    """The position at which the running odds of all but `own` pass the mark."""
    odds[own], tile = 0.0, 0
    while tile + WIDTH < size:
        passed = lanes.total(lanes.load(odds, tile))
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
    """True if the counts are then met."""
    missed = 0
    for j in range(len(residual)):
        residual[j] += vectors[np.uint64(old), j] - vectors[np.uint64(new), j]
        missed |= residual[j]
    return missed == 0


@leaf
def wander(
    block: Block, walk: Walk, visits: int, steps: int, stream: np.ndarray, solution: np.ndarray
) -> int:
    """Step from a random slot on, until `visits` steps have ended on solutions. The last goes in `solution`.

    Returns the steps taken, or 0 if they ran out first; `solution` is then a recent one, or as it was.

    Most steps stay put, in a situation met before: the same type, and the same sum of all types. `seen`
    remembers the odds of those, which saves time and changes no step.
    """
    state, i, blanks, key = walk.state, below(stream, len(walk.state)), variable(0), np.uint64(0)
    for t in state:
        blanks, key = blanks + (t == block.blank), key + block.keys[t]
    for cell in range(len(walk.seen)):
        walk.seen[cell] = 0
    met, unsaved = _replace(block.vectors, walk.residual, state[0], state[0]), 0
    for step in range(steps):
        old, chance = state[np.uint64(i)], uniform(stream)
        situation = (key + np.uint64(blanks + 1)) * _ODD + block.keys[np.uint64(old)]
        place = situation >> np.uint64(64 - _MEMORY_BITS)
        if walk.seen[place] != situation or chance * walk.seen_odds[place] > 1.0:
            k = walk.slot_class[np.uint64(i)]
            odds = _weigh(block, walk, k, old, blanks)
            walk.seen[place], walk.seen_odds[place] = situation, odds
            if chance * odds > 1.0:
                first, end = block.class_start[k], block.class_start[k + 1]
                new = state[i] = first + _pick_other(walk.odds, end - first, old - first, chance * odds - 1.0)
                met = _replace(block.vectors, walk.residual, old, new)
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
