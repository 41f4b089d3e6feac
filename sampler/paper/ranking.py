"""List a diagram's paths in order of increasing cost.

The least cost from each node to the end is known, so a path can always be completed without backtracking.
Each edge that a path does not follow goes on a heap, with the cost of the cheapest path that branches off
there. Invariant: the top of the heap is the cheapest path that has not yet been listed.
"""

import heapq

import numpy as np

from blocksynth.sampler.kernels.jit import kernel
from blocksynth.sampler.paper.diagram import COPIES, DEAD, END, FIRST_NODE, SKIP, TAKE, TYPE, Diagram


@kernel
def _turns(nodes: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each node, the least cost to the end, and how much more skipping costs than taking."""
    rest, regret = np.empty(len(nodes)), np.empty(len(nodes))
    rest[DEAD], rest[END] = np.inf, 0.0
    for node in range(FIRST_NODE, len(nodes)):
        taking = nodes[node, COPIES] * costs[nodes[node, TYPE]] + rest[nodes[node, TAKE]]
        skipping = rest[nodes[node, SKIP]]
        rest[node], regret[node] = min(taking, skipping), skipping - taking
    return rest, regret


@kernel
def cheapest_paths(diagram: Diagram, costs: np.ndarray, slots: int, wanted: int) -> tuple[np.ndarray, float]:
    """The states of the `wanted` cheapest paths, which must exist, and the cost of the last.

    Equal types are next to each other in a state.
    """
    nodes, states = diagram.nodes, np.empty((wanted, slots), np.int32)
    rest, regret = _turns(nodes, costs)
    cost = rest[diagram.root]
    # An entry has a path's cost, its prefix, and the node at which it branches off. The prefix packs into one
    # integer the row of an earlier path and the number of slots to copy from that row.
    heap = [(cost, 0, diagram.root)]
    for row in range(wanted):
        cost, prefix, node = heapq.heappop(heap)
        parent, filled = divmod(prefix, slots + 1)
        for i in range(filled):
            states[row, i] = states[parent, i]
        turning = row > 0
        while node != END:
            if not turning and abs(regret[node]) < np.inf:
                heapq.heappush(heap, (cost + abs(regret[node]), row * (slots + 1) + filled, node))
            if (regret[node] >= 0.0) != turning:
                for _ in range(nodes[node, COPIES]):
                    states[row, filled] = nodes[node, TYPE]
                    filled += 1
                node = nodes[node, TAKE]
            else:
                node = nodes[node, SKIP]
            turning = False
    return states, cost
