"""TopDown's histogram, its queries, and their shares of the privacy-loss budget ρ.

They are those that the Bureau set for the 2020 P.L. 94-171 data.
"""

from typing import NamedTuple

import numpy as np

# Where a person lives: 0 a household, 1-4 institutions, 5-7 other group quarters, 8 those of unknown kind.
_INSTITUTIONAL = np.array([0, 1, 1, 1, 1, 2, 2, 2, 3])
_NURSING_HOME = 3
QUARTERS = len(_INSTITUTIONAL)
# The histogram's axes are quarters, adulthood, Hispanic origin and race. Its cells are in row-major order.
SHAPE = (QUARTERS, 2, 2, 7)
CELLS = int(np.prod(SHAPE))
QUARTERS_OF, _ADULT, _HISPANIC, _RACE = np.array(np.unravel_index(np.arange(CELLS), SHAPE))
IS_POSSIBLE = (QUARTERS_OF != _NURSING_HOME) | (_ADULT == 1)

STATE, COUNTY, TRACT, BLOCK_GROUP, BLOCK = range(5)
DIGITS = (2, 5, 11, 12, 15)
# Each level's share of ρ. The nation has the other 104 / 4099, which a run on one state leaves unspent.
_LEVEL_SHARES = np.array([1440, 447, 687, 1256, 165]) / 4099
_SMALL = (6, 10, 5, 3, 5)
# What each query tabulates by, and its share at each level. The total comes first.
_QUERIES = [
    ([np.zeros(CELLS, int)], (3773, 3126, 1567, 1705, 5)),
    ([_RACE], (6, 10, 8, 3, 9)),
    ([_HISPANIC], _SMALL),
    ([_ADULT], _SMALL),
    ([_INSTITUTIONAL[QUARTERS_OF]], _SMALL),
    ([QUARTERS_OF], _SMALL),
    ([_ADULT, _HISPANIC], _SMALL),
    ([_HISPANIC, _RACE], (12, 28, 1933, 1055, 21)),
    ([_ADULT, _RACE], (12, 28, 20, 9, 21)),
    ([_ADULT, _HISPANIC, _RACE], (34, 101, 67, 24, 71)),
    ([np.arange(CELLS)], (230, 754, 482, 1288, 3945)),
]
# GROUPS[query, cell] is the count of that query to which the cell adds.
GROUPS = np.array([np.unique(axes, axis=1, return_inverse=True)[1].ravel() for axes, _ in _QUERIES])


class Plan(NamedTuple):
    """How one level is measured: each query's variance, and the sum of QᵀQ / variance over the queries."""

    variances: np.ndarray
    precision: np.ndarray


def plan_for(level: int, rho: float) -> Plan:
    """The noise for one geographic level.

    Changing one person moves two counts of a query by 1 each, so noise of variance σ² spends 1/σ² of ρ.
    """
    shares = np.array([shares[level] for _, shares in _QUERIES])
    variances = shares.sum() / (rho * _LEVEL_SHARES[level] * shares)
    together = GROUPS[:, :, None] == GROUPS[:, None, :]
    return Plan(variances, np.einsum("q,qab->ab", 1 / variances, together))
