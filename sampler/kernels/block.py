"""Reduce one block's problem to the types, slots and dimensions that are still open.

Each household gets a labelled slot of its class. Over labelled slots π is the plain product of weights.
No solution is lost: a type is dropped only when bounds show that no solution holds it.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel, leaf, variable
from blocksynth.sampler.kernels.keys import empty_table, probe
from blocksynth.sampler.kernels.type_index import Types


class Block(NamedTuple):
    """The open part of a block. Types are numbered locally and sorted by class; `ids` leads back.

    `vectors` and `target` are net of each class's least value in each dimension, so all are non-negative.
    A state is an array of local types, one for each open slot, class by class.
    """

    feasible: bool  # False is a proof; True only means that the bounds found no contradiction
    forced: np.ndarray  # the type_index type of each slot that has no choice
    ids: np.ndarray
    vectors: np.ndarray
    weights: np.ndarray
    keys: np.ndarray
    table: np.ndarray  # finds a local type by its key
    class_of: np.ndarray
    class_start: np.ndarray
    slots: np.ndarray  # for each class
    target: np.ndarray
    blank: int


class _Bounds(NamedTuple):
    """The classes that have slots. Class k still has the type_index types ids[first[k]:end[k]].

    Only the columns in `dimensions`, where the counts are not zero, are kept up to date.
    """

    dimensions: np.ndarray
    slots: np.ndarray
    ids: np.ndarray
    first: np.ndarray
    end: np.ndarray
    least: np.ndarray  # classes × the type_index's dimensions
    most: np.ndarray
    limits: np.ndarray  # a row for each of the following


# What is left of the counts when every slot takes its class's least, and its most; then scratch.
_SPARE, _OVER, _LOW, _HIGH, _HOLDERS = range(5)


@inline
def _keep_within(types: Types, bounds: _Bounds, k: int) -> None:
    """Drop the types of class k that are below _LOW or above _HIGH in some dimension."""
    needed, n = 0, bounds.first[k]
    for j in bounds.dimensions:
        needed += bounds.limits[_LOW, j] > 0
    for i in range(bounds.first[k], bounds.end[k]):
        t, lacking = bounds.ids[i], needed
        for entry in range(types.entry_start[t], types.entry_start[t + 1]):
            j, value = types.entry_dimension[np.uint64(entry)], types.entry_value[np.uint64(entry)]
            if value > bounds.limits[_HIGH, j]:
                lacking = 1
                break
            lacking -= 0 < bounds.limits[_LOW, j] <= value
        bounds.ids[n] = t
        n += lacking == 0
    bounds.end[k] = n


@inline
def _measure_class(types: Types, bounds: _Bounds, k: int) -> None:
    """Renew the least and most of class k, and what they leave of the counts."""
    least, most, limits = bounds.least, bounds.most, bounds.limits
    for j in bounds.dimensions:
        limits[_SPARE, j] += bounds.slots[k] * least[k, j]
        limits[_OVER, j] += bounds.slots[k] * most[k, j]
        least[k, j], most[k, j], limits[_HOLDERS, j] = limits[_HIGH, j], 0, 0
    for i in range(bounds.first[k], bounds.end[k]):
        for entry in range(types.entry_start[bounds.ids[i]], types.entry_start[bounds.ids[i] + 1]):
            j, value = types.entry_dimension[np.uint64(entry)], types.entry_value[np.uint64(entry)]
            least[k, j], most[k, j] = min(least[k, j], value), max(most[k, j], value)
            limits[_HOLDERS, j] += 1
    for j in bounds.dimensions:
        least[k, j] *= limits[_HOLDERS, j] == bounds.end[k] - bounds.first[k]
        limits[_SPARE, j] -= bounds.slots[k] * least[k, j]
        limits[_OVER, j] -= bounds.slots[k] * most[k, j]


@inline
def _set_limits(bounds: _Bounds, k: int) -> bool:
    """Set what a type of class k must hold to leave the other slots neither too much nor too little.

    True if some type does not.
    """
    cuts, limits = False, bounds.limits
    for j in bounds.dimensions:
        limits[_LOW, j] = bounds.most[k, j] + limits[_OVER, j]
        limits[_HIGH, j] = bounds.least[k, j] + limits[_SPARE, j]
        cuts |= limits[_LOW, j] > bounds.least[k, j] or limits[_HIGH, j] < bounds.most[k, j]
    return cuts


@leaf
def _tighten(types: Types, bounds: _Bounds) -> bool:
    """Drop types until the bounds hold for all that remain. False if that proves the block infeasible."""
    classes, turn, unchanged = len(bounds.slots), 0, 0
    while unchanged < classes:
        k, measured = turn % classes, turn >= classes
        unchanged += measured
        for j in bounds.dimensions:
            if bounds.limits[_SPARE, j] < 0:
                return False
        # In the first round the limits are the counts themselves.
        if not measured or _set_limits(bounds, k):
            _keep_within(types, bounds, k)
            if bounds.slots[k] < 0 or bounds.end[k] == bounds.first[k]:
                return False
            _measure_class(types, bounds, k)
            unchanged = 0
        turn += 1
    return classes > 0 or len(bounds.dimensions) == 0


@kernel
def _first_bounds(types: Types, counts: np.ndarray, class_slots: np.ndarray) -> _Bounds:
    d, classes, used = len(counts), 0, 0
    dimensions, limits = np.empty(d, np.int64), np.empty((5, d), np.int64)
    for j in range(d):
        limits[_SPARE, j] = limits[_OVER, j] = limits[_HIGH, j] = counts[j]
        limits[_LOW, j], dimensions[used] = 0, j
        used += counts[j] != 0
    for count in class_slots:
        classes += count != 0
    slots, first, end = np.empty(classes, np.int64), np.empty(classes, np.int64), np.empty(classes, np.int64)
    least, most = np.empty((classes, d), np.int64), np.empty((classes, d), np.int64)
    ids, k = np.empty(len(types.weights), np.int64), 0
    for c in range(len(class_slots)):
        if class_slots[c] != 0:
            slots[k], first[k], end[k] = class_slots[c], types.class_start[c], types.class_start[c + 1]
            for t in range(first[k], end[k]):
                ids[t] = t
            for i in range(used):
                least[k, dimensions[i]] = most[k, dimensions[i]] = 0
            k += 1
    return _Bounds(dimensions[:used], slots, ids, first, end, least, most, limits)


@kernel
def _empty_block(bounds: _Bounds, feasible: bool, blank: int) -> Block:
    """Room for the open part: classes with more than one type, and dimensions with something left over."""
    n = forced = classes = d = 0
    has_blank = False
    for k in range(len(bounds.slots) * feasible):
        size = bounds.end[k] - bounds.first[k]
        if size == 1:
            forced += bounds.slots[k]
        else:
            n, classes, has_blank = n + size, classes + 1, bounds.ids[bounds.end[k] - 1] == blank
    for j in bounds.dimensions:
        d += bounds.limits[_SPARE, j] != 0
    return Block(
        feasible,
        np.empty(forced, np.int64),
        np.empty(n, np.int64),
        np.empty((n, d), np.int32),
        np.empty(n),
        np.empty(n, np.uint64),
        empty_table(4 * n),  # sparse enough that a miss seldom needs a second probe
        np.empty(n, np.int64),
        np.empty(classes + 1, np.int64),
        np.empty(classes, np.int64),
        np.empty(d, np.int64),
        n - 1 if has_blank else -1,
    )


@inline
def _add_type(types: Types, bounds: _Bounds, k: int, t: int, block: Block, n: int) -> None:
    """Make type_index type t, of class k, the block's type n. _HOLDERS has each open dimension's column."""
    block.ids[n], block.weights[n], block.keys[n] = t, types.weights[t], types.keys[t]
    block.table[probe(block.table, block.keys, types.keys[t])] = n
    for column in range(len(block.target)):
        block.vectors[n, column] = 0
    for entry in range(types.entry_start[t], types.entry_start[t + 1]):
        j = types.entry_dimension[np.uint64(entry)]
        if bounds.limits[_SPARE, j] != 0:
            block.vectors[n, bounds.limits[_HOLDERS, j]] = types.entry_value[entry] - bounds.least[k, j]


@leaf
def _fill_block(types: Types, bounds: _Bounds, block: Block) -> None:
    n = forced = classes = column = block.class_start[0] = variable(0)
    for j in bounds.dimensions:
        if bounds.limits[_SPARE, j] != 0:
            block.target[column], bounds.limits[_HOLDERS, j] = bounds.limits[_SPARE, j], column
            column += 1
    for k in range(len(bounds.slots) * block.feasible):
        if bounds.end[k] - bounds.first[k] == 1:
            for _ in range(bounds.slots[k]):
                block.forced[forced], forced = bounds.ids[bounds.first[k]], forced + 1
            continue
        for i in range(bounds.first[k], bounds.end[k]):
            _add_type(types, bounds, k, bounds.ids[i], block, n)
            block.class_of[n], n = classes, n + 1
        block.slots[classes], block.class_start[classes + 1] = bounds.slots[k], n
        classes += 1


@kernel
def reduce_block(types: Types, counts: np.ndarray, class_slots: np.ndarray) -> Block:
    """The open part of the problem Vx = counts, given the slots of each class of the type_index."""
    bounds = _first_bounds(types, counts, class_slots)
    block = _empty_block(bounds, _tighten(types, bounds), types.blank)
    _fill_block(types, bounds, block)
    return block


@inline
def write_households(block: Block, state: np.ndarray, households: np.ndarray) -> None:
    """Fill `households` with the type_index type of every slot, forced or open."""
    for i in range(len(block.forced)):
        households[i] = block.forced[i]
    for i in range(len(state)):
        households[len(block.forced) + i] = block.ids[state[i]]
