"""The published counts of a batch of blocks."""

from typing import NamedTuple

import numpy as np

# A count of the residents of one type of group quarters, of one sex and range of ages.
QUARTERS = np.dtype([(name, np.int32) for name in ("block", "type", "sex", "least", "most", "amount")])


class Published(NamedTuple):
    """Rows are in order of block, and blocks are numbered from 0. The first three are met exactly."""

    ages: np.ndarray  # rows of block, age cell and count
    quarters: np.ndarray  # of dtype QUARTERS
    tenures: np.ndarray  # blocks × tenures; zeros where no table says
    calibrated: np.ndarray  # rows of block, calibrated cell and count

    def ages_of(self, block: int) -> np.ndarray:
        return self.ages[slice(*np.searchsorted(self.ages[:, 0], [block, block + 1])), 1:]

    def quarters_of(self, block: int) -> slice:
        return slice(*np.searchsorted(self.quarters["block"], [block, block + 1]))
