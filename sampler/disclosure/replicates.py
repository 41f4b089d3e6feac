"""What applying a method to one replicate of a state needs: its seed, and TopDown's numbering of cells."""

import numpy as np

from blocksynth.sampler.disclosure import budget


def replicate_seed(seed: int, state: int, replicate: int) -> int:
    """A seed that gives each replicate of each state its own independent random numbers."""
    sequence = np.random.SeedSequence(seed, spawn_key=(state, replicate))
    return int(sequence.generate_state(1, np.uint64)[0])


def cell_numbers(categories: np.ndarray) -> np.ndarray:
    """The number of each histogram cell. `categories` has a row for each axis, and a column for each cell."""
    return np.asarray(np.ravel_multi_index(tuple(categories), budget.SHAPE))


def cell_categories(cells: np.ndarray) -> np.ndarray:
    """The inverse of `cell_numbers`."""
    return np.array(np.unravel_index(cells, budget.SHAPE), np.int8)
