"""Restrict a diagram to the paths that meet one more control, keeping only the cheapest nodes.

Each node is split into *cells*, one for each amount by which a path may still fall short of the count there.
One sweep up the diagram and one sweep down give the cost of the cheapest path through every cell.

Invariant: a multiset is never lost if it meets the controls so far and costs less than the returned
*ceiling*.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.paper.diagram import (
    COPIES,
    DEAD,
    END,
    FIRST_NODE,
    SKIP,
    TAKE,
    TYPE,
    Diagram,
    set_node,
)

_FAR = 1 << 60
_BINS, _BIN_WIDTH = 2048, 1 / 32
_CELLS_PER_NODE = 32


class Cells(NamedTuple):
    """A node has a cell for each amount from `low` to `high`, from position `start` onwards."""

    low: np.ndarray
    high: np.ndarray
    start: np.ndarray
    amount: np.ndarray  # what taking the node adds to the count


@leaf
def _bound_by_descendants(nodes: np.ndarray, column: np.ndarray, cells: Cells) -> None:
    low, high = cells.low, cells.high
    low[DEAD], high[DEAD], low[END], high[END] = _FAR, -_FAR, 0, 0
    for node in range(FIRST_NODE, len(nodes)):
        amount = cells.amount[node] = np.int64(nodes[node, COPIES]) * column[nodes[node, TYPE]]
        low[node] = min(low[nodes[node, TAKE]] + amount, low[nodes[node, SKIP]])
        high[node] = max(high[nodes[node, TAKE]] + amount, high[nodes[node, SKIP]])


@kernel
def _lay_out(diagram: Diagram, column: np.ndarray, total: int) -> Cells:
    """Cells for the amounts that both the paths to a node and the paths from it allow."""
    nodes, n = diagram.nodes, len(diagram.nodes)
    cells = Cells(
        np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n + 1, np.int64), np.zeros(n, np.int64)
    )
    _bound_by_descendants(nodes, column, cells)
    least, most = np.full(n, _FAR), np.full(n, -_FAR)
    least[diagram.root] = most[diagram.root] = total
    for node in range(n - 1, END, -1):
        low = cells.low[node] = max(cells.low[node], least[node])
        high = cells.high[node] = min(cells.high[node], most[node])
        if low <= high:
            take, skip, amount = nodes[node, TAKE], nodes[node, SKIP], cells.amount[node]
            least[take], most[take] = min(least[take], low - amount), max(most[take], high - amount)
            least[skip], most[skip] = min(least[skip], low), max(most[skip], high)
    for node in range(n):
        cells.start[node + 1] = cells.start[node] + max(cells.high[node] - cells.low[node] + 1, 0)
    return cells


@inline
def _cell(cells: Cells, node: int, lacking: int) -> int:
    """The node's cell for this amount. If it has none, a spare last cell that no path can leave."""
    if cells.low[node] <= lacking <= cells.high[node]:
        return cells.start[node] + lacking - cells.low[node]
    return cells.start[len(cells.low)]


@leaf
def _sweep_up(
    nodes: np.ndarray, costs: np.ndarray, cells: Cells, rest: np.ndarray, taken: np.ndarray
) -> None:
    """Fill in the least cost from each cell to the end: `rest` by either edge, `taken` by taking."""
    rest[_cell(cells, END, 0)], rest[_cell(cells, DEAD, 0)] = 0.0, np.inf
    for node in range(FIRST_NODE, len(nodes)):
        cost, cell = nodes[node, COPIES] * costs[nodes[node, TYPE]], cells.start[node]
        take, skip, amount = nodes[node, TAKE], nodes[node, SKIP], cells.amount[node]
        for lacking in range(cells.low[node], cells.high[node] + 1):
            taken[cell] = cost + rest[_cell(cells, take, lacking - amount)]
            rest[cell] = min(taken[cell], rest[_cell(cells, skip, lacking)])
            cell += 1


@leaf
def _sweep_down(
    nodes: np.ndarray, costs: np.ndarray, cells: Cells, root: int, spent: np.ndarray, taken: np.ndarray
) -> None:
    """Add to `taken` the least cost from the root's cell, which makes it the cost of a whole path."""
    for cell in range(len(spent)):
        spent[cell] = np.inf
    spent[root] = 0.0
    for node in range(len(nodes) - 1, END, -1):
        cost, cell = nodes[node, COPIES] * costs[nodes[node, TYPE]], cells.start[node]
        take, skip, amount = nodes[node, TAKE], nodes[node, SKIP], cells.amount[node]
        for lacking in range(cells.low[node], cells.high[node] + 1):
            taking, skipping = _cell(cells, take, lacking - amount), _cell(cells, skip, lacking)
            spent[taking] = min(spent[taking], spent[cell] + cost)
            spent[skipping] = min(spent[skipping], spent[cell])
            taken[cell] += spent[cell]
            cell += 1


@kernel
def _lower_ceiling(taken: np.ndarray, best: float, ceiling: float, room: int) -> float:
    """A ceiling, no higher than the present one, such that at most `room` cells cost less."""
    histogram = np.zeros(_BINS + 1, np.int64)
    for cost in taken:
        if cost < ceiling:
            histogram[int(min((cost - best) / _BIN_WIDTH, _BINS))] += 1
    for i in range(len(histogram)):
        room -= histogram[i]
        if room < 0:
            return best + i * _BIN_WIDTH
    return ceiling


@kernel
def _keep(
    nodes: np.ndarray, cells: Cells, root: int, taken: np.ndarray, ceiling: float, room: int
) -> Diagram:
    """Make a node of each cell whose TAKE edge costs less than the ceiling.

    An edge into any other cell is redirected to where that cell's SKIP edge leads.
    """
    kept, n = np.empty((FIRST_NODE + min(room, len(taken)), 4), np.int32), FIRST_NODE
    becomes = np.empty(len(taken), np.int32)
    becomes[_cell(cells, END, 0)], becomes[_cell(cells, DEAD, 0)] = END, DEAD
    for node in range(FIRST_NODE, len(nodes)):
        cell = cells.start[node]
        for lacking in range(cells.low[node], cells.high[node] + 1):
            becomes[cell] = becomes[_cell(cells, nodes[node, SKIP], lacking)]
            if taken[cell] < ceiling and n < len(kept):
                take = becomes[_cell(cells, nodes[node, TAKE], lacking - cells.amount[node])]
                set_node(kept, n, nodes[node, TYPE], nodes[node, COPIES], take, becomes[cell])
                becomes[cell], n = n, n + 1
            cell += 1
    return Diagram(kept[:n], int(np.int64(becomes[root])))


@kernel
def refine(
    diagram: Diagram, costs: np.ndarray, column: np.ndarray, total: int, ceiling: float, room: int
) -> tuple[Diagram, float]:
    """The paths on which `column` adds up to `total`, in at most `room` nodes, and the new ceiling."""
    nodes, cells = diagram.nodes, _lay_out(diagram, column, total)
    size, root = cells.start[-1], _cell(cells, diagram.root, total)
    nothing = Diagram(nodes[:FIRST_NODE], int(np.int64(DEAD)))
    if size > _CELLS_PER_NODE * room:
        return nothing, 0.0
    scratch, taken = np.empty(size + 1), np.empty(size + 1)
    _sweep_up(nodes, costs, cells, scratch, taken)
    best = scratch[root]
    if best >= ceiling:
        return nothing, ceiling
    _sweep_down(nodes, costs, cells, root, scratch, taken)
    ceiling = _lower_ceiling(taken[cells.start[FIRST_NODE] : size], best, ceiling, room)
    return _keep(nodes, cells, root, taken, ceiling, room), ceiling
