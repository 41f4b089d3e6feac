"""Exponential tilting: reweight the types so that independent draws meet the counts on average.

Invariant: the weights p·exp(θ·v) give the same π for any θ, because θ·Σv is the same in every solution.

Newton's method minimises the convex function F(θ) = Σ slots·log Z(θ) − θ·c, where the sum is over classes, Z
is a class's total tilted weight and c is the counts. Its gradient is the expected totals less the counts. F
is never below the log-weight of any solution. So if F falls below the least log-weight that a solution could
have, there is no solution.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf

_MOST_ITERATIONS = 60
# Tolerances on the Newton decrement: the squared Mahalanobis distance from the expected totals to the counts.
_CLOSE, _ROUGH = 1e-3, 0.1


class Entries(NamedTuple):
    """The non-zero entries of a block's vectors. Type t owns positions start[t] to start[t + 1]."""

    start: np.ndarray
    dimension: np.ndarray
    value: np.ndarray


class Tilt(NamedTuple):
    feasible: bool  # False proves that there is no solution
    shares: np.ndarray  # tilted weights, adding up to 1 in each class
    variance: np.ndarray  # of each total, over independent draws
    blank_factor: float  # on the blank's weight, if there is one


@kernel
def _list_entries(vectors: np.ndarray) -> Entries:
    start = np.empty(len(vectors) + 1, np.uint64)
    dimension, value = np.empty(vectors.size, np.uint64), np.empty(vectors.size)
    n = start[0] = 0
    for t in range(len(vectors)):
        for j in range(vectors.shape[1]):
            dimension[n], value[n] = j, vectors[t, j]
            n += vectors[t, j] != 0
        start[t + 1] = n
    return Entries(start, dimension, value)


@leaf
def _evaluate(
    block: Block, entries: Entries, logs: np.ndarray, theta: np.ndarray, shares: np.ndarray
) -> float:
    """Return F(θ), and fill `shares` with the tilted weights at θ."""
    total = 0.0
    for j in range(len(theta)):
        total -= theta[j] * block.controls[j]
    for k in range(len(block.slots)):
        members = range(block.class_start[k], block.class_start[k + 1])
        top, z = -np.inf, 0.0
        for t in members:
            score = logs[t]
            for e in range(entries.start[t], entries.start[t + 1]):
                score += theta[entries.dimension[e]] * entries.value[e]
            shares[t], top = score, max(top, score)
        for t in members:
            shares[t] = np.exp(shares[t] - top)
            z += shares[t]
        for t in members:
            shares[t] /= z
        total += block.slots[k] * (top + np.log(z))
    return total


@leaf
def _moments(
    block: Block,
    entries: Entries,
    shares: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    mean: np.ndarray,
) -> None:
    """Fill F's gradient, and the lower triangle of its Hessian: the covariance of the totals."""
    d = len(block.controls)
    for i in range(d):
        gradient[i] = -block.controls[i]
        for j in range(i + 1):
            hessian[i, j] = 0.0
    for k in range(len(block.slots)):
        for i in range(d):
            mean[i] = 0.0
        for t in range(block.class_start[k], block.class_start[k + 1]):
            for e in range(entries.start[t], entries.start[t + 1]):
                i, part = entries.dimension[e], shares[t] * entries.value[e]
                mean[i] += part
                for f in range(entries.start[t], e + np.uint64(1)):
                    hessian[i, entries.dimension[f]] += block.slots[k] * part * entries.value[f]
        for i in range(d):
            gradient[i] += block.slots[k] * mean[i]
            for j in range(i + 1):
                hessian[i, j] -= block.slots[k] * mean[i] * mean[j]


@leaf
def _solve_damped(hessian: np.ndarray, damping: float, gradient: np.ndarray, step: np.ndarray) -> None:
    """Solve (H + damping·I)·step = gradient by Cholesky's method, overwriting H.

    LAPACK would do, but its rounding depends on the processor, and the rows drawn must not.
    """
    d = len(gradient)
    for i in range(d):
        for j in range(i + 1):
            value = hessian[i, j]
            for k in range(j):
                value -= hessian[i, k] * hessian[j, k]
            hessian[i, j] = value / hessian[j, j] if j < i else np.sqrt(max(value, 0.0) + damping)
        value = gradient[i]
        for k in range(i):
            value -= hessian[i, k] * step[k]
        step[i] = value / hessian[i, i]
    for i in range(d - 1, -1, -1):
        for k in range(i + 1, d):
            step[i] -= hessian[k, i] * step[k]
        step[i] /= hessian[i, i]


@leaf
def _least_log_weight(block: Block, logs: np.ndarray) -> float:
    total = 0.0
    for k in range(len(block.slots)):
        least = np.inf
        for t in range(block.class_start[k], block.class_start[k + 1]):
            least = min(least, logs[t])
        total += block.slots[k] * least
    return total


@inline
def _wanted_factor(block: Block, shares: np.ndarray) -> float:
    """The factor on the blank's weight that makes independent draws most like π.

    If m of M slots are filled, π has the further factor m!·(M − m)!. Near the expected m, that is about the
    same as a factor of (M − m) / m for each blank.
    """
    blanks = block.slots[-1] * shares[block.blank]
    return (blanks + 0.5) / (block.slots[-1] - blanks + 0.5)


@kernel
def solve_tilt(block: Block, for_drawing: bool) -> Tilt:
    """Find the tilted weights by a damped Newton's method.

    With `for_drawing`, a rough answer is enough, and the blank's weight is multiplied by `_wanted_factor`.
    """
    n, d, entries = len(block.weights), len(block.controls), _list_entries(block.vectors)
    logs, shares, hessian = np.empty(n), np.empty(n), np.empty((d, d))
    theta, trial, step, gradient, variance = np.empty(d), np.empty(d), np.empty(d), np.empty(d), np.empty(d)
    for t in range(n):
        logs[t] = np.log(block.weights[t])
    for j in range(d):
        theta[j] = 0.0
    value, floor = _evaluate(block, entries, logs, theta, shares), _least_log_weight(block, logs) - 1.0
    adjusts_blank, factor, damping = for_drawing and block.blank >= 0, 1.0, 0.2
    close_enough = _ROUGH if for_drawing and not adjusts_blank else _CLOSE
    for _ in range(_MOST_ITERATIONS * (1 + 3 * adjusts_blank)):
        _moments(block, entries, shares, gradient, hessian, step)
        steepest = decrement = 0.0
        for j in range(d):
            steepest, variance[j] = max(steepest, abs(gradient[j])), hessian[j, j]
        _solve_damped(hessian, damping * steepest + 1e-9, gradient, step)
        for j in range(d):
            decrement += gradient[j] * step[j]
            trial[j] = theta[j] - step[j]
        if value < floor:
            break
        if decrement < close_enough and steepest < 0.5:
            if not adjusts_blank or abs(np.log(_wanted_factor(block, shares) / factor)) < 0.03:
                break
            factor = _wanted_factor(block, shares)
            logs[block.blank] = np.log(block.weights[block.blank] * factor)
            floor = _least_log_weight(block, logs) - 1.0
            value = _evaluate(block, entries, logs, theta, shares)
            continue
        reached = _evaluate(block, entries, logs, trial, shares)
        if reached < value:
            theta, trial, value, damping = trial, theta, reached, damping / 3
        else:
            damping *= 8
            _evaluate(block, entries, logs, theta, shares)
    return Tilt(value >= floor, shares, variance, factor)


def fit_tilt(block: Block) -> Tilt:
    return solve_tilt(block, True)
