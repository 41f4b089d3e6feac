"""Log-weights of many multisets at once: the paper's f(x) = m! / ∏ x_i! · ∏ p_i ^ x_i, or a caller's own."""

import math
from collections.abc import Callable

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import kernel
from blocksynth.sampler.paper.states import households_of

# Given the type of every household of a solution, its log-weight up to a constant.
LogWeight = Callable[[np.ndarray], float]


@kernel
def log_target(states: np.ndarray, weights: np.ndarray, blank: int, first: int) -> np.ndarray:
    """log f of each row of `states`. Within a row, equal types must be next to each other.

    `blank` stands for no household, and only the types from `first` on count towards m. For the states of a
    reduced block, the result is right up to a constant.
    """
    log_weights, log_counts = np.empty(len(weights)), np.zeros(states.shape[1] + 1)
    for t in range(len(weights)):
        log_weights[t] = math.log(weights[t])
    for count in range(1, len(log_counts)):
        log_counts[count] = math.log(count)
    logs = np.zeros(len(states))
    for row in range(len(states)):
        households = copies = 0
        for i in range(states.shape[1]):
            t = states[row, i]
            if t != blank:
                copies = copies + 1 if i > 0 and states[row, i - 1] == t else 1
                logs[row] += log_weights[t] - log_counts[copies]
                if t >= first:
                    households += 1
                    logs[row] += log_counts[households]
    return logs


def log_target_of(block: Block, states: np.ndarray) -> np.ndarray:
    """log π of each state, up to a constant. Only the last class's number of households can vary."""
    return log_target(states, block.weights, block.blank, block.class_start[:-1].max(initial=0))


def log_weights_of(block: Block, states: np.ndarray, log_weight: LogWeight) -> np.ndarray:
    logs = np.array([float(log_weight(households_of(block, state))) for state in states])
    if not (logs < np.inf).all():
        raise ValueError("log_weight must return a finite number or -inf, not nan or inf")
    return logs
