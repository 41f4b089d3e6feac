"""Which ages and sexes each relationship to the householder allows.

A *gap* is the householder's age minus the member's.
"""

import numpy as np

from blocksynth._codes import RELATIONSHIPS, SEXES
from blocksynth.sampler.kernels.jit import inline

_ANY = 200
_SETTING_APART = 12
_FEMALE = SEXES.index("female")
# The least and most gap, the member's least age, and the cost of each year by which the gap changes.
_LIMITS = {
    "householder": (-_ANY, _ANY, 15, 0),
    "spouse": (-20, 20, 16, 0.1),
    "unmarried_partner": (-25, 25, 16, 0.06),
    "child": (15, 58, 0, 0.1),
    "sibling": (-22, 22, 0, 0.08),
    "parent": (-55, -15, 0, 0.08),
    "grandchild": (30, _ANY, 0, 0.04),
    "parent_in_law": (-60, -10, 0, 0.05),
    "child_in_law": (10, 60, 16, 0.05),
    "other_relative": (-_ANY, _ANY, 0, 0),
    "boarder": (-_ANY, _ANY, 0, 0),
    "housemate": (-_ANY, _ANY, 15, 0.03),
    "other_nonrelative": (-_ANY, _ANY, 0, 0),
    "institutional_gq": (-_ANY, _ANY, 0, 0),
    "noninstitutional_gq": (-_ANY, _ANY, 0, 0),
}
HOUSEHOLDER, SPOUSE, PARTNER, CHILD, SIBLING, PARENT, GRANDCHILD = range(7)
OTHER_RELATIVE, BOARDER, HOUSEMATE, OTHER_NONRELATIVE, INSTITUTIONAL, NONINSTITUTIONAL = range(9, 15)
_LEAST_GAP, _MOST_GAP, _LEAST_AGE, _YEAR_COST = (
    np.array(column) for column in zip(*(_LIMITS[name] for name in RELATIONSHIPS), strict=True)
)


@inline
def _allows(relationship: int, age: int, gap: int) -> bool:
    return (
        (_LEAST_GAP[relationship] <= gap)
        & (gap <= _MOST_GAP[relationship])
        & (age >= _LEAST_AGE[relationship])
    )


@inline
def still_holds(
    relationship: int, age: int, gap: int, own_age: int, own_gap: int, one_changed_sex: bool
) -> bool:
    """Whether a real relationship survives a change. What was unusual in the donor may stay so.

    A couple stays of the same sex or of opposite sexes, as it was.
    """
    return (
        (min(_LEAST_GAP[relationship], own_gap) <= gap)
        & (gap <= max(_MOST_GAP[relationship], own_gap))
        & (age >= min(_LEAST_AGE[relationship], own_age))
        & (not (one_changed_sex & ((relationship == SPOUSE) | (relationship == PARTNER))))
    )


@inline
def unusual_years(gap: int, sex: int) -> float:
    """How far a couple's gap is from the usual ones, in which the man is from 1 year younger to 5 older.

    `sex` is that of the householder's spouse or partner. An older woman is rarer than an older man.
    """
    man_older_by = gap if sex == _FEMALE else -gap
    return 1.0 * max(-1 - man_older_by, 0) + 0.4 * max(man_older_by - 5, 0)


@inline
def gap_cost(relationship: int, gap: int, own_gap: int, sex: int, own_sex: int) -> float:
    """Chance changes would mostly give couples unusual gaps, so that costs more."""
    is_couple = (relationship == SPOUSE) | (relationship == PARTNER)
    stranger = max(unusual_years(gap, sex) - unusual_years(own_gap, own_sex), 0.0) * is_couple
    return _YEAR_COST[relationship] * (abs(gap - own_gap) + _SETTING_APART * stranger)


@inline
def renamed(relationship: int, age: int, gap: int) -> int:
    """A relationship for one that no longer holds. Relatives stay relatives, so families stay families."""
    if relationship == HOUSEHOLDER:
        return relationship
    if relationship == PARTNER or relationship > OTHER_RELATIVE:
        return HOUSEMATE if _allows(HOUSEMATE, age, gap) else OTHER_NONRELATIVE
    for other in (CHILD, PARENT, SIBLING, GRANDCHILD):
        if _allows(other, age, gap):
            return other
    return OTHER_RELATIVE
