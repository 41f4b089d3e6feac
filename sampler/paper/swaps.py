"""The paper's Z(z): all multisets of up to four types that have the same sum as z, found by their hash keys.

Invariant: a list is in increasing order of types, whichever z first asked for it. So the cache of lists never
changes a draw.
"""

import math
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.keys import empty_table, find, probe

WIDEST = 4
_OPTIONS_PER_LIST = 8


class Swaps(NamedTuple):
    """List i is options[start[i]:start[i + 1]], each row in increasing order."""

    sums: np.ndarray
    table: np.ndarray
    start: np.ndarray
    options: np.ndarray
    weights: np.ndarray  # each option's product of weights, over the largest in its list
    used: np.ndarray  # one element: the number of lists
    log_weights: np.ndarray  # of the types
    candidates: np.ndarray  # scratch, as is the rest: for each place in z, the types that could fill it
    tried: np.ndarray
    total: np.ndarray


def make_swaps(block: Block, room: int) -> Swaps:
    """An empty cache with room for about `room` options."""
    lists = room // _OPTIONS_PER_LIST + 1
    return Swaps(
        sums=np.empty(lists, np.uint64),
        table=empty_table(lists),
        start=np.zeros(lists + 1, np.int64),
        options=np.empty((room, WIDEST), np.int32),
        weights=np.empty(room),
        used=np.zeros(1, np.int64),
        log_weights=np.log(block.weights),
        candidates=np.empty((WIDEST, len(block.weights) + 1), np.int32),
        tried=np.empty(WIDEST, np.int64),
        total=np.empty(len(block.controls), np.int64),
    )


@leaf
def _list_candidates(block: Block, swaps: Swaps, z: np.ndarray, size: int) -> None:
    """For each place but the last, the types of its class that fit within z's sum, ended by -1."""
    total = swaps.total
    for j in range(len(total)):
        total[j] = 0
        for place in range(size):
            total[j] += block.vectors[z[place], j]
    for place in range(size - 1):
        k, n = block.class_of[z[place]], 0
        for t in range(block.class_start[k], block.class_start[k + 1]):
            j = 0
            while j < len(total) and block.vectors[t, j] <= total[j]:
                j += 1
            if j == len(total):
                swaps.candidates[place, n] = t
                n += 1
        swaps.candidates[place, n] = -1


@inline
def _advance(swaps: Swaps, places: int) -> bool:
    """Move `tried` on like an odometer. False once it has been all the way round."""
    for place in range(places - 1, -1, -1):
        swaps.tried[place] += 1
        if swaps.candidates[place, swaps.tried[place]] >= 0:
            return True
        swaps.tried[place] = 0
    return False


@leaf
def _list_options(block: Block, swaps: Swaps, key: np.uint64, size: int, end: int) -> int:
    """Write the multisets with this key from position `end` on, finding the last type of each by its key.

    Returns the new end, or -1 if the cache is full.
    """
    for place in range(size - 1):
        swaps.tried[place] = 0
    while end < len(swaps.options):
        rest, previous, ordered = key, 0, True
        for place in range(size - 1):
            t = swaps.options[end, place] = swaps.candidates[place, swaps.tried[place]]
            ordered &= previous <= t
            rest, previous = rest - block.keys[t], t
        if ordered:
            last = swaps.options[end, size - 1] = find(block.table, block.keys, rest)
            end += last >= previous
        if not _advance(swaps, size - 1):
            return end
    return -1


@leaf
def _weigh(swaps: Swaps, size: int, first: int, end: int) -> None:
    top = -np.inf
    for option in range(first, end):
        swaps.weights[option] = 0.0
        for place in range(size):
            swaps.weights[option] += swaps.log_weights[swaps.options[option, place]]
        top = max(top, swaps.weights[option])
    for option in range(first, end):
        swaps.weights[option] = math.exp(swaps.weights[option] - top)


@leaf
def _add_list(block: Block, swaps: Swaps, z: np.ndarray, size: int, key: np.uint64) -> int:
    i = swaps.used[0]
    if i == len(swaps.sums):
        return -1
    _list_candidates(block, swaps, z, size)
    end = _list_options(block, swaps, key, size, swaps.start[i])
    if end < 0:
        return -1
    _weigh(swaps, size, swaps.start[i], end)
    swaps.table[probe(swaps.table, swaps.sums, key)] = i
    swaps.sums[i], swaps.start[i + 1], swaps.used[0] = key, end, i + 1
    return i


@inline
def swap_list(block: Block, swaps: Swaps, z: np.ndarray, size: int) -> int:
    """The list for the types z[:size], which are in increasing order; -1 if the cache is full."""
    key = np.uint64(0)
    for place in range(size):
        key += block.keys[z[place]]
    i = find(swaps.table, swaps.sums, key)
    return i if i >= 0 else _add_list(block, swaps, z, size, key)
