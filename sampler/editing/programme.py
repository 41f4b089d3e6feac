"""A linear programme over the households of each category, and their total members in each person category.

It does not say who lives with whom. Any such totals can be assigned to households, so it has an integer
solution if and only if some households meet the counts.

It is passed to HiGHS as arrays. Stating it through PuLP takes longer than solving it, and holds the GIL.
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
    """The household category and the person category of each variable that counts members."""
    return np.nonzero(categories.allowed & (categories.most[:, None] > 0))


def open_programme(categories: HouseholdCategories) -> highspy.Highs:
    """Build the programme, with no counts set yet: every row is only required to be at least 0.

    Its variables are the number of households in each category, followed by `member_columns`. Its first rows
    are the controls. Each household category then has one row for its fewest members, one for its most, and
    one for each of its needs.
    """
    highs, (owner, person_category), dimensions = (
        highspy.Highs(),
        member_columns(categories),
        categories.base.shape[1],
    )
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    of_households = np.column_stack([-categories.least, categories.most, -1 * categories.needed.any(axis=2)])
    of_members = np.column_stack(
        [np.tile([1, -1], (len(owner), 1)), categories.needed[owner, :, person_category]]
    )
    height, rules = (
        dimensions + of_households.size,
        np.arange(of_households.size).reshape(of_households.shape),
    )
    highs.addRows(height, np.zeros(height), np.full(height, FREE), 0, [], [], [])
    for vectors, factors, rows in (
        (categories.base, of_households, rules),
        (categories.member[owner, person_category], of_members, rules[owner]),
    ):
        totals = np.broadcast_to(np.arange(dimensions), vectors.shape)
        add_columns(highs, np.hstack([vectors, factors]), np.hstack([totals, dimensions + rows]))
    return highs


def add_columns(highs: highspy.Highs, factors: np.ndarray, rows: np.ndarray | None = None) -> None:
    """Add a non-negative variable for each row of `factors`, which holds its coefficients.

    `rows` gives the constraint of each coefficient. Without it, they go to the first constraints in order.
    """
    n, (column, place) = len(factors), np.nonzero(factors)
    starts, at = np.searchsorted(column, np.arange(n)), place if rows is None else rows[column, place]
    highs.addCols(n, np.zeros(n), np.zeros(n), np.full(n, FREE), len(at), starts, at, factors[column, place])
