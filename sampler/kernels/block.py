"""Reduce one block's problem to the types, slots and controls that still leave a choice.

Each household gets a numbered *slot*, which belongs to one class of types. Over assignments of types to
slots, π is the plain product of the types' weights, with no multinomial coefficient.

Invariant: no solution is lost. A type is dropped only when bounds show that no solution contains it.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel, leaf, variable
from blocksynth.sampler.kernels.keys import empty_table, probe
from blocksynth.sampler.kernels.type_index import Types


class Block(NamedTuple):
    """A reduced block: the part of its problem that is still *open*, which means that it leaves a choice.

    The block numbers its own types from 0, in order of class. These are *local* types, and `ids` gives the
    *global* type of each, which is its number in the TypeIndex. A *state* is an array with the local type of
    each open slot, in order of class.

    Each class's least value in each control has been subtracted from its `vectors`, and from `controls` once
    for each of its slots. All remain non-negative.
    """

    feasible: bool  # False proves that there is no solution; True does not prove that there is one
    forced: np.ndarray  # the global type of each slot that has no choice
    ids: np.ndarray
    vectors: np.ndarray
    weights: np.ndarray
    keys: np.ndarray
    table: np.ndarray  # finds a local type by its key
    class_of: np.ndarray
    class_start: np.ndarray
    slots: np.ndarray  # the number of slots in each class
    controls: np.ndarray  # the count that the open slots must add up to, for each open control
    blank: int  # the local type that stands for an unused slot, or -1


class _Bounds(NamedTuple):
    """Working state of the reduction, over the classes that have slots.

    Class k still has the global types ids[first[k]:end[k]]. Only the controls in `dimensions`, those whose
    counts are not zero, are kept up to date.
    """

    dimensions: np.ndarray
    slots: np.ndarray
    ids: np.ndarray
    first: np.ndarray
    end: np.ndarray
    least: np.ndarray  # classes × all controls: the least value among the class's types
    most: np.ndarray
    limits: np.ndarray  # a row for each of the following


# _SPARE is what is left of each count when every slot takes its class's least value, and _OVER when every
# slot takes its greatest. The other rows are scratch space.
_SPARE, _OVER, _LOW, _HIGH, _HOLDERS = range(5)


@inline
def _keep_within(types: Types, bounds: _Bounds, k: int) -> None:
    """Drop the types of class k that are below _LOW or above _HIGH in some control."""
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
    """Recompute the least and greatest values of class k, and update _SPARE and _OVER to match."""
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
    """Set _LOW and _HIGH to the range of a type of class k that lets the other slots meet the counts.

    Returns whether some type of the class is outside that range.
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
    """Allocate the open part: classes with more than one type, and controls with a count left over."""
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
    """Make global type t, of class k, the local type n. _HOLDERS gives each open control's column."""
    block.ids[n], block.weights[n], block.keys[n] = t, types.weights[t], types.keys[t]
    block.table[probe(block.table, block.keys, types.keys[t])] = n
    for column in range(len(block.controls)):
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
            block.controls[column], bounds.limits[_HOLDERS, j] = bounds.limits[_SPARE, j], column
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
    """The open part of the problem Vx = counts, given the number of slots in each class of types."""
    bounds = _first_bounds(types, counts, class_slots)
    block = _empty_block(bounds, _tighten(types, bounds), types.blank)
    _fill_block(types, bounds, block)
    return block


@inline
def write_households(block: Block, state: np.ndarray, households: np.ndarray) -> None:
    """Fill `households` with the global type of every slot, forced or open."""
    for i in range(len(block.forced)):
        households[i] = block.forced[i]
    for i in range(len(state)):
        households[len(block.forced) + i] = block.ids[state[i]]
