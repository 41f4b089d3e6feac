"""The reduced chain's transition matrix.

One step can join two solutions if taking k households from each leaves the same households. So grouping the
solutions by what is left gives every swap, without a search.
"""

import math

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.paper.moves import make_walker
from blocksynth.sampler.study.matrix import Matrix, gibbs_matrix
from blocksynth.sampler.study.multisets import TooLarge, number_keys, pairs_within, shared_parts

MOST_PARTS, MOST_PAIRS = 12_000_000, 400_000_000


def reduced_matrix(
    block: Block, states: np.ndarray, target: np.ndarray, k: int, budget: float = 1.0
) -> Matrix:
    """`states` must be all of the block's solutions, each sorted. `target` is any distribution over them."""
    forced = np.sort(make_walker(block, states[0], k).slots[states.shape[1] :]).astype(np.int32)
    rows = np.hstack([states, np.tile(forced, (len(states), 1))])
    k = min(k, rows.shape[1])
    members, _, left = shared_parts(rows, k, int(MOST_PARTS * budget))
    groups = number_keys(left)
    if pairs_within(groups) > MOST_PAIRS * budget:
        raise TooLarge
    return gibbs_matrix(target, members, groups, 1 / (2 * math.comb(rows.shape[1], k)))
