"""Round a parent's estimates to whole people. Matrices are cells by children, as in `least_squares`."""

import numpy as np

from blocksynth.sampler.kernels.jit import kernel, leaf


@kernel
def apportion(shares: np.ndarray, total: int, least: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """The integers nearest to `shares` that sum to `total`: at least `least` if open, and otherwise 0."""
    whole = np.zeros(len(shares), np.int64)
    for i in range(len(shares)):
        whole[i] = max(int(shares[i] + 0.5), least[i]) if is_open[i] else 0
        total -= whole[i]
    step = 1 if total > 0 else -1
    for _ in range(abs(total)):
        best, most = -1, -np.inf
        for i in range(len(shares)):
            if is_open[i] and whole[i] + step >= least[i] and step * (shares[i] - whole[i]) > most:
                best, most = i, step * (shares[i] - whole[i])
        whole[best] += step
    return whole


@kernel
def round_children(
    x: np.ndarray, sums: np.ndarray, starts: np.ndarray, least: np.ndarray, is_open: np.ndarray
) -> np.ndarray:
    """Round x to integers so that each row adds up to its entry of `sums`.

    Rows `starts[k]` to `starts[k + 1]` are the cells of one kind of quarters. In those, each child must have
    at least `least[k]` people, and may have none unless `is_open[k]`. The people of each kind of quarters are
    divided among the children first, and its cells are then adjusted to agree. Households come last and
    absorb the rounding errors of the group quarters, so that each child's total stays near its total in x.
    """
    children = x.shape[1]
    whole, none = np.zeros(x.shape, np.int64), np.zeros(children, np.int64)
    owed = np.zeros(children)
    for kind in range(len(least) - 1, -1, -1):
        first, end = starts[kind], starts[kind + 1]
        shares, total = owed.copy() if kind == 0 else np.zeros(children), 0
        surplus = np.zeros(children, np.int64)
        for cell in range(first, end):
            row = apportion(x[cell], sums[cell], none, is_open[kind])
            total += sums[cell]
            for child in range(children):
                whole[cell, child] = row[child]
                surplus[child] += row[child]
                shares[child] += x[cell, child]
        people = apportion(shares, total, least[kind], is_open[kind])
        for child in range(children):
            owed[child] += shares[child] - people[child]
            surplus[child] -= people[child]
        while _move_one(x[first:end], whole[first:end], surplus):
            pass
    return whole


@leaf
def _move_one(x: np.ndarray, whole: np.ndarray, surplus: np.ndarray) -> bool:
    """Move one person from a child with too many to one with too few, in the cell that stays nearest to x.

    Returns False if there is no such move.
    """
    best, gain = (-1, -1, -1), -np.inf
    for cell in range(len(x)):
        giver, taker, over, under = -1, -1, -np.inf, -np.inf
        for child in range(len(surplus)):
            gap = whole[cell, child] - x[cell, child]
            if surplus[child] > 0 and whole[cell, child] > 0 and gap > over:
                giver, over = child, gap
            elif surplus[child] < 0 and -gap > under:
                taker, under = child, -gap
        if over + under > gain:
            best, gain = (cell, giver, taker), over + under
    cell, giver, taker = best
    if cell < 0:
        return False
    whole[cell, giver] -= 1
    whole[cell, taker] += 1
    surplus[giver] -= 1
    surplus[taker] += 1
    return True
