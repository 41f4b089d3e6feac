"""An approximate Cholesky factor of a graph's Laplacian, after Kyng and Sachdeva.

Eliminating a vertex joins all of its neighbours to each other. That clique is replaced by a random tree
with the same expected weights, so the graph never gains edges. The factor is a good preconditioner however
many orders of magnitude the weights span, as they do for the simple chain at large γ.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.streams import open_stream, uniform


class Factor(NamedTuple):
    """When vertex v was eliminated, it had neighbours[start[v]:start[v + 1]], with `shares` of its degree."""

    start: np.ndarray
    neighbours: np.ndarray
    shares: np.ndarray
    degrees: np.ndarray


class _Edges(NamedTuple):
    """A linked list of edges for each vertex, ended by -1. An edge is in the list of its lower vertex."""

    first: np.ndarray
    following: np.ndarray
    upper: np.ndarray
    weights: np.ndarray


@inline
def _link(edges: _Edges, edge: int, a: int, b: int, weight: float) -> None:
    edges.upper[edge], edges.weights[edge] = max(a, b), weight
    edges.following[edge], edges.first[min(a, b)] = edges.first[min(a, b)], edge


@leaf
def _gather(edges: _Edges, v: int, place: np.ndarray, own: np.ndarray) -> int:
    """Put v's edges in `own`, lightest first, merging parallel ones. Leaves `place` all -1, as found."""
    n, edge = 0, edges.first[v]
    while edge >= 0:
        if place[edges.upper[edge]] < 0:
            place[edges.upper[edge]] = own[n] = edge
            n += 1
        else:
            edges.weights[place[edges.upper[edge]]] += edges.weights[edge]
        edge = edges.following[edge]
    for i in range(n):
        place[edges.upper[own[i]]] = -1
    _sort(own, n, edges.weights)
    return n


@inline
def _sort(items: np.ndarray, n: int, values: np.ndarray) -> None:
    """Shell's sort of items[:n] by value: it needs no memory, and most lists are short."""
    gap = n
    while gap > 1:
        gap = max(gap * 5 // 16, 1)
        for i in range(gap, n):
            item, j = items[i], i
            while j >= gap and values[items[j - gap]] > values[item]:
                items[j], j = items[j - gap], j - gap
            items[j] = item


@leaf
def _eliminate(edges: _Edges, own: np.ndarray, n: int, totals: np.ndarray, stream: np.ndarray) -> None:
    """Turn each edge but the heaviest into one from its neighbour to a later one, picked by weight."""
    for i in range(n - 1):
        later = totals[n - 1] - totals[i]
        mark, low, high = totals[i] + uniform(stream) * later, i + 1, n - 1
        while low < high:
            middle = (low + high) >> 1
            low, high = (low, middle) if totals[middle] > mark else (middle + 1, high)
        weight = edges.weights[own[i]] * (later / totals[n - 1])
        _link(edges, own[i], edges.upper[own[i]], edges.upper[own[low]], weight)


@kernel
def _factorise(edges: _Edges, lower: np.ndarray, factor: Factor, stream: np.ndarray) -> bool:
    """Eliminate the vertices in order. False if `factor` runs out of room."""
    vertices = len(edges.first)
    place, own, totals = np.full(vertices, -1), np.empty(vertices, np.int64), np.empty(vertices)
    for edge in range(len(lower)):
        _link(edges, edge, lower[edge], edges.upper[edge], edges.weights[edge])
    for v in range(vertices):
        n, at, degree = _gather(edges, v, place, own), factor.start[v], 0.0
        if at + n > len(factor.shares):
            return False
        for i in range(n):
            degree += edges.weights[own[i]]
            totals[i] = degree
        for i in range(n):
            factor.neighbours[at + i], factor.shares[at + i] = (
                edges.upper[own[i]],
                edges.weights[own[i]] / degree,
            )
        factor.start[v + 1], factor.degrees[v] = at + n, degree
        _eliminate(edges, own, n, totals, stream)
    return True


def factorise(upper: sparse.coo_array) -> Factor:
    """The factor of a connected graph, given the upper triangle of its weights. The same on every call."""
    vertices, room = upper.shape[0], 8 * upper.nnz
    while True:
        first, following = np.full(vertices, -1, np.int32), np.empty(upper.nnz, np.int32)
        edges = _Edges(first, following, upper.col.astype(np.int32), upper.data.copy())
        factor = Factor(
            np.zeros(vertices + 1, np.int64), np.empty(room, np.int32), np.empty(room), np.empty(vertices)
        )
        if _factorise(edges, upper.row.astype(np.int32), factor, open_stream(np.uint64(0), 0)):
            return factor
        room *= 4


@leaf
def solve(factor: Factor, b: np.ndarray) -> None:
    """Replace b, which adds up to zero, by a rough solution of Lx = b whose last entry is zero."""
    for v in range(len(b)):
        for i in range(factor.start[v], factor.start[v + 1]):
            b[factor.neighbours[i]] += factor.shares[i] * b[v]
    for v in range(len(b) - 1, -1, -1):
        value = b[v] / factor.degrees[v] if factor.degrees[v] > 0.0 else 0.0
        for i in range(factor.start[v], factor.start[v + 1]):
            value += factor.shares[i] * b[factor.neighbours[i]]
        b[v] = value
