"""The cheapest greatest flow through a small network, by successive shortest paths."""

import numpy as np

from blocksynth.sampler.kernels.jit import kernel, leaf

SOURCE, SINK = 0, 1
_TAIL, _HEAD, _CAPACITY, _COST = range(4)
_FAR = 1 << 60


@leaf
def _shortest_paths(arcs: np.ndarray, flow: np.ndarray, distance: np.ndarray, via: np.ndarray) -> None:
    """Bellman and Ford's method. `via` gets the arc by which each node is reached, forwards or backwards."""
    for node in range(len(distance)):
        distance[node] = 0 if node == SOURCE else _FAR
    improved = True
    while improved:
        improved = False
        for a in range(len(arcs)):
            tail, head, cost = arcs[a, _TAIL], arcs[a, _HEAD], arcs[a, _COST]
            if (
                flow[a] < arcs[a, _CAPACITY]
                and distance[tail] < _FAR
                and distance[tail] + cost < distance[head]
            ):
                distance[head], via[head], improved = distance[tail] + cost, a, True
            elif flow[a] > 0 and distance[head] < _FAR and distance[head] - cost < distance[tail]:
                distance[tail], via[tail], improved = distance[head] - cost, a, True


@kernel
def cheapest_flow(arcs: np.ndarray, nodes: int) -> np.ndarray:
    """The flow on each arc. Arcs are rows of tail, head, capacity and whole cost, and form no cycle."""
    flow, distance, via = np.zeros(len(arcs), np.int64), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    while True:
        _shortest_paths(arcs, flow, distance, via)
        if distance[SINK] == _FAR:
            return flow
        amount, node = _FAR, SINK
        while node != SOURCE:
            a = via[node]
            forwards = arcs[a, _HEAD] == node
            amount = min(amount, arcs[a, _CAPACITY] - flow[a] if forwards else flow[a])
            node = arcs[a, _TAIL if forwards else _HEAD]
        node = SINK
        while node != SOURCE:
            a = via[node]
            forwards = arcs[a, _HEAD] == node
            flow[a] += amount if forwards else -amount
            node = arcs[a, _TAIL if forwards else _HEAD]
