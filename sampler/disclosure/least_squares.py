"""Divide a geographic unit's histogram among its children, as near as possible to their noisy measurements.

The children are the units of the next level down. A matrix here has a row for each cell of the histogram and
a column for each child.
"""

import numpy as np

from blocksynth.sampler.kernels.jit import kernel, leaf

# In people. The estimates are rounded afterwards, so more precision would be wasted.
_TOLERANCE = 0.003
_MOST_SWEEPS = 2_000
FREE = -1


@leaf
def project(values: np.ndarray, is_open: np.ndarray, total: float) -> None:
    """Replace `values` by the nearest non-negative vector that sums to `total` and is 0 unless `is_open`.

    If `total` is FREE, the sum is not constrained. This is Michelot's method: the amount subtracted from
    every value rises until no further value falls to zero.
    """
    cut, kept = (0.0 if total == FREE else -np.inf), -1
    while total != FREE:
        above, mass = 0, 0.0
        for i in range(len(values)):
            if is_open[i] and values[i] > cut:
                above += 1
                mass += values[i]
        if above == 0 or 0 <= kept <= above:
            break
        cut, kept = (mass - total) / above, above
    for i in range(len(values)):
        values[i] = max(values[i] - cut, 0.0) if is_open[i] else 0.0


@kernel
def least_squares(
    precision: np.ndarray, evidence: np.ndarray, sums: np.ndarray, is_open: np.ndarray, totals: np.ndarray
) -> np.ndarray:
    """Minimise the sum over children of xᵀ precision x / 2 - evidenceᵀ x, by coordinate descent.

    Each row is constrained as in `project`, to add up to its entry of `sums`. With the other rows fixed, the
    best row is such a projection, so each sweep takes the rows in turn. Unless `totals` is empty, an
    augmented Lagrangian brings each child's total as near to it as possible.
    """
    cells, children = evidence.shape
    x, row = np.zeros((cells, children)), np.zeros(children)
    stiffness = precision[0, 0] / cells if len(totals) else 0.0
    # Invariant: slope is minus the gradient at x, and shortfall is totals less the sums of x's columns.
    slope, shortfall = evidence.copy(), totals.copy() if len(totals) else np.zeros(children)
    price = np.zeros(children)
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for cell in range(cells):
            for child in range(children):
                pull = slope[cell, child] + price[child] + stiffness * shortfall[child]
                row[child] = x[cell, child] + pull / (precision[cell, cell] + stiffness)
            project(row, is_open[cell], sums[cell])
            moved = max(moved, _replace_row(x, cell, row, precision, slope, shortfall))
        for child in range(len(totals)):
            price[child] += stiffness * shortfall[child]
            moved = max(moved, abs(shortfall[child]))
        if moved < _TOLERANCE:
            break
    return x


@leaf
def _replace_row(
    x: np.ndarray, cell: int, row: np.ndarray, precision: np.ndarray, slope: np.ndarray, shortfall: np.ndarray
) -> float:
    """Put `row` into x, and update `slope` and `shortfall` to match. Returns the largest change."""
    largest = 0.0
    for child in range(len(row)):
        change = row[child] - x[cell, child]
        if change != 0:
            x[cell, child] = row[child]
            shortfall[child] -= change
            largest = max(largest, abs(change))
            for other in range(len(x)):
                slope[other, child] -= precision[cell, other] * change
    return largest
