"""Write a table as the Bureau prints it: an outline in which each subtotal comes just before its parts.

An outline is a list of conditions, one for each cell. The functions named `by_...` give parts that recur.
"""

from itertools import pairwise
from string import ascii_uppercase

import polars as pl

from blocksynth._codes import RACES
from blocksynth.demo.traits import AGE, HISPANIC, MALE, RACE, SIZE, has

Outline = list[pl.Expr]


def outline(total: pl.Expr, *parts: pl.Expr | Outline) -> Outline:
    """The total, and then the cells of its parts, each narrowed to those in the total."""
    cells = [cell for part in parts for cell in (part if isinstance(part, list) else [part])]
    return [total, *(total & cell for cell in cells)]


def yes_then_no(condition: pl.Expr, *parts: pl.Expr | Outline) -> Outline:
    """Those who meet the condition and then those who do not, each divided into the same parts."""
    return [*outline(condition, *parts), *outline(~condition, *parts)]


def lettered(
    name: str, cells: Outline, last: str = "I", *, of_householder: bool = False
) -> dict[str, Outline]:
    """A table and its versions from A to `last`, by the race and origin of the person or the householder."""
    race, hispanic = RACE, HISPANIC
    if of_householder:
        race, hispanic = pl.col("householder_race"), has("hispanic_householder")
    races = [race == value for value in RACES]
    groups = [*races, hispanic, *(who & ~hispanic for who in races), *(who & hispanic for who in races)]
    letters = ascii_uppercase[: ascii_uppercase.index(last) + 1]
    versions = {
        name + letter: [who & cell for cell in cells] for letter, who in zip(letters, groups, strict=False)
    }
    return {name: cells, **versions}


def by_age(*starts: int) -> Outline:
    """Bands that begin at these ages. The last has no upper limit."""
    return [*(AGE.is_between(low, high, "left") for low, high in pairwise(starts)), AGE.ge(starts[-1])]


def by_race() -> Outline:
    return [RACE.eq(race) for race in RACES]


def by_sex(*parts: Outline) -> Outline:
    return yes_then_no(MALE, *parts)


def by_sex_of_householder(*parts: Outline) -> Outline:
    return yes_then_no(has("male_householder"), *parts)


def by_size(smallest: int = 1) -> Outline:
    return [*(SIZE.eq(size) for size in range(smallest, 7)), SIZE >= 7]


def by_living_alone(*parts: Outline) -> Outline:
    return yes_then_no(SIZE == 1, *parts)


def by_family_type(*parts: Outline) -> Outline:
    """Married couples, and then other families by the sex of the householder."""
    return [*outline(has("spouse"), *parts), *outline(~has("spouse"), by_sex_of_householder(*parts))]


def by_institution(*parts: Outline) -> Outline:
    return yes_then_no(pl.col("relationship") == "institutional_gq", *parts)
