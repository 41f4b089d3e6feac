"""Share a parent's cells among its children, as near to their noisy measurements as can be.

A matrix here has a row for each cell and a column for each child.
"""

import numpy as np

from blocksynth.sampler.kernels.jit import kernel, leaf

# In people. Rounding follows, and hides anything finer.
_TOLERANCE = 0.003
_MOST_SWEEPS = 2_000
FREE = -1


@leaf
def project(values: np.ndarray, is_open: np.ndarray, total: float) -> None:
    """Make `values` the nearest that are not negative, are 0 unless open, and sum to `total` unless FREE.

    Michelot's method: the amount taken off each only rises, until it drops no further value.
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
    """Minimise the sum over children of xᵀ precision x / 2 - evidenceᵀ x, with each row as `project` has it.

    Children keep `totals` unless that is empty, or come as near as they can, by an augmented Lagrangian.
    With the other rows fixed, the best row is a projection, so each sweep takes the rows in turn.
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
    """Returns the largest change."""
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
