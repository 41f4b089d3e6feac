"""A reversible chain, held as the flow π(x)·P(x, y) along each edge.

Flows stay accurate however small they are, where 1 − P(x, x) would be lost to rounding.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Matrix(NamedTuple):
    target: np.ndarray  # the stationary probability of each state
    flows: sparse.csr_array  # symmetric, with nothing on the diagonal

    def staying(self) -> np.ndarray:
        """The diagonal of P."""
        return 1.0 - self.flows.sum(axis=1) / self.target


def normalise(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def gibbs_matrix(target: np.ndarray, members: np.ndarray, groups: np.ndarray, rate: float) -> Matrix:
    """The matrix of a Gibbs sampler whose conditional distributions are over groups of states.

    A step picks each group that contains the current state with probability `rate`, and then draws a state of
    that group in proportion to `target`. State members[i] belongs to group groups[i].
    """
    weights = target[members]
    masses = np.bincount(groups, weights, minlength=1)
    half = sparse.csr_array(
        (weights * np.sqrt(rate / masses[groups]), (members, groups)), (len(target), len(masses))
    )
    flows = half @ half.T
    flows.data[flows.indices == np.repeat(np.arange(len(target)), np.diff(flows.indptr))] = 0.0
    flows.eliminate_zeros()
    return Matrix(target, flows)
