"""Count people into SF1 tables. A cell is a condition on a person; a householder stands for a household.

This shares nothing with the warehouse's SQL, so that either can check the other.
"""

from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from string import ascii_uppercase

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from blocksynth._codes import GQ_TYPES, RACES, RELATIVES, TENURES

# The paper's tables, and those that check them.
PAPER_TABLES = (
    *("P3", "P5", "P11"),
    *(f"P16{letter}" for letter in ("", *"ABCDEFGHI")),
    "P25",
    *(f"P28{letter}" for letter in ("", *"ABCDEFGHI")),
    *("P42", "P43"),
)
DETAIL_TABLES = ("P12", *(f"P12{letter}" for letter in "ABCDEFG"), "H1", "H3", "H4")
_INSTITUTIONS, _OTHER_QUARTERS = GQ_TYPES[:4], GQ_TYPES[4:]
_AGE_BANDS = (0, 5, 10, 15, 18, 20, 21, 22, 25, 30, 35, 40, 45, 50, 55, 60, 62, 65, 67, 70, 75, 80, 85, 999)

_age, _race, _size = pl.col("age"), pl.col("race"), pl.col("size")
_hispanic, _family, _in_quarters = pl.col("is_hispanic"), pl.col("is_family"), pl.col("in_group_quarters")
_householder, _male = pl.col("relationship") == "householder", pl.col("sex") == "male"
_everyone = _age.is_not_null()
_nobody = ~_everyone


def tabulate(persons: pl.DataFrame, tables: Iterable[str] = PAPER_TABLES) -> pl.DataFrame:
    """One row for each block with people, sorted: geoid, and Int32 cells named like P16A_3.

    `persons` needs geoid, unit, in_group_quarters, relationship, sex, age, race and is_hispanic, and may have
    tenure and gq_type. A unit's id need only be unique within its block.
    """
    facts = _with_household_facts(persons)
    geoids = facts["geoid"].unique().sort()
    known = _tables()
    cells = {f"{table}_{n}": cell for table in tables for n, cell in enumerate(known[table], start=1)}
    # Each category of person is tested once, which makes it quick to count a whole state.
    traits = sorted({name for cell in cells.values() for name in cell.meta.root_names()})
    categories = facts.select(traits).unique().with_row_index("category")
    placed = facts.join(categories, on=traits, nulls_equal=True).select(
        pl.col("geoid").rank("dense") - 1, "category"
    )
    living = csr_array((np.ones(placed.height, np.int32), tuple(placed.to_numpy().T)))
    marks = categories.select(**cells).fill_null(False)
    return pl.DataFrame([geoids, *(pl.Series(mark.name, living @ mark.to_numpy()) for mark in marks)])


def _with_household_facts(persons: pl.DataFrame) -> pl.DataFrame:
    absent = {name: None for name in ("tenure", "gq_type") if name not in persons}
    words = pl.col("relationship", "sex", "race", "tenure", "gq_type").cast(pl.String)
    persons = persons.with_columns(**absent).with_columns(words)
    household = ["geoid", "unit", "in_group_quarters"]
    facts = persons.group_by(household).agg(
        size=pl.len(),
        is_family=pl.col("relationship").is_in(RELATIVES).any(),
        has_spouse=(pl.col("relationship") == "spouse").any(),
        has_senior=(_age >= 65).any(),
        has_child_under_6=(_age < 6).any(),
        has_child_6_to_17=_age.is_between(6, 17).any(),
        householder_hispanic=(_householder & _hispanic).any(),
        householder_race=pl.when(_householder).then(_race).max(),
    )
    joined = persons.select(pl.exclude(facts.columns[3:])).join(facts, on=household, nulls_equal=True)
    return joined.with_columns(gq_type=pl.coalesce("gq_type", _likely_quarters()))


def _likely_quarters() -> pl.Expr:
    """Where the kind of group quarters is not known, age picks one."""
    inside = pl.col("relationship") == "institutional_gq"
    likely = {
        "juvenile": inside & (_age < 18),
        "nursing": inside & (_age >= 65),
        "correctional": inside,
        "college": _in_quarters & _age.is_between(17, 24),
        "other_noninstitutional": _in_quarters,
    }
    return pl.coalesce(pl.when(who).then(pl.lit(kind)) for kind, who in likely.items())


@cache
def _tables() -> dict[str, list[pl.Expr]]:
    """By SF1's names. P12J to P12V are only in the DHC."""
    by_householder = _lettered(pl.col("householder_race"), pl.col("householder_hispanic"))
    households = {"": ~_in_quarters} | {letter: by_householder[letter] for letter in "ABCDEFGHI"}
    people, adult = {"": _everyone} | _lettered(_race, _hispanic), _age >= 18
    return {
        "P1": [_everyone],
        "P3": _by_race(_everyone),
        "P4": [_everyone, ~_hispanic, _hispanic],
        "P5": _by_origin_and_race(_everyone),
        "P8": _by_number_of_races(_everyone),
        "P9": [_everyone, _hispanic, *_by_number_of_races(~_hispanic)],
        "P10": _by_number_of_races(adult),
        "P11": [adult, adult & _hispanic, *_by_number_of_races(adult & ~_hispanic)],
        **{f"P12{letter}": [w, *_by_age(w & _male), *_by_age(w & ~_male)] for letter, w in people.items()},
        **{f"P16{letter}": [who, who & ~adult, who & adult] for letter, who in households.items()},
        "P18": [_householder, *_by_couple(_householder), *_by_living_alone(_householder & ~_family)],
        "P20": _by_children(),
        "P25": [_householder, *_by_company(pl.col("has_senior")), *_by_company(~pl.col("has_senior"))],
        **{f"P28{letter}": _by_type_and_size(_householder & who) for letter, who in households.items()},
        "P42": _by_institution(_in_quarters),
        "P43": [_in_quarters, *_gq_people_by_age(_male), *_gq_people_by_age(~_male)],
        "H1": [_householder],
        # People do not show vacant units. `with_vacant_units` adds them.
        "H3": [_householder, _householder, _nobody],
        "H4": _by_tenure(_householder),
        "H6": _by_race(_householder),
        "H7": _by_origin_and_race(_householder),
        "H10": [~_in_quarters],
        **{f"H11{letter}": _by_tenure(who) for letter, who in households.items()},
        "H13": _by_size(_householder, 1),
    }


def with_vacant_units(counts: pl.DataFrame, vacant: np.ndarray) -> pl.DataFrame:
    cells = [cell for cell in ("H1_1", "H3_1", "H3_3") if cell in counts]
    return counts.with_columns(counts[cell] + pl.Series(vacant, dtype=pl.Int32) for cell in cells)


def _lettered(race: pl.Expr, hispanic: pl.Expr) -> dict[str, pl.Expr]:
    races = [race == name for name in RACES]
    groups = [*races, hispanic, *(who & ~hispanic for who in races), *(who & hispanic for who in races)]
    return dict(zip(ascii_uppercase, groups, strict=False))


def _by_race(who: pl.Expr) -> list[pl.Expr]:
    return [who, *(who & (_race == race) for race in RACES)]


def _by_origin_and_race(who: pl.Expr) -> list[pl.Expr]:
    return [who, *_by_race(who & ~_hispanic), *_by_race(who & _hispanic)]


def _by_number_of_races(who: pl.Expr) -> list[pl.Expr]:
    _, *single_races, several = _by_race(who)
    # Which races someone combines is not known, so all go under "two races" and its first pair.
    return [who, who & ~several, *single_races, several, several, several, *[_nobody] * 60]


def _by_age(who: pl.Expr) -> list[pl.Expr]:
    return [who, *(who & _age.is_between(low, high, "left") for low, high in pairwise(_AGE_BANDS))]


def _by_tenure(who: pl.Expr) -> list[pl.Expr]:
    return [who, *(who & (pl.col("tenure") == tenure) for tenure in TENURES)]


def _by_couple(who: pl.Expr) -> list[pl.Expr]:
    other = who & _family & ~pl.col("has_spouse")
    return [who & _family, who & pl.col("has_spouse"), other, other & _male, other & ~_male]


def _by_living_alone(who: pl.Expr) -> list[pl.Expr]:
    return [who, who & (_size == 1), who & (_size > 1)]


def _by_children() -> list[pl.Expr]:
    younger, older = pl.col("has_child_under_6"), pl.col("has_child_6_to_17")

    def by_ages(who: pl.Expr) -> list[pl.Expr]:
        return [who, who & ~older, who & younger & older, who & ~younger]

    some, none = _householder & (younger | older), _householder & ~younger & ~older
    family, married, other, fathers, mothers = _by_couple(some)
    return [
        *(_householder, some, family, *by_ages(married), other, *by_ages(fathers), *by_ages(mothers)),
        *(some & ~_family, *by_ages(some & ~_family & _male), *by_ages(some & ~_family & ~_male)),
        *(none, *_by_couple(none), none & ~_family, none & ~_family & _male, none & ~_family & ~_male),
    ]


def _by_company(which: pl.Expr) -> list[pl.Expr]:
    who = _householder & which
    return [*_by_living_alone(who), who & _family, who & (_size > 1) & ~_family]


def _by_size(who: pl.Expr, smallest: int) -> list[pl.Expr]:
    return [who, *(who & (_size == size) for size in range(smallest, 7)), who & (_size >= 7)]


def _by_type_and_size(who: pl.Expr) -> list[pl.Expr]:
    return [who, *_by_size(who & _family, 2), *_by_size(who & ~_family, 1)]


def _by_institution(who: pl.Expr) -> list[pl.Expr]:
    def by_kind(kinds: tuple[str, ...]) -> list[pl.Expr]:
        return [who & pl.col("gq_type").is_in(some) for some in (kinds, *([kind] for kind in kinds))]

    return [who, *by_kind(_INSTITUTIONS), *by_kind(_OTHER_QUARTERS)]


def _gq_people_by_age(of_sex: pl.Expr) -> list[pl.Expr]:
    who = _in_quarters & of_sex
    bands = (_age < 18, _age.is_between(18, 64), _age >= 65)
    return [who, *(cell for band in bands for cell in _by_institution(who & band))]
