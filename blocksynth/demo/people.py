"""Invented households and people in group quarters. Every rate here is made up."""

import numpy as np
import polars as pl

from blocksynth._codes import RACES

# A group is a race and an origin, with its share of householders.
GROUPS = (
    ("white", False, 0.535),
    ("black", False, 0.19),
    ("aian", False, 0.012),
    ("asian", False, 0.075),
    ("nhpi", False, 0.004),
    ("other", False, 0.004),
    ("two_or_more", False, 0.02),
    ("white", True, 0.08),
    ("black", True, 0.007),
    ("aian", True, 0.003),
    ("other", True, 0.06),
    ("two_or_more", True, 0.01),
)
_GROUP_RACE = np.array([RACES.index(race) for race, _, _ in GROUPS])
_GROUP_IS_HISPANIC = np.array([is_hispanic for _, is_hispanic, _ in GROUPS])
_GROUP_SHARES = np.array([share for _, _, share in GROUPS])

# Who lives with the householder, how common that is, and the householder's range of ages.
_ARRANGEMENTS = (
    ((), 27.0, 20, 92),
    (("spouse",), 23.0, 24, 88),
    (("spouse", "child"), 9.5, 23, 62),
    (("spouse", *["child"] * 2), 9.5, 26, 55),
    (("spouse", *["child"] * 3), 4.0, 28, 52),
    (("spouse", *["child"] * 4), 1.2, 30, 50),
    (("spouse", *["child"] * 5), 0.4, 33, 50),
    (("child",), 5.5, 20, 70),
    (("child",) * 2, 3.3, 23, 55),
    (("child",) * 3, 1.3, 26, 50),
    (("unmarried_partner",), 3.5, 20, 65),
    (("unmarried_partner", "child"), 1.8, 21, 48),
    (("child", "grandchild"), 1.4, 46, 76),
    (("spouse", "child", "child_in_law", "grandchild"), 0.7, 48, 76),
    (("spouse", "child", "child", "parent_in_law"), 0.7, 28, 55),
    (("spouse", "child", "child", "child", "parent", "sibling", "other_relative"), 0.3, 30, 52),
    (("parent",), 1.0, 25, 62),
    (("sibling",), 1.0, 20, 80),
    (("housemate",), 2.5, 19, 45),
    (("housemate",) * 2, 0.9, 19, 32),
    (("housemate",) * 3, 0.4, 19, 27),
    (("spouse", "boarder"), 0.4, 35, 80),
    (("other_nonrelative",), 0.7, 25, 85),
)
_YEARS_OLDER = {"child": -30, "child_in_law": -27, "grandchild": -54, "parent": 26, "parent_in_law": 26}
_PARTNERS = ("spouse", "unmarried_partner")
_DESCENDANTS = ("child", "grandchild")
_LODGERS = ("housemate", "boarder", "other_nonrelative")

# The chance that a partner's group is drawn afresh, and not taken from the householder.
_MIXING = 0.2

# Relationship and range of ages in a prison, a nursing home, a hall of residence and a shelter.
FACILITIES = (
    ("institutional_gq", 18, 60),
    ("institutional_gq", 66, 95),
    ("noninstitutional_gq", 17, 23),
    ("noninstitutional_gq", 8, 70),
)


def invent_households(rng: np.random.Generator, count: int) -> pl.DataFrame:
    """One row a person. `household` numbers the households from 0, and `group` is the householder's."""
    shares = np.array([share for _, share, _, _ in _ARRANGEMENTS])
    chosen = [_ARRANGEMENTS[i] for i in rng.choice(len(shares), count, p=shares / shares.sum())]
    household = np.repeat(np.arange(count), [1 + len(others) for others, *_ in chosen])
    relationship = np.array([role for others, *_ in chosen for role in ("householder", *others)])
    householder_age = rng.integers([low for *_, low, _ in chosen], [high for *_, high in chosen])
    householder_group = _draw_groups(rng, count)
    race, is_hispanic = _races(rng, relationship, household, householder_group)
    is_male = _sexes(rng, relationship, household)
    ages = _ages(rng, relationship, householder_age[household])
    return _frame(household, relationship, is_male, ages, race, is_hispanic).with_columns(
        group=householder_group[household]
    )


def invent_gq_people(rng: np.random.Generator, facilities: np.ndarray) -> pl.DataFrame:
    """One person in group quarters for each index into FACILITIES."""
    count = len(facilities)
    relationship, low, high = (np.array(column)[facilities] for column in zip(*FACILITIES, strict=True))
    group = _draw_groups(rng, count)
    is_male, ages = rng.random(count) < 0.55, rng.integers(low, high)
    return _frame(
        np.arange(count), relationship, is_male, ages, _GROUP_RACE[group], _GROUP_IS_HISPANIC[group]
    )


def invent_rare_household(rng: np.random.Generator) -> pl.DataFrame:
    """A large nonfamily household. No arrangement above has its size, so no invented PUMS holds one."""
    size = int(rng.integers(5, 10))
    relationship = np.array(["householder"] + ["housemate"] * (size - 1))
    group = _draw_groups(rng, size)
    is_male, ages = rng.random(size) < 0.5, rng.integers(19, 40, size)
    household = np.zeros(size, dtype=int)
    people = _frame(household, relationship, is_male, ages, _GROUP_RACE[group], _GROUP_IS_HISPANIC[group])
    return people.with_columns(tenure=pl.lit("rented"))


def _draw_groups(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.choice(len(GROUPS), count, p=_GROUP_SHARES / _GROUP_SHARES.sum())


def _races(
    rng: np.random.Generator, relationship: np.ndarray, household: np.ndarray, householder_group: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    households, people = len(householder_group), len(household)
    householder = householder_group[household]
    partner = np.where(rng.random(households) < _MIXING, _draw_groups(rng, households), householder_group)[
        household
    ]
    is_descendant = np.isin(relationship, _DESCENDANTS)
    takes_after_partner = np.isin(relationship, (*_PARTNERS, "parent_in_law")) | (
        is_descendant & (rng.random(people) < 0.5)
    )
    group = np.where(takes_after_partner, partner, householder)
    is_of_any_group = np.isin(relationship, _LODGERS) & (rng.random(people) < 0.4)
    group = np.where(is_of_any_group, _draw_groups(rng, people), group)
    is_multiracial = (
        is_descendant
        & (_GROUP_RACE[householder] != _GROUP_RACE[partner])
        & (rng.random(households) < 0.65)[household]
    )
    return np.where(is_multiracial, RACES.index("two_or_more"), _GROUP_RACE[group]), _GROUP_IS_HISPANIC[group]


def _sexes(rng: np.random.Generator, relationship: np.ndarray, household: np.ndarray) -> np.ndarray:
    is_male = rng.random(len(household)) < 0.49
    householder_is_male = is_male[relationship == "householder"][household]
    return np.where(np.isin(relationship, _PARTNERS), ~householder_is_male, is_male)


def _ages(rng: np.random.Generator, relationship: np.ndarray, householder_age: np.ndarray) -> np.ndarray:
    gap = np.array([_YEARS_OLDER.get(role, 0) for role in relationship])
    spread = np.where(relationship == "householder", 0, rng.integers(-5, 6, len(gap)))
    # Newborns would pile up at 0 if young householders' children were only clipped.
    ages = np.abs(householder_age + gap + spread)
    return np.clip(ages, np.where(np.isin(relationship, _DESCENDANTS), 0, 18), 99)


def _frame(
    household: np.ndarray,
    relationship: np.ndarray,
    is_male: np.ndarray,
    age: np.ndarray,
    race: np.ndarray,
    is_hispanic: np.ndarray,
) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "household": household.astype(np.int64),
            "person_number": (np.arange(len(household)) - np.searchsorted(household, household) + 1).astype(
                np.int16
            ),
            "in_group_quarters": np.char.endswith(relationship, "_gq"),
            "relationship": pl.Series(relationship, dtype=pl.String),
            "sex": pl.Series(["female", "male"]).gather(is_male.astype(int)),
            "age": age.astype(np.int16),
            "race": pl.Series(RACES).gather(race),
            "is_hispanic": is_hispanic,
            "tenure": pl.repeat(None, len(household), dtype=pl.String, eager=True),
        }
    )
