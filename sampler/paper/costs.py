"""Costs that rank solutions as the paper's objective L(x) = Σ x·log p does, but give much tighter bounds.

Adding θ·v to each type's log p adds the same θ·c to every solution, so it changes no ranking. If θ is near
the dual solution of the linear relaxation, the cost of a partial solution is a good guide to its final cost.
"""

import numpy as np

from blocksynth.sampler.auto.tilt import solve_tilt
from blocksynth.sampler.kernels.block import Block

# Costs are multiples of this, so that their sums are exact in any order.
QUANTUM = 2.0**-32
_POWERS = (1, 2, 4, 8)
_LEAST_SHARE = 1e-290


def type_costs(block: Block) -> np.ndarray:
    """A non-negative cost for each type. Their sum over any solution is a constant minus L."""
    scores = np.log(block.weights)
    for power in _POWERS:
        # Tilting ever higher powers of p approaches the relaxation's θ. Each tilt starts from the last.
        shares = solve_tilt(block._replace(weights=np.exp(power * _below_best(block, scores))), False).shares
        if not shares.min() > _LEAST_SHARE:
            break
        scores = np.log(shares) / power
        if shares.min() ** 2 < _LEAST_SHARE:
            break
    return np.rint(-_below_best(block, scores) / QUANTUM) * QUANTUM


def _below_best(block: Block, scores: np.ndarray) -> np.ndarray:
    return scores - np.maximum.reduceat(scores, block.class_start[:-1])[block.class_of]
