"""Multisets, held as sorted rows of types. A *part* of one is a sub-multiset of a given size."""

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.keys import empty_table, probe
from blocksynth.sampler.kernels.streams import branch_seeds


class TooLarge(Exception):
    """A matrix would exceed its budget."""


def type_keys(types: int, family: int = 0) -> np.ndarray:
    """A random word for each type. Their sum tells multisets apart, even those that meet the same counts."""
    return branch_seeds(np.uint64(1 + family), np.arange(types))


@kernel
def number_keys(keys: np.ndarray) -> np.ndarray:
    """Number the distinct keys from 0, in order of first appearance."""
    table, distinct, n = empty_table(len(keys)), np.empty(len(keys), np.uint64), 0
    numbers = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        cell = probe(table, distinct, keys[i])
        if table[cell] < 0:
            table[cell], distinct[n] = n, keys[i]
            n += 1
        numbers[i] = table[cell]
    return numbers


@inline
def _next_part(row: np.ndarray, places: np.ndarray) -> bool:
    """Move `places` on to the next part. Of equal types it takes the first, so no part comes twice."""
    for i in range(len(places) - 1, -1, -1):
        place = places[i] + 1
        while place < len(row) and row[place] == row[places[i]]:
            place += 1
        if place + len(places) - i <= len(row):
            for j in range(i, len(places)):
                places[j] = place + j - i
            return True
    return False


@leaf
def _list_parts(
    rows: np.ndarray, places: np.ndarray, most: int, owners: np.ndarray, parts: np.ndarray
) -> int:
    """Count the parts, stopping once past `most`, and write as many as there is room for."""
    n = 0
    for owner in range(len(rows)):
        for i in range(len(places)):
            places[i] = i
        more = True
        while more and n <= most:
            if n < len(owners):
                owners[n] = owner
                for i in range(len(places)):
                    parts[n, i] = rows[owner, places[i]]
            n += 1
            more = _next_part(rows[owner], places)
    return n


def shared_parts(rows: np.ndarray, size: int, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each way to take `size` households from a row, if some other way leaves the same households behind.

    Returns the row, the types taken and the key of what is left, for each way. Raises TooLarge if there are
    more than `most` ways to consider.
    """
    places, owners, parts = np.empty(size, np.int64), np.empty(0, np.int32), np.empty((0, size), np.int32)
    n = _list_parts(rows, places, most, owners, parts)
    if n > most:
        raise TooLarge
    owners, parts = np.empty(n, np.int32), np.empty((n, size), np.int32)
    _list_parts(rows, places, most, owners, parts)
    keys = type_keys(rows.max(initial=0) + 1)
    left = keys[rows].sum(axis=1)[owners]
    for taken in parts.T:
        left -= keys[taken]
    groups = number_keys(left)
    shared = np.flatnonzero(np.bincount(groups)[groups] > 1)
    return owners[shared], parts[shared], left[shared]


def pairs_within(groups: np.ndarray) -> int:
    """The number of ordered pairs of members of the same group."""
    return int((np.bincount(groups) ** 2).sum())
