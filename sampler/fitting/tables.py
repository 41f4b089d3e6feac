"""The published tables that a batch of blocks is fitted to."""

from typing import NamedTuple

import numpy as np

# A count of residents of one kind of quarters, sex and range of ages.
QUARTERS = np.dtype([(name, np.int32) for name in ("block", "type", "sex", "least", "most", "amount")])


class Tables(NamedTuple):
    """What a batch's blocks publish, in order of block. Blocks are numbered from 0."""

    ages: np.ndarray  # rows of block, cell and count
    quarters: np.ndarray  # of dtype QUARTERS
    tenures: np.ndarray  # blocks × tenures; zeros where no table says

    def ages_of(self, block: int) -> np.ndarray:
        return self.ages[slice(*np.searchsorted(self.ages[:, 0], [block, block + 1])), 1:]

    def quarters_of(self, block: int) -> slice:
        return slice(*np.searchsorted(self.quarters["block"], [block, block + 1]))
