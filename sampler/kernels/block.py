"""Reduce one block's problem to the types, slots and dimensions that are still open.

Each household gets a labelled slot of its class. Over labelled slots π is the plain product of weights.
No solution is lost: a type is dropped only when bounds show that no solution holds it.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.catalog import Types
from blocksynth.sampler.kernels.jit import kernel, leaf
from blocksynth.sampler.kernels.keys import index_keys


class Block(NamedTuple):
    """The open part of a block. Types are numbered locally and sorted by class; `ids` leads back.

    `vectors` and `target` are net of each class's least value in each dimension, so all are non-negative.
    A state is an array of local types, one for each open slot, class by class.
    """

    feasible: bool  # False is a proof; True only means that the bounds found no contradiction
    forced: np.ndarray  # the catalog type of each slot that has no choice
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


@leaf
def _fits(types: Types, t: int, counts: np.ndarray) -> bool:
    for entry in range(types.entry_start[t], types.entry_start[t + 1]):
        j = types.entry_dimension[entry]
        if types.vectors[t, j] > counts[j]:
            return False
    return True


@leaf
def _list_fitting(
    types: Types, counts: np.ndarray, classes: np.ndarray, ids: np.ndarray, start: np.ndarray
) -> None:
    """Fill `ids` with the types of these classes that fit the counts, and `start` with the classes' edges."""
    n = 0
    for k in range(len(classes)):
        for t in range(types.class_start[classes[k]], types.class_start[classes[k] + 1]):
            if _fits(types, t, counts):
                ids[n] = t
                n += 1
        start[k + 1] = n


@leaf
def class_bounds(vectors: np.ndarray, start: np.ndarray, least: np.ndarray, most: np.ndarray) -> None:
    """Fill each class's least and greatest value in each dimension. No class may be empty."""
    for k in range(len(start) - 1):
        for j in range(vectors.shape[1]):
            least[k, j] = most[k, j] = vectors[start[k], j]
        for t in range(start[k] + 1, start[k + 1]):
            for j in range(vectors.shape[1]):
                least[k, j] = min(least[k, j], vectors[t, j])
                most[k, j] = max(most[k, j], vectors[t, j])


@leaf
def _slack(slots: np.ndarray, bound: np.ndarray, counts: np.ndarray, slack: np.ndarray) -> None:
    """Fill `slack` with what is left of the counts when every slot takes its class's bound."""
    for j in range(len(counts)):
        slack[j] = counts[j]
        for k in range(len(slots)):
            slack[j] -= slots[k] * bound[k, j]


@leaf
def _drop_outside(
    vectors: np.ndarray, ids: np.ndarray, start: np.ndarray, bounds: np.ndarray, slack: np.ndarray
) -> bool:
    """Drop types that leave the other slots too much or too little. True if any was dropped."""
    n, first, before = 0, 0, start[-1]
    for k in range(len(start) - 1):
        for t in range(first, start[k + 1]):
            inside = True
            for j in range(vectors.shape[1]):
                inside &= bounds[1, k, j] + slack[1, j] <= vectors[t, j] <= bounds[0, k, j] + slack[0, j]
            if inside:
                ids[n] = ids[t]
                for j in range(vectors.shape[1]):
                    vectors[n, j] = vectors[t, j]
                n += 1
        first, start[k + 1] = start[k + 1], n
    return n < before


@leaf
def _tighten(
    vectors: np.ndarray,
    ids: np.ndarray,
    start: np.ndarray,
    slots: np.ndarray,
    counts: np.ndarray,
    bounds: np.ndarray,
    slack: np.ndarray,
) -> bool:
    """Drop types until the bounds hold for all that remain. False if that proves the block infeasible."""
    while True:
        for k in range(len(slots)):
            if slots[k] < 0 or start[k] == start[k + 1]:
                return False
        class_bounds(vectors, start, bounds[0], bounds[1])
        _slack(slots, bounds[0], counts, slack[0])
        _slack(slots, bounds[1], counts, slack[1])
        for j in range(len(counts)):
            if slack[0, j] < 0 or slack[1, j] > 0:
                return False
        if not _drop_outside(vectors, ids, start, bounds, slack):
            return True


@kernel
def nonzero_positions(values: np.ndarray) -> np.ndarray:
    positions, n = np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        if values[i] != 0:
            positions[n] = i
            n += 1
    return positions[:n]


@kernel
def _open_part(
    types: Types,
    feasible: bool,
    vectors: np.ndarray,
    ids: np.ndarray,
    start: np.ndarray,
    slots: np.ndarray,
    least: np.ndarray,
    left: np.ndarray,
) -> Block:
    """Set aside classes with one type and dimensions with nothing left over."""
    classes = len(slots) if feasible else 0
    dimensions = nonzero_positions(left)
    room = start[classes]
    forced = np.empty(slots[:classes].sum(), np.int64)
    kept, class_of = np.empty(room, np.int64), np.empty(room, np.int64)
    weights, keys = np.empty(room), np.empty(room, np.uint64)
    net = np.empty((room, len(dimensions)), np.int32)
    class_start, open_slots = np.zeros(classes + 1, np.int64), np.empty(classes, np.int64)
    n = n_forced = n_classes = 0
    blank = -1
    for k in range(classes):
        if start[k + 1] - start[k] == 1:
            forced[n_forced : n_forced + slots[k]] = ids[start[k]]
            n_forced += slots[k]
            continue
        for t in range(start[k], start[k + 1]):
            kept[n], class_of[n], weights[n], keys[n] = (
                ids[t],
                n_classes,
                types.weights[ids[t]],
                types.keys[ids[t]],
            )
            for j in range(len(dimensions)):
                net[n, j] = vectors[t, dimensions[j]] - least[k, dimensions[j]]
            if ids[t] == types.blank:
                blank = n
            n += 1
        open_slots[n_classes] = slots[k]
        n_classes += 1
        class_start[n_classes] = n
    target = np.empty(len(dimensions), np.int64)
    for j in range(len(dimensions)):
        target[j] = left[dimensions[j]]
    return Block(
        feasible,
        forced[:n_forced],
        kept[:n],
        net[:n],
        weights[:n],
        keys[:n],
        index_keys(keys[:n]),
        class_of[:n],
        class_start[: n_classes + 1],
        open_slots[:n_classes],
        target,
        blank,
    )


@kernel
def reduce_block(types: Types, counts: np.ndarray, class_slots: np.ndarray) -> Block:
    """The open part of the problem Vx = counts, given the slots of each class of the catalog."""
    classes, dimensions = nonzero_positions(class_slots), nonzero_positions(counts)
    ids, start = np.empty(len(types.weights), np.int64), np.zeros(len(classes) + 1, np.int64)
    _list_fitting(types, counts, classes, ids, start)
    slots, wanted = np.empty(len(classes), np.int64), np.empty(len(dimensions), np.int64)
    vectors = np.empty((start[-1], len(dimensions)), np.int32)
    for k in range(len(classes)):
        slots[k] = class_slots[classes[k]]
    for j in range(len(dimensions)):
        wanted[j] = counts[dimensions[j]]
    for t in range(start[-1]):
        for j in range(len(dimensions)):
            vectors[t, j] = types.vectors[ids[t], dimensions[j]]
    bounds = np.empty((2, len(classes), len(dimensions)), np.int32)
    slack = np.zeros((2, len(dimensions)), np.int64)
    feasible = _tighten(vectors, ids, start, slots, wanted, bounds, slack)
    return _open_part(types, feasible, vectors, ids, start, slots, bounds[0], slack[0])


@leaf
def write_households(block: Block, state: np.ndarray, households: np.ndarray) -> None:
    """Fill `households` with the catalog type of every slot, forced or open."""
    for i in range(len(block.forced)):
        households[i] = block.forced[i]
    for i in range(len(state)):
        households[len(block.forced) + i] = block.ids[state[i]]
