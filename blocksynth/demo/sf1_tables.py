"""Whom each cell of SF1's block tables counts, written from the Bureau's labels."""

from functools import cache

import polars as pl

from blocksynth._codes import GQ_TYPES, TENURES
from blocksynth.demo.outlines import (
    Outline,
    by_age,
    by_family_type,
    by_institution,
    by_living_alone,
    by_race,
    by_sex,
    by_sex_of_householder,
    by_size,
    lettered,
    outline,
    yes_then_no,
)
from blocksynth.demo.traits import (
    ADULT,
    AGE,
    DEPENDENT_CHILD,
    EVERYONE,
    FAMILY,
    HISPANIC,
    HOUSEHOLDER,
    IN_QUARTERS,
    NOBODY,
    NONRELATIVE,
    OWN_CHILD,
    RELATED_CHILD,
    RELATIVE,
    SENIOR,
    SIZE,
    SPOUSE,
    has,
    has_under_18,
    related_as,
)

_AGE_BANDS = (0, 5, 10, 15, 18, 20, 21, 22, 25, 30, 35, 40, 45, 50, 55, 60, 62, 65, 67, 70, 75, 80, 85)
# The Bureau's first band is 15 to 24, because it has no younger householders.
_HOUSEHOLDER_AGE_BANDS = (0, 25, 35, 45, 55, 60, 65, 75, 85)


@cache
def sf1_tables() -> dict[str, Outline]:
    return _people() | _relationships() | _households() | _families() | _group_quarters() | _housing()


def children_by_descent() -> Outline:
    """Biological children, adopted children and stepchildren. The microdata do not say, so age picks one."""
    child, digit = related_as("child"), AGE % 10
    return [child & ~digit.is_in([3, 7]), child & (digit == 3), child & (digit == 7)]


def _people() -> dict[str, Outline]:
    return {
        "P1": [EVERYONE],
        "P3": outline(EVERYONE, by_race()),
        "P4": outline(EVERYONE, ~HISPANIC, HISPANIC),
        "P5": outline(EVERYONE, yes_then_no(~HISPANIC, by_race())),
        "P8": outline(EVERYONE, _by_number_of_races()),
        "P9": outline(EVERYONE, HISPANIC, outline(~HISPANIC, _by_number_of_races())),
        "P10": outline(ADULT, _by_number_of_races()),
        "P11": outline(ADULT, HISPANIC, outline(~HISPANIC, _by_number_of_races())),
        **lettered("P12", outline(EVERYONE, by_sex(by_age(*_AGE_BANDS)))),
        "P14": outline(AGE < 20, by_sex(by_age(*range(20)))),
        **lettered("P16", outline(~IN_QUARTERS, ~ADULT, ADULT), of_householder=True),
    }


def _by_number_of_races() -> Outline:
    *single_races, several = by_race()
    # Which races someone combines is not known, so all go under "two races" and its first pair.
    return [~several, *single_races, several, several, several, *[NOBODY] * 60]


def _relationships() -> dict[str, Outline]:
    grandchild = related_as("grandchild")
    others = ("grandchild", "sibling", "parent", "parent_in_law", "child_in_law", "other_relative")
    elders = ("spouse", "parent", "parent_in_law")
    relatives = [SPOUSE, *children_by_descent(), *map(related_as, others)]
    senior_relatives = [*map(related_as, elders), RELATIVE & ~related_as(*elders)]
    ages = by_age(0, 3, 5, 6, 12, 14, 15)
    children_by_family = _children(by_family_type(), yes_then_no(grandchild), [])
    return {
        **lettered("P29", outline(EVERYONE, _by_household_type_and_relationship(relatives))),
        "P30": outline(
            ~IN_QUARTERS,
            outline(FAMILY, by_family_type()),
            outline(~FAMILY, by_sex_of_householder(by_living_alone())),
        ),
        **lettered("P31", children_by_family),
        "P32": _children(ages, ages, ages),
        "P33": outline(DEPENDENT_CHILD, outline(FAMILY, by_family_type()), ~FAMILY),
        **lettered("P34", outline(SENIOR, _by_household_type_and_relationship(senior_relatives))),
        "P40": outline(OWN_CHILD, by_family_type(by_age(0, 3, 5, 6, 12))),
        "P41": outline(grandchild & ~ADULT, by_age(0, 3, 5, 6, 12)),
    }


def _by_household_type_and_relationship(relatives: Outline) -> Outline:
    in_families = outline(FAMILY, outline(HOUSEHOLDER, by_sex()), relatives, NONRELATIVE)
    householders = [HOUSEHOLDER & cell for cell in by_sex(by_living_alone())]
    in_nonfamilies = outline(~FAMILY, householders, NONRELATIVE)
    return [*outline(~IN_QUARTERS, in_families, in_nonfamilies), *outline(IN_QUARTERS, by_institution())]


def _children(own: Outline, other_related: Outline, unrelated: Outline) -> Outline:
    """People under 18 by relationship. The parts of `unrelated` also divide children in group quarters."""
    related = outline(RELATED_CHILD, outline(OWN_CHILD, own), outline(~OWN_CHILD, other_related))
    in_households = outline(~IN_QUARTERS, HOUSEHOLDER | SPOUSE, related, outline(NONRELATIVE, unrelated))
    return outline(~ADULT, in_households, outline(IN_QUARTERS, by_institution(unrelated)))


def _households() -> dict[str, Outline]:
    def by_type(families: Outline, nonfamilies: Outline) -> Outline:
        return [*outline(FAMILY, families), *outline(~FAMILY, nonfamilies)]

    def by_size_and_type_with(member: str) -> Outline:
        return outline(HOUSEHOLDER, yes_then_no(has(member), SIZE == 1, outline(SIZE > 1, FAMILY, ~FAMILY)))

    ages = _by_ages_of("child")
    with_own, with_related = (yes_then_no(has_under_18(child)) for child in ("own_child", "related_child"))
    return {
        "P15": outline(HOUSEHOLDER, yes_then_no(~HISPANIC, by_race())),
        **lettered("P18", outline(HOUSEHOLDER, by_type(by_family_type(), by_living_alone()))),
        "P19": outline(
            HOUSEHOLDER,
            outline(SIZE == 1, by_sex()),
            outline(SIZE > 1, by_type(by_family_type(with_own), by_sex())),
        ),
        "P20": outline(
            HOUSEHOLDER,
            outline(has_under_18("child"), by_type(by_family_type(ages), by_sex(ages))),
            outline(~has_under_18("child"), by_type(by_family_type(), by_sex())),
        ),
        "P21": outline(
            HOUSEHOLDER, yes_then_no(~SENIOR, by_type(by_family_type(with_related), by_living_alone()))
        ),
        "P22": outline(HOUSEHOLDER, yes_then_no(FAMILY, by_age(*_HOUSEHOLDER_AGE_BANDS))),
        "P23": outline(HOUSEHOLDER, yes_then_no(has("person_60_plus"), by_type(by_family_type(), []))),
        "P24": by_size_and_type_with("person_60_plus"),
        "P25": by_size_and_type_with("person_65_plus"),
        "P26": by_size_and_type_with("person_75_plus"),
        "P27": outline(HOUSEHOLDER, yes_then_no(has("nonrelative"))),
        **lettered("P28", outline(HOUSEHOLDER, by_type(by_size(2), by_size(1)))),
    }


def _families() -> dict[str, Outline]:
    def by_presence_of(child: str) -> Outline:
        present = has_under_18(child)
        return outline(HOUSEHOLDER & FAMILY, by_family_type(outline(present, _by_ages_of(child)), [~present]))

    return {
        **lettered("P35", [HOUSEHOLDER & FAMILY]),
        **lettered("P36", outline(FAMILY & ~NONRELATIVE, ~ADULT, ADULT), of_householder=True),
        **lettered("P38", by_presence_of("own_child")),
        **lettered("P39", by_presence_of("related_child")),
    }


def _by_ages_of(child: str) -> Outline:
    younger, older = has(f"{child}_under_6"), has(f"{child}_6_to_17")
    return [younger & ~older, younger & older, ~younger & older]


def _group_quarters() -> dict[str, Outline]:
    types = [
        pl.col("gq_type").is_in(some)
        for group in (GQ_TYPES[:4], GQ_TYPES[4:])
        for some in (group, *([name] for name in group))
    ]
    by_age_and_type = [cell for band in by_age(0, 18, 65) for cell in outline(band, types)]
    return {"P42": outline(IN_QUARTERS, types), "P43": outline(IN_QUARTERS, by_sex(by_age_and_type))}


def _housing() -> dict[str, Outline]:
    tenures = [pl.col("tenure") == tenure for tenure in TENURES]

    def owners_then_renters(*parts: Outline) -> Outline:
        return outline(HOUSEHOLDER, yes_then_no(pl.col("tenure").is_in(["mortgage", "owned"]), *parts))

    ages = by_age(0, 35, 65)
    return {
        "H1": [HOUSEHOLDER],
        # People do not show vacant units. `with_vacant_units` adds them.
        "H3": [HOUSEHOLDER, HOUSEHOLDER, NOBODY],
        "H4": outline(HOUSEHOLDER, tenures),
        "H6": outline(HOUSEHOLDER, by_race()),
        "H7": outline(HOUSEHOLDER, yes_then_no(~HISPANIC, by_race())),
        "H10": [~IN_QUARTERS],
        **lettered("H11", outline(~IN_QUARTERS, tenures), of_householder=True),
        "H13": outline(HOUSEHOLDER, by_size()),
        "H14": owners_then_renters(by_race()),
        "H15": owners_then_renters(yes_then_no(~HISPANIC)),
        **lettered("H16", owners_then_renters(by_size())),
        **lettered("H17", owners_then_renters(by_age(*_HOUSEHOLDER_AGE_BANDS))),
        "H18": owners_then_renters(
            outline(FAMILY, by_family_type(ages)), outline(~FAMILY, by_sex(by_living_alone(ages)))
        ),
        "H19": owners_then_renters(yes_then_no(has("dependent_child"))),
    }
