"""Costs that rank solutions as the linear objective L(x) = Σ x·log p does, but bound it far better.

Adding θ·v to each type's log p adds the same θ·c to every solution. Near the θ that solves the linear
relaxation, a partial solution's cost already says much about what it must cost in the end.
"""

import numpy as np

from blocksynth.sampler.auto.tilt import solve_tilt
from blocksynth.sampler.kernels.block import Block

# Costs are multiples of this, so that their sums are exact in any order.
QUANTUM = 2.0**-32
_POWERS = (1, 2, 4, 8)
_LEAST_SHARE = 1e-290


def type_costs(block: Block) -> np.ndarray:
    """Non-negative costs whose sum over any solution is a constant less L."""
    scores = np.log(block.weights)
    for power in _POWERS:
        # The tilt of an ever higher power of p tends to the relaxation's; each fit starts from the last.
        shares = solve_tilt(block._replace(weights=np.exp(power * _below_best(block, scores))), False).shares
        if not shares.min() > _LEAST_SHARE:
            break
        scores = np.log(shares) / power
        if shares.min() ** 2 < _LEAST_SHARE:
            break
    return np.rint(-_below_best(block, scores) / QUANTUM) * QUANTUM


def _below_best(block: Block, scores: np.ndarray) -> np.ndarray:
    return scores - np.maximum.reduceat(scores, block.class_start[:-1])[block.class_of]
