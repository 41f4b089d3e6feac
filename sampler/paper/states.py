"""Convert between a reduced block's states and arrays that give each household's type in the TypeIndex."""

import numpy as np

from blocksynth.sampler.kernels.block import Block


def households_of(block: Block, state: np.ndarray) -> np.ndarray:
    """The global type of every household, in forced slots and open ones."""
    return np.concatenate([block.forced, block.ids[state[state != block.blank]]])


def state_of(block: Block, households: np.ndarray) -> np.ndarray:
    """The state of a solution, with equal types next to each other."""
    state = np.searchsorted(block.ids, np.sort(households[np.isin(households, block.ids)]))
    return np.append(state, np.full(block.slots.sum() - len(state), block.blank)).astype(np.int32)
