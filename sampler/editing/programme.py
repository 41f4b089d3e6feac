"""A linear programme over households by category and their members by kind, without who lives with whom.

Any such counts can be dealt out into households, so it has a whole solution just when some households do.
It goes to HiGHS as arrays: through PuLP, stating it takes longer than solving it, and holds the GIL.
"""

import highspy
import numpy as np

from blocksynth.sampler.editing.households import HouseholdCategories

FREE = highspy.kHighsInf
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_max_nodes": 2_000,
    "mip_abs_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,  # it takes longer than most of these programmes do
}


def member_columns(categories: HouseholdCategories) -> tuple[np.ndarray, ...]:
    """The category and the kind of each column of members."""
    return np.nonzero(categories.allowed & (categories.most[:, None] > 0))


def open_programme(categories: HouseholdCategories) -> highspy.Highs:
    """Its columns are each category's households, then `member_columns`. Its first rows are the dimensions.

    Each category then has a row for its least members, its most, and each of its needs. Every row is at least 0.
    """
    highs, (owner, kind), dimensions = highspy.Highs(), member_columns(categories), categories.base.shape[1]
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    of_homes = np.column_stack([-categories.least, categories.most, -1 * categories.needed.any(axis=2)])
    of_members = np.column_stack([np.tile([1, -1], (len(owner), 1)), categories.needed[owner, :, kind]])
    height, rules = dimensions + of_homes.size, np.arange(of_homes.size).reshape(of_homes.shape)
    highs.addRows(height, np.zeros(height), np.full(height, FREE), 0, [], [], [])
    for vectors, factors, rows in (
        (categories.base, of_homes, rules),
        (categories.member[owner, kind], of_members, rules[owner]),
    ):
        totals = np.broadcast_to(np.arange(dimensions), vectors.shape)
        add_columns(highs, np.hstack([vectors, factors]), np.hstack([totals, dimensions + rows]))
    return highs


def add_columns(highs: highspy.Highs, factors: np.ndarray, rows: np.ndarray | None = None) -> None:
    """A non-negative variable for each line of `factors`, which go in those `rows`, or else in the first."""
    n, (column, place) = len(factors), np.nonzero(factors)
    starts, at = np.searchsorted(column, np.arange(n)), place if rows is None else rows[column, place]
    highs.addCols(n, np.zeros(n), np.zeros(n), np.full(n, FREE), len(at), starts, at, factors[column, place])
