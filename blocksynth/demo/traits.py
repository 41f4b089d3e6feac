"""What the tabulator knows of a person and of their household, as Polars expressions."""

import polars as pl

from blocksynth._codes import RELATIVES


def related_as(*relationships: str) -> pl.Expr:
    return pl.col("relationship").is_in(relationships)


AGE, RACE, HISPANIC = pl.col("age"), pl.col("race"), pl.col("is_hispanic")
MALE, ADULT, SENIOR = pl.col("sex") == "male", AGE >= 18, AGE >= 65
# These two name a column so that they have a value for every person.
EVERYONE, NOBODY = AGE.is_not_null(), AGE.is_null()
IN_QUARTERS = pl.col("in_group_quarters")

HOUSEHOLDER, SPOUSE, PARTNER = map(related_as, ("householder", "spouse", "unmarried_partner"))
RELATIVE = related_as(*RELATIVES)
NONRELATIVE = ~IN_QUARTERS & ~HOUSEHOLDER & ~RELATIVE
OWN_CHILD = ~ADULT & related_as("child")
RELATED_CHILD = ~ADULT & RELATIVE & ~SPOUSE
DEPENDENT_CHILD = ~ADULT & ~IN_QUARTERS & ~HOUSEHOLDER & ~SPOUSE & ~PARTNER

_CHILDREN = {"child": ~ADULT, "own_child": OWN_CHILD, "related_child": RELATED_CHILD}
_MEMBERS = {
    "relative": RELATIVE,
    "spouse": SPOUSE,
    "partner": PARTNER,
    "nonrelative": NONRELATIVE,
    "dependent_child": DEPENDENT_CHILD,
    "male_householder": HOUSEHOLDER & MALE,
    "hispanic_householder": HOUSEHOLDER & HISPANIC,
    **{f"person_{age}_plus": AGE.ge(age) for age in (60, 65, 75)},
    **{f"{name}_under_6": who & (AGE < 6) for name, who in _CHILDREN.items()},
    **{f"{name}_6_to_17": who & (AGE >= 6) for name, who in _CHILDREN.items()},
}
# Aggregates over a household's members. Each becomes a column of every member.
HOUSEHOLD_TRAITS = {
    "size": pl.len(),
    "householder_race": RACE.filter(HOUSEHOLDER).first(),
    **{f"has_{name}": who.any() for name, who in _MEMBERS.items()},
}


def has(member: str) -> pl.Expr:
    """Whether the person's household has such a member."""
    return pl.col(f"has_{member}")


def has_under_18(child: str) -> pl.Expr:
    """`child` is "child", "own_child" or "related_child"."""
    return has(f"{child}_under_6") | has(f"{child}_6_to_17")


SIZE, FAMILY = pl.col("size"), has("relative")
