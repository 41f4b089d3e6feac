"""Count people into SF1 tables. A cell is a condition on a person; a householder stands for a household.

This shares nothing with the warehouse's SQL, so that either can check the other.
"""

import polars as pl

from blocksynth.demo.people import RACES

RELATIVES = (
    "spouse",
    "child",
    "sibling",
    "parent",
    "grandchild",
    "parent_in_law",
    "child_in_law",
    "other_relative",
)

_age, _race, _size = pl.col("age"), pl.col("race"), pl.col("size")
_hispanic, _family, _in_quarters = pl.col("is_hispanic"), pl.col("is_family"), pl.col("in_group_quarters")
_householder = pl.col("relationship") == "householder"
_everyone = pl.col("geoid").is_not_null()
_nobody = ~_everyone


def tabulate(persons: pl.DataFrame) -> pl.DataFrame:
    """One row for each block with people, sorted: geoid, and Int32 cells named like P16A_3.

    `persons` needs geoid, unit, in_group_quarters, relationship, sex, age, race and is_hispanic.
    A unit's id need only be unique within its block.
    """
    cells = {
        f"{table}_{number}": condition
        for table, conditions in _tables().items()
        for number, condition in enumerate(conditions, start=1)
    }
    marks = _with_household_facts(persons).select("geoid", **cells)
    return marks.group_by("geoid").agg(pl.all().sum().cast(pl.Int32)).sort("geoid")


def _with_household_facts(persons: pl.DataFrame) -> pl.DataFrame:
    persons = persons.with_columns(pl.col("relationship", "sex", "race").cast(pl.String))
    household = ("geoid", "unit", "in_group_quarters")
    return persons.with_columns(
        size=pl.len().over(household),
        is_family=pl.col("relationship").is_in(RELATIVES).any().over(household),
        has_senior=(_age >= 65).any().over(household),
        householder_hispanic=(_householder & _hispanic).any().over(household),
        **{f"householder_{race}": (_householder & (_race == race)).any().over(household) for race in RACES},
    )


def _tables() -> dict[str, list[pl.Expr]]:
    letters = {
        "": ~_in_quarters,
        **{letter: pl.col(f"householder_{race}") for letter, race in zip("ABCDEFG", RACES, strict=True)},
        "H": pl.col("householder_hispanic"),
        "I": pl.col("householder_white") & ~pl.col("householder_hispanic"),
    }
    return {
        "P3": _by_race(_everyone),
        "P5": [_everyone, *_by_race(~_hispanic), *_by_race(_hispanic)],
        "P11": _adults_by_race(),
        **{f"P16{letter}": [who, who & (_age < 18), who & (_age >= 18)] for letter, who in letters.items()},
        "P25": [_householder, *_by_company(pl.col("has_senior")), *_by_company(~pl.col("has_senior"))],
        **{f"P28{letter}": _by_type_and_size(_householder & who) for letter, who in letters.items()},
        "P42": _by_institution(_in_quarters),
        "P43": [_in_quarters, *_residents_by_age("male"), *_residents_by_age("female")],
    }


def _by_race(who: pl.Expr) -> list[pl.Expr]:
    return [who, *(who & (_race == race) for race in RACES)]


def _adults_by_race() -> list[pl.Expr]:
    adult = _age >= 18
    not_hispanic, *single_races, several = _by_race(adult & ~_hispanic)
    # Which races someone combines is not known, so all go under "two races" and its first pair.
    combinations = [several, several, *[_nobody] * 60]
    return [
        adult,
        adult & _hispanic,
        not_hispanic,
        not_hispanic & ~several,
        *single_races,
        several,
        *combinations,
    ]


def _by_company(which: pl.Expr) -> list[pl.Expr]:
    who = _householder & which
    return [who, who & (_size == 1), who & (_size > 1), who & _family, who & (_size > 1) & ~_family]


def _by_type_and_size(who: pl.Expr) -> list[pl.Expr]:
    def by_size(kind: pl.Expr, smallest: int) -> list[pl.Expr]:
        return [kind, *(kind & (_size == size) for size in range(smallest, 7)), kind & (_size >= 7)]

    return [who, *by_size(who & _family, 2), *by_size(who & ~_family, 1)]


def _by_institution(who: pl.Expr) -> list[pl.Expr]:
    """The finer kinds are not known either, so age picks a likely one."""
    inside = who & (pl.col("relationship") == "institutional_gq")
    outside = who & (pl.col("relationship") != "institutional_gq")
    prison, juvenile, nursing = inside & _age.is_between(18, 64), inside & (_age < 18), inside & (_age >= 65)
    student = _age.is_between(17, 24)
    return [
        who,
        inside,
        prison,
        juvenile,
        nursing,
        _nobody,
        outside,
        outside & student,
        _nobody,
        outside & ~student,
    ]


def _residents_by_age(sex: str) -> list[pl.Expr]:
    who = _in_quarters & (pl.col("sex") == sex)
    bands = (_age < 18, _age.is_between(18, 64), _age >= 65)
    return [who, *(cell for band in bands for cell in _by_institution(who & band))]
