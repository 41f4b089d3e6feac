"""Between a type_index's households and the states of a reduced block."""

import numpy as np

from blocksynth.sampler.kernels.block import Block


def households_of(block: Block, state: np.ndarray) -> np.ndarray:
    """The type_index type of every household."""
    return np.concatenate([block.forced, block.ids[state[state != block.blank]]])


def state_of(block: Block, households: np.ndarray) -> np.ndarray:
    """The state of a solution, with equal types next to each other."""
    state = np.searchsorted(block.ids, np.sort(households[np.isin(households, block.ids)]))
    return np.append(state, np.full(block.slots.sum() - len(state), block.blank)).astype(np.int32)
