"""The best N solutions of a block by the paper's objective L(x) = Σ x·log p, found without an ILP solver.

A diagram of all ways to fill the slots is restricted to meet the controls one at a time (refine.py), and its
paths are listed best first (ranking.py). Every path that is pruned on the way costs at least a known ceiling.
So if N solutions cost less than the ceiling, they are provably the best. Otherwise the search starts again
with room for more nodes.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.paper.costs import QUANTUM, type_costs
from blocksynth.sampler.paper.diagram import DEAD, Diagram, count_paths, fill_slots
from blocksynth.sampler.paper.ranking import cheapest_paths
from blocksynth.sampler.paper.refine import refine

TOP_N, MOST_NODES = 5_000, 128_000
_FIRST_ROOM, _GROWTH = 2_000, 4
_MOST_ENTRIES = 1 << 28  # of the listed states: a gibibyte


class Best(NamedTuple):
    """Distinct solutions, best first.

    Unless the search was cut short, they are the best N, or all of the block's solutions if it has fewer.
    """

    states: np.ndarray
    cut_short: bool


def best_solutions(block: Block, top_n: int, most_nodes: int = MOST_NODES) -> Best:
    """Up to `top_n` states of the block, from diagrams of at most `most_nodes` nodes."""
    slots = int(block.slots.sum())
    if not block.feasible or slots == 0:
        return Best(np.empty((int(block.feasible), slots), np.int32), False)
    states = np.empty((0, slots), np.int32)
    if block.slots @ np.diff(block.class_start) > 8 * most_nodes:
        return Best(states, True)
    costs = type_costs(block)
    # Costly types come first: few of them are ever taken, so the diagram stays narrow for longer.
    fillings = fill_slots(np.lexsort((-costs, block.class_of)), block.class_start, block.slots)
    enough = np.inf
    for room in _rooms(most_nodes):
        diagram, ceiling = _meet_counts(block, fillings, costs, enough, room)
        paths = min(count_paths(diagram), top_n)
        listed, last = int(min(paths, _MOST_ENTRIES // slots)), np.inf
        if listed and listed >= len(states):
            states, last = cheapest_paths(diagram, costs, slots, listed)
        if listed < paths:
            break
        if ceiling == np.inf or (listed == top_n and last <= ceiling):
            return Best(states, False)
        if listed == top_n:
            enough = min(enough, last + QUANTUM)
    return Best(states, True)


def _rooms(most_nodes: int) -> list[int]:
    rooms = [min(_FIRST_ROOM, most_nodes)]
    while rooms[-1] < most_nodes:
        rooms.append(min(rooms[-1] * _GROWTH, most_nodes))
    return rooms


def _meet_counts(
    block: Block, diagram: Diagram, costs: np.ndarray, ceiling: float, room: int
) -> tuple[Diagram, float]:
    """A diagram whose paths are all solutions, and a ceiling such that it has every cheaper solution."""
    diagram, ceiling = refine(diagram, costs, np.zeros(len(costs), np.int32), 0, ceiling, room)
    # Small counts go first. They split nodes the least, and the costs predict their effect the worst.
    for j in np.argsort(block.controls, kind="stable"):
        if diagram.root == DEAD:
            break
        diagram, ceiling = refine(
            diagram, costs, block.vectors[:, j].copy(), block.controls[j], ceiling, room
        )
    return diagram, ceiling
