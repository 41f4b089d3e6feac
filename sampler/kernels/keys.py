"""Linear 64-bit hash keys of count vectors, and an open-addressing hash table to look them up.

key(v) = r·v for a fixed random r, so the key of a sum is the sum of the keys. Two different vectors share a
key with probability near 2**-64. Even so, every draw is checked against its counts in plain integers.
"""

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel
from blocksynth.sampler.kernels.streams import branch_seeds


def vector_keys(vectors: np.ndarray) -> np.ndarray:
    """The key of each row."""
    multipliers = branch_seeds(np.uint64(0), np.arange(vectors.shape[1]))
    return vectors.astype(np.uint64) @ multipliers


@kernel
def empty_table(entries: int) -> np.ndarray:
    """A table with room for `entries` positions in an array of keys. Free cells hold -1."""
    size = 16
    while size < 2 * entries:
        size *= 2
    table = np.empty(size, np.int32)
    for cell in range(size):
        table[cell] = -1
    return table


@inline
def probe(table: np.ndarray, keys: np.ndarray, key: np.uint64) -> int:
    """The cell that holds the position of `key` in `keys`, or the free cell where it belongs."""
    mask = len(table) - 1
    cell = int(np.int64(key >> np.uint64(32))) & mask
    while table[cell] >= 0 and keys[table[cell]] != key:
        cell = (cell + 1) & mask
    return cell


@inline
def find(table: np.ndarray, keys: np.ndarray, key: np.uint64) -> int:
    """The position of `key` in `keys`, or -1."""
    return int(np.int64(table[probe(table, keys, key)]))


@kernel
def index_keys(keys: np.ndarray) -> np.ndarray:
    """A hash table of distinct keys, sparse enough that a miss seldom needs a second probe."""
    table = empty_table(4 * len(keys))
    for i in range(len(keys)):
        table[probe(table, keys, keys[i])] = i
    return table
