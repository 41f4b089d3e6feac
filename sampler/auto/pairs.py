"""A cache of lists, each of all the pairs of a block's types that have a given sum.

Invariant: a list is in order of each pair's first type, whether or not it came from the cache. So the cache
never changes a draw.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.keys import empty_table, find, probe

_MOST_LISTS = 1 << 16


class PairLists(NamedTuple):
    """List i is pairs[start[i]:start[i + 1]]. Past the last list there is always room for two more."""

    support: np.ndarray  # for each type, a bit for each control (modulo 64) in which it is not zero
    sums: np.ndarray
    table: np.ndarray
    start: np.ndarray
    pairs: np.ndarray
    used: np.ndarray  # one element: the number of lists


@kernel
def make_pair_lists(block: Block, steps: int) -> PairLists:
    n = len(block.weights)
    support = np.empty(n, np.uint64)
    for t in range(n):
        support[t] = 0
        for j in range(len(block.controls)):
            support[t] |= np.uint64(block.vectors[t, j] > 0) << np.uint64(j % 64)
    lists = min(_MOST_LISTS, n * (n + 1) // 2, steps // 2) + 1
    start, used = np.empty(lists + 1, np.int64), np.empty(1, np.int64)
    start[0] = used[0] = 0
    pairs = np.empty((8 * lists + 4 * n, 2), np.int64)
    return PairLists(support, np.empty(lists, np.uint64), empty_table(lists), start, pairs, used)


@inline
def scan_pairs(block: Block, lists: PairLists, a: int, b: int, key: np.uint64, support: np.uint64) -> int:
    """List the pairs, from the classes of a and b, whose keys add up to `key`.

    They are written after the last cached list, and the position of their end is returned. `support` must
    have a bit for every control in which the sum is not zero.
    """
    ka, kb = block.class_of[a], block.class_of[b]
    size_a = block.class_start[ka + 1] - block.class_start[ka]
    size_b = block.class_start[kb + 1] - block.class_start[kb]
    k = ka if size_a < size_b or (size_a == size_b and ka < kb) else kb
    end = lists.start[lists.used[0]]
    for c in range(block.class_start[k], block.class_start[k + 1]):
        if lists.support[c] & ~support:
            continue
        d = find(block.table, block.keys, key - block.keys[c])
        if d >= 0 and (ka != kb or c <= d):
            lists.pairs[end, 0], lists.pairs[end, 1] = c, d
            end += 1
    return end


@leaf
def _add_list(block: Block, lists: PairLists, a: int, b: int) -> int:
    i, key = lists.used[0], block.keys[a] + block.keys[b]
    if i == len(lists.sums) or lists.start[i] + 2 * len(block.keys) > len(lists.pairs):
        for cell in range(len(lists.table)):
            lists.table[cell] = -1
        i = lists.used[0] = 0
    lists.start[i + 1] = scan_pairs(block, lists, a, b, key, lists.support[a] | lists.support[b])
    lists.table[probe(lists.table, lists.sums, key)] = i
    lists.sums[i], lists.used[0] = key, i + 1
    return i


@inline
def pair_list(block: Block, lists: PairLists, a: int, b: int) -> tuple[int, int]:
    """The range of `lists.pairs` that has every pair with the same sum as a and b, including those two."""
    i = find(lists.table, lists.sums, block.keys[a] + block.keys[b])
    if i < 0:
        i = _add_list(block, lists, a, b)
    return lists.start[i], lists.start[i + 1]
