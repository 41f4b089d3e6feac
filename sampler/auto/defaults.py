"""The default penalties and length of the penalised Gibbs chain. docs/algorithm.md gives the formulas."""

import numpy as np

from blocksynth.sampler.auto.dynamic_programme import count_choices
from blocksynth.sampler.auto.gibbs import GibbsChain
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline

_WIDE_CLASS = 200  # types in a class


@inline
def wide_class_discount(block: Block, slots: int) -> float:
    """A factor of at most 1 on the chain's length, for blocks whose classes have many types.

    A step in such a class takes longer, but also achieves more.
    """
    return min(_WIDE_CLASS * slots / count_choices(block), 1.0)


@inline
def default_visits(slots: int) -> int:
    """How many steps that end on a solution the chain makes, at an effort of 1."""
    return 280 + 9 * slots


@inline
def default_penalty(chain: GibbsChain, j: int) -> float:
    """The penalty for missing control j, in bits.

    It grows as the logarithm of the number of controls, so that about equally many are unmet at a time
    however many there are.
    """
    return max(max(np.log2(len(chain.penalty)) - 0.7, 1.0) + chain.penalty_offsets[j], 0.3)


@inline
def set_penalties(chain: GibbsChain, share: float) -> None:
    """Set every penalty to this share of its default."""
    for j in range(len(chain.penalty)):
        chain.penalty[j] = share * default_penalty(chain, j)
