"""Tilt the weights until independent draws add up to the target on average.

Weights p·exp(θ·v) give the same π for any θ, since θ·Σv is the same in every solution. Newton's method
minimises the convex F(θ) = Σ slots·log Z(θ) − θ·target, whose gradient is the mean less the target.
F is never below the log-weight of any solution, so a value under the least possible one proves that
there is none.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import kernel, leaf

_MOST_ITERATIONS = 60
_CLOSE_ENOUGH = 1e-3  # Newton decrement: squared distance from mean to target, in standard deviations


class Entries(NamedTuple):
    """The non-zero entries of a block's vectors. Type t owns positions start[t] to start[t + 1]."""

    start: np.ndarray
    dimension: np.ndarray
    value: np.ndarray


class Tilt(NamedTuple):
    feasible: bool  # False is a proof
    shares: np.ndarray  # tilted weights, adding up to 1 in each class
    blank_factor: float  # on the blank's weight, if there is one


@kernel
def _list_entries(vectors: np.ndarray) -> Entries:
    start = np.zeros(len(vectors) + 1, np.int64)
    dimension, value = np.empty(vectors.size, np.int32), np.empty(vectors.size)
    n = 0
    for t in range(len(vectors)):
        for j in range(vectors.shape[1]):
            if vectors[t, j] != 0:
                dimension[n], value[n] = j, vectors[t, j]
                n += 1
        start[t + 1] = n
    return Entries(start, dimension, value)


@leaf
def _evaluate(
    block: Block, entries: Entries, logs: np.ndarray, theta: np.ndarray, shares: np.ndarray
) -> float:
    """F(θ); fills `shares` on the way."""
    total = 0.0
    for j in range(len(theta)):
        total -= theta[j] * block.target[j]
    for k in range(len(block.slots)):
        members = range(block.class_start[k], block.class_start[k + 1])
        top, z = -np.inf, 0.0
        for t in members:
            shares[t] = logs[t]
            for e in range(entries.start[t], entries.start[t + 1]):
                shares[t] += theta[entries.dimension[e]] * entries.value[e]
            top = max(top, shares[t])
        for t in members:
            shares[t] = np.exp(shares[t] - top)
            z += shares[t]
        for t in members:
            shares[t] /= z
        total += block.slots[k] * (top + np.log(z))
    return total


@kernel
def _moments(block: Block, entries: Entries, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """F's gradient, and the lower triangle of its Hessian: the covariance of the totals."""
    d = len(block.target)
    gradient, hessian, mean = np.zeros(d), np.zeros((d, d)), np.empty(d)
    for k in range(len(block.slots)):
        mean[:] = 0.0
        for t in range(block.class_start[k], block.class_start[k + 1]):
            for e in range(entries.start[t], entries.start[t + 1]):
                i, part = entries.dimension[e], shares[t] * entries.value[e]
                mean[i] += part
                for f in range(entries.start[t], e + 1):
                    hessian[i, entries.dimension[f]] += block.slots[k] * part * entries.value[f]
        for i in range(d):
            gradient[i] += block.slots[k] * mean[i]
            for j in range(i + 1):
                hessian[i, j] -= block.slots[k] * mean[i] * mean[j]
    for j in range(d):
        gradient[j] -= block.target[j]
    return gradient, hessian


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


@kernel
def solve_tilt(block: Block, blank_factor: float) -> Tilt:
    d, entries = len(block.target), _list_entries(block.vectors)
    logs, shares = np.empty(len(block.weights)), np.empty(len(block.weights))
    for t in range(len(logs)):
        logs[t] = np.log(block.weights[t] * (blank_factor if t == block.blank else 1.0))
    theta, trial, step = np.zeros(d), np.empty(d), np.empty(d)
    value, floor = _evaluate(block, entries, logs, theta, shares), _least_log_weight(block, logs) - 1.0
    caution = 0.2
    for _ in range(_MOST_ITERATIONS):
        gradient, hessian = _moments(block, entries, shares)
        steepest = decrement = 0.0
        for j in range(d):
            steepest = max(steepest, abs(gradient[j]))
        _solve_damped(hessian, caution * steepest + 1e-9, gradient, step)
        for j in range(d):
            decrement += gradient[j] * step[j]
            trial[j] = theta[j] - step[j]
        if value < floor or (decrement < _CLOSE_ENOUGH and steepest < 0.5):
            break
        reached = _evaluate(block, entries, logs, trial, shares)
        if reached < value:
            theta, trial, value, caution = trial, theta, reached, caution / 3
        else:
            caution *= 8
            _evaluate(block, entries, logs, theta, shares)
    return Tilt(value >= floor, shares, blank_factor)


@kernel
def settle_blank(block: Block, tilt: Tilt) -> Tilt:
    """From a first tilt, the one whose independent draws are most like π.

    Where m of M slots are filled, π has the further factor m!·(M − m)!. Near the expected m, that is the
    same as a factor of (M − m) / m on each blank.
    """
    for _ in range(_MOST_ITERATIONS if block.blank >= 0 else 0):
        blanks = block.slots[-1] * tilt.shares[block.blank]
        factor = (blanks + 0.5) / (block.slots[-1] - blanks + 0.5)
        if not tilt.feasible or abs(np.log(factor / tilt.blank_factor)) < 0.01:
            break
        tilt = solve_tilt(block, factor)
    return tilt


def fit_tilt(block: Block) -> Tilt:
    return settle_blank(block, solve_tilt(block, 1.0))
