"""A decision diagram of multisets: each path from the root to END is one multiset, and no two are equal.

A node has two edges. TAKE adds COPIES households of the node's TYPE, and SKIP goes on to a later type. An
edge to DEAD leads to no multiset. Invariant: a node's children have lower numbers than it has.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel

DEAD, END, FIRST_NODE = 0, 1, 2
TYPE, COPIES, TAKE, SKIP = range(4)


class Diagram(NamedTuple):
    nodes: np.ndarray  # a row of TYPE, COPIES, TAKE and SKIP for each node
    root: int


@inline
def set_node(nodes: np.ndarray, node: int, t: int, copies: int, take: int, skip: int) -> None:
    nodes[node, TYPE], nodes[node, COPIES], nodes[node, TAKE], nodes[node, SKIP] = t, copies, take, skip


@kernel
def fill_slots(order: np.ndarray, class_start: np.ndarray, slots: np.ndarray) -> Diagram:
    """The diagram of every way to fill the slots, ignoring the counts. `order` lists the types by class."""
    size = FIRST_NODE
    for k in range(len(slots)):
        size += slots[k] * (class_start[k + 1] - class_start[k])
    nodes, node, after = np.zeros((size, 4), np.int32), FIRST_NODE, END
    for k in range(len(slots) - 1, -1, -1):
        last = class_start[k + 1] - 1
        for i in range(last, class_start[k] - 1, -1):
            for left in range(1, slots[k] + 1):
                if i == last:
                    set_node(nodes, node, order[i], left, after, DEAD)
                else:
                    set_node(nodes, node, order[i], 1, node - 1 if left > 1 else after, node - slots[k])
                node += 1
        after = node - 1
    return Diagram(nodes, after)


@kernel
def count_paths(diagram: Diagram) -> float:
    paths = np.zeros(len(diagram.nodes))
    paths[END] = 1.0
    for node in range(FIRST_NODE, len(paths)):
        paths[node] = paths[diagram.nodes[node, TAKE]] + paths[diagram.nodes[node, SKIP]]
    return paths[diagram.root]
