"""The swaps that end each chain of `auto`: Metropolis–Hastings moves from one solution straight to another.

A move of size k picks k of the *distinct* types present, with replacement, and takes out one household for
each pick. It proposes a new type for all but the last two. It then draws the last two, in proportion to π,
from all the pairs that restore the counts. A move of more than two households is called *wide*.

Invariant: the state is always a solution, and each move is in detailed balance with π. An impossible or
rejected move counts as a step that stays put. docs/algorithm.md derives the acceptance ratio.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.pairs import PairLists, make_pair_lists, pair_list, scan_pairs
from blocksynth.sampler.auto.tally import Tally, enter, gain, leave, tally_state, write_state
from blocksynth.sampler.kernels.alias import Alias, build_alias, draw_alias
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.streams import below, high_below, low_below, next_word, uniform

# The share of steps that try a move of size 2, 3, 4, 5 and 6.
MOVE_SHARES = (0.75, 0.22, 0.02, 0.007, 0.003)
_WIDEST = len(MOVE_SHARES) + 1


class Proposals(NamedTuple):
    """How a wide move proposes types, and its scratch space."""

    weights: np.ndarray
    alias: Alias
    old: np.ndarray
    new: np.ndarray


@kernel
def proposal_weights(block: Block, shares: np.ndarray) -> np.ndarray:
    """The weight with which a wide move proposes each type.

    It is roughly the probability that the block has the type, given its tilted weight, and is never zero.
    """
    weights = np.empty(len(shares))
    for t in range(len(shares)):
        k = block.class_of[t]
        expected = block.slots[k] * shares[t]
        weights[t] = expected / (1.0 + expected) + 0.1 / (block.class_start[k + 1] - block.class_start[k])
    return weights


@inline
def _pair_weight(block: Block, counts: np.ndarray, c: int, d: int) -> float:
    return gain(block, c, counts[c]) * gain(block, d, counts[d] + (c == d))


@inline
def _list_weight(block: Block, counts: np.ndarray, pairs: np.ndarray, first: int, end: int) -> float:
    total = 0.0
    for i in range(first, end):
        total += _pair_weight(block, counts, pairs[i, 0], pairs[i, 1])
    return total


@inline
def _pick_pair(block: Block, counts: np.ndarray, pairs: np.ndarray, first: int, end: int, mark: float) -> int:
    """The first pair at which the running total of the pairs' weights exceeds `mark`."""
    for i in range(first, end - 1):
        mark -= _pair_weight(block, counts, pairs[i, 0], pairs[i, 1])
        if mark < 0.0:
            return i
    return end - 1


@inline
def _orders(a: int, b: int) -> float:
    return 1.0 if a == b else 2.0


@inline
def _pair_move(block: Block, lists: PairLists, tally: Tally, stream: np.ndarray) -> None:
    """A move of size 2. It has its own code because most steps try it, and most of those change nothing."""
    word, distinct, counts = next_word(stream), tally.distinct[0], tally.counts
    a, b = tally.present[high_below(word, distinct)], tally.present[low_below(word, distinct)]
    if a == b and counts[a] < 2:
        return
    first, end = pair_list(block, lists, a, b)
    if end - first == 1:
        return
    counts[a] -= 1
    counts[b] -= 1
    total = _list_weight(block, counts, lists.pairs, first, end)
    i = _pick_pair(block, counts, lists.pairs, first, end, uniform(stream) * total)
    counts[a] += 1
    counts[b] += 1
    c, d = lists.pairs[i, 0], lists.pairs[i, 1]
    if c == a or c == b:  # noqa: SIM109 (compiled, `in` would build a tuple)
        return
    _exchange(tally, a, b, c, d)
    if uniform(stream) * _orders(a, b) * tally.distinct[0] ** 2 >= _orders(c, d) * distinct**2:
        _exchange(tally, c, d, a, b)


@inline
def _exchange(tally: Tally, a: int, b: int, c: int, d: int) -> None:
    leave(tally, a)
    leave(tally, b)
    enter(tally, c)
    enter(tally, d)


@inline
def _propose(
    block: Block, lists: PairLists, tally: Tally, proposals: Proposals, size: int, stream: np.ndarray
) -> tuple[bool, np.uint64, np.uint64]:
    """Pick `old[:size]` and propose `new[:size - 2]`.

    Returns whether the move could succeed and change anything, the key of the sum that the last two new
    households must have, and a bit for each control in which that sum may be above zero.
    """
    old, new = proposals.old, proposals.new
    key = support = needed = np.uint64(0)
    changed = False
    for i in range(size):
        old[i] = tally.present[below(stream, tally.distinct[0])]
        key += block.keys[old[i]]
        support |= lists.support[old[i]]
    for i in range(size - 2):
        k = block.class_of[old[i]]
        new[i] = draw_alias(
            proposals.alias, block.class_start[k], block.class_start[k + 1], next_word(stream)
        )
        key -= block.keys[new[i]]
        needed |= lists.support[new[i]]
        changed |= new[i] != old[i]
    return changed and (needed & ~support) == 0, key, support


@inline
def _all_available(counts: np.ndarray, picks: np.ndarray, size: int) -> bool:
    for i in range(size):
        copies = 1
        for j in range(i):
            copies += picks[j] == picks[i]
        if copies > counts[picks[i]]:
            return False
    return True


@inline
def _enter_proposed(block: Block, tally: Tally, proposals: Proposals, types: np.ndarray, n: int) -> float:
    """Add `types[:n]`. Returns the factor by which π grows, divided by their proposal weights."""
    ratio = 1.0
    for i in range(n):
        ratio *= gain(block, types[i], tally.counts[types[i]]) / proposals.weights[types[i]]
        enter(tally, types[i])
    return ratio


@inline
def _leave_all(tally: Tally, types: np.ndarray, n: int) -> None:
    for i in range(n):
        leave(tally, types[i])


@leaf
def _decide(
    block: Block,
    lists: PairLists,
    tally: Tally,
    proposals: Proposals,
    size: int,
    first: int,
    end: int,
    stream: np.ndarray,
) -> None:
    """Draw a wide move's last two households from the pairs at [first, end), then accept or undo the move."""
    old, new, counts, distinct = proposals.old, proposals.new, tally.counts, tally.distinct[0]
    a, b = old[size - 2], old[size - 1]
    _leave_all(tally, old, size)
    ratio = _enter_proposed(block, tally, proposals, new, size - 2)
    total = _list_weight(block, counts, lists.pairs, first, end)
    i = _pick_pair(block, counts, lists.pairs, first, end, uniform(stream) * total)
    c, d = lists.pairs[i, 0], lists.pairs[i, 1]
    new[size - 2], new[size - 1] = c, d
    distinct_after = tally.distinct[0] + (counts[c] == 0) + (counts[d] == 0 and c != d)
    _leave_all(tally, new, size - 2)

    ratio /= _enter_proposed(block, tally, proposals, old, size - 2)
    first, end = pair_list(block, lists, a, b)
    ratio *= total / _list_weight(block, counts, lists.pairs, first, end)
    ratio *= _orders(c, d) / _orders(a, b) * (distinct / distinct_after) ** size
    _leave_all(tally, old, size - 2)

    kept = new if uniform(stream) < ratio else old
    for i in range(size):
        enter(tally, kept[i])


@inline
def _wide_move(
    block: Block, lists: PairLists, tally: Tally, proposals: Proposals, size: int, stream: np.ndarray
) -> None:
    hopeful, key, support = _propose(block, lists, tally, proposals, size, stream)
    if hopeful and _all_available(tally.counts, proposals.old, size):
        first = lists.start[lists.used[0]]
        end = scan_pairs(block, lists, proposals.old[size - 2], proposals.old[size - 1], key, support)
        if end > first:
            _decide(block, lists, tally, proposals, size, first, end, stream)


@inline
def _move_size(stream: np.ndarray) -> int:
    mark, size = uniform(stream), 2
    while size < _WIDEST and mark >= MOVE_SHARES[size - 2]:
        mark -= MOVE_SHARES[size - 2]
        size += 1
    return size


@leaf
def _walk(
    block: Block, lists: PairLists, tally: Tally, proposals: Proposals, steps: int, stream: np.ndarray
) -> None:
    for _ in range(steps):
        size = _move_size(stream)
        if size == 2:
            _pair_move(block, lists, tally, stream)
        else:
            _wide_move(block, lists, tally, proposals, size, stream)


@kernel
def run_swaps(block: Block, shares: np.ndarray, steps: int, stream: np.ndarray, state: np.ndarray) -> None:
    """Move the solution in `state` on by `steps` steps. `shares` are the block's tilted weights."""
    if len(state) == 0:
        return
    weights = proposal_weights(block, shares)
    proposals = Proposals(
        weights,
        build_alias(weights, block.class_start),
        np.empty(_WIDEST, np.int64),
        np.empty(_WIDEST, np.int64),
    )
    tally = tally_state(block, state)
    _walk(block, make_pair_lists(block, steps), tally, proposals, steps, stream)
    write_state(tally.counts, state)


@leaf
def count_swaps(block: Block, shares: np.ndarray, effort: float) -> int:
    """The number of swap steps. It depends on the block alone, since an adaptive stop would bias the draw.

    Moves pick among distinct types, so it grows mainly with the expected number of those.
    """
    distinct, households = 0.0, 0
    for t in range(len(shares)):
        distinct += 1.0 - np.exp(-block.slots[block.class_of[t]] * shares[t])
    for slots in block.slots:
        households += slots
    steps = 1500.0 + 350.0 * distinct + 5.0 * distinct**2 + 10.0 * households
    # Few moves change the number of households, so the chain needs longer where that number is not fixed.
    return int(effort * steps * (8.0 if block.blank >= 0 else 1.0))
