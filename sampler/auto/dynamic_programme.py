"""Direct draws by dynamic programming over the slots and what remains of the counts.

Invariant: layer i has a state for every remainder that filling the first i slots can leave, unless bounds
show that the other slots cannot use it up. A state's mass is proportional to the total weight of the ways to
reach it. A draw starts from the remainder of zero in the last layer, and samples backwards.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf, variable
from blocksynth.sampler.kernels.keys import empty_table, find, probe
from blocksynth.sampler.kernels.streams import scramble, uniform

BUILT, NO_SOLUTION, OVER_BUDGET = 0, 1, 2


class Layers(NamedTuple):
    """Room for the programme's states, reused from block to block."""

    keys: np.ndarray  # key of the households placed so far, plus a salt for the layer
    mass: np.ndarray
    cells: np.ndarray  # where each state sits in `table`, to clear it cheaply
    table: np.ndarray
    remainders: np.ndarray  # those of the current layer and the next, which take turns in its two halves
    used: np.ndarray  # one element: the number of states


def make_layers(states: int, dimensions: int) -> Layers:
    """Allocate room for up to `states` states. Having more room than a budget needs changes no result."""
    room = states + 1
    return Layers(
        np.empty(room, np.uint64),
        np.empty(room),
        np.empty(room, np.int32),
        empty_table(room),
        np.empty(2 * room * dimensions, np.int32),
        np.zeros(1, np.int64),
    )


@inline
def _salt(layer: int) -> np.uint64:
    return scramble(np.uint64(layer))


@inline
def _add_state(layers: Layers, cell: int, key: np.uint64) -> int:
    s = layers.used[0]
    layers.used[0] = s + 1
    layers.table[cell], layers.cells[s], layers.keys[s], layers.mass[s] = s, cell, key, 0.0
    return s


@leaf
def _start_layers(block: Block, layers: Layers) -> None:
    for s in range(layers.used[0]):
        layers.table[layers.cells[s]] = -1
    layers.used[0] = 0
    layers.mass[_add_state(layers, probe(layers.table, layers.keys, _salt(0)), _salt(0))] = 1.0
    for j in range(len(block.controls)):
        layers.remainders[j] = block.controls[j]


@inline
def _can_follow(block: Block, t: int, remainders: np.ndarray, at: int, reach: np.ndarray) -> bool:
    """Whether type t leaves a remainder between zero and what the later slots can reach.

    Blanks may come only last, so that each sequence of real households is counted once.
    """
    for j in range(len(reach)):
        left = remainders[at + j] - block.vectors[t, j]
        if left < 0 or left > reach[j] or (t == block.blank and left > 0):
            return False
    return True


@leaf
def _extend(
    block: Block,
    weights: np.ndarray,
    layers: Layers,
    layer: int,
    first: int,
    k: int,
    reach: np.ndarray,
    most_states: int,
) -> bool:
    """Build the next layer by adding a slot of class k to the states from `first` on.

    Returns False if that takes more than `most_states` states.
    """
    d, end, half = len(reach), layers.used[0], len(layers.remainders) // 2
    source, sink = (layer % 2) * half, (1 - layer % 2) * half
    step = _salt(layer + 1) - _salt(layer)
    for s in range(first, end):
        at = source + (s - first) * d
        for t in range(block.class_start[k], block.class_start[k + 1]):
            if not _can_follow(block, t, layers.remainders, at, reach):
                continue
            key = layers.keys[s] + block.keys[t] + step
            cell = probe(layers.table, layers.keys, key)
            child = layers.table[cell]
            if child < 0:
                if layers.used[0] > most_states:
                    return False
                child = _add_state(layers, cell, key)
                for j in range(d):
                    layers.remainders[sink + (child - end) * d + j] = (
                        layers.remainders[at + j] - block.vectors[t, j]
                    )
            layers.mass[child] += layers.mass[s] * weights[t]
    return True


@leaf
def _rescale(mass: np.ndarray, first: int, end: int) -> None:
    """Divide a layer's masses by the largest, to prevent underflow. Only their ratios matter."""
    largest = 1e-300
    for s in range(first, end):
        largest = max(largest, mass[s])
    for s in range(first, end):
        mass[s] /= largest


@inline
def _fill_reach(block: Block, most: np.ndarray, reach: np.ndarray) -> None:
    """Set `most` to each class's greatest value of each control, and `reach` to their sum over slots."""
    for j in range(len(reach)):
        reach[j] = 0
        for k in range(len(block.slots)):
            greatest = 0
            for t in range(block.class_start[k], block.class_start[k + 1]):
                greatest = max(greatest, block.vectors[t, j])
            most[k, j] = greatest
            reach[j] += block.slots[k] * greatest


@inline
def count_choices(block: Block) -> int:
    """The number of types that could fill a slot, summed over the slots."""
    choices = 0
    for k in range(len(block.slots)):
        choices += block.slots[k] * (block.class_start[k + 1] - block.class_start[k])
    return choices


@kernel
def build_layers(block: Block, weights: np.ndarray, layers: Layers, most_states: int, most_work: int) -> int:
    """Run the dynamic programme. Returns BUILT, NO_SOLUTION or OVER_BUDGET.

    Its work is the number of pairs of a state and a type that it tries. `weights` may be the block's own or
    any tilt of them.
    """
    most, reach = (
        np.empty((len(block.slots), len(block.controls)), np.int32),
        np.empty(len(block.controls), np.int64),
    )
    _fill_reach(block, most, reach)
    _start_layers(block, layers)
    first, work, layer, ahead = variable(0), 0, variable(0), count_choices(block)
    for k in range(len(block.slots)):
        tried = block.class_start[k + 1] - block.class_start[k]
        for _ in range(block.slots[k]):
            end = layers.used[0]
            for j in range(len(reach)):
                reach[j] -= most[k, j]
            work, ahead = work + (end - first) * tried, ahead - tried
            # Layers seldom shrink fast, so a programme that is heading far over budget stops early.
            hopeless = work + (end - first) * ahead // 8 > most_work
            if hopeless or not _extend(block, weights, layers, layer, first, k, reach, most_states):
                return OVER_BUDGET
            if layers.used[0] == end:
                return NO_SOLUTION
            first, layer = end, layer + 1
            _rescale(layers.mass, first, layers.used[0])
    return BUILT


@leaf
def _step_back(
    block: Block, weights: np.ndarray, layers: Layers, key: np.uint64, k: int, last: bool, stream: np.ndarray
) -> int:
    """Draw the type in a slot of class k.

    `key` is the key of the households up to and including that slot, plus the salt of the layer before it.
    """
    chosen, total = -1, 0.0
    for t in range(block.class_start[k], block.class_start[k + 1]):
        parent = find(layers.table, layers.keys, key - block.keys[t])
        if parent >= 0 and (last or t != block.blank):
            mass = layers.mass[parent] * weights[t]
            total += mass
            if chosen < 0 or uniform(stream) * total < mass:
                chosen = t
    return chosen


@leaf
def draw_from_layers(
    block: Block, weights: np.ndarray, layers: Layers, stream: np.ndarray, state: np.ndarray
) -> None:
    """Fill `state` with a draw from π, after `build_layers` returned BUILT."""
    layer, last = len(state), variable(True)
    key = layers.keys[layers.used[0] - 1] - _salt(layer)
    for k in range(len(block.slots) - 1, -1, -1):
        for _ in range(block.slots[k]):
            layer -= 1
            t = _step_back(block, weights, layers, key + _salt(layer), k, last, stream)
            state[layer] = t
            key -= block.keys[t]
            last = t == block.blank
