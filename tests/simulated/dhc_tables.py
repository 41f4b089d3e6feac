"""Whom each cell of the DHC's block tables counts, written from the Bureau's labels."""

from functools import cache

from blocksynth.demo.outlines import (
    Outline,
    by_institution,
    by_living_alone,
    by_sex,
    lettered,
    outline,
    yes_then_no,
)
from blocksynth.demo.sf1_tables import children_by_descent, sf1_tables
from blocksynth.demo.traits import (
    ADULT,
    EVERYONE,
    FAMILY,
    HOUSEHOLDER,
    IN_QUARTERS,
    MALE,
    PARTNER,
    SENIOR,
    SIZE,
    SPOUSE,
    has,
    has_under_18,
    related_as,
)

_AS_IN_SF1 = ("P1", "P3", "P4", "P5", "P8", "P9", "P10", "P11", "P14", "H1", "H3", "H6", "H7")
_NAME_IN_SF1 = {
    "P15": "P16",
    "P18": "P43",
    "P19": "P25",
    "H8": "H10",
    "H9": "H13",
    "H10": "H14",
    "H11": "H15",
    "H14": "H18",
    "H15": "H19",
}


@cache
def dhc_tables() -> dict[str, Outline]:
    sf1 = sf1_tables()
    return {
        **{name: sf1[name] for name in _AS_IN_SF1},
        **{name: sf1[former] for name, former in _NAME_IN_SF1.items()},
        **lettered("P12", sf1["P12"], "V"),
        **lettered("P16", sf1["P18"], "V"),
        "P17": _by_relationship(),
        "P20": _by_couple_and_own_children(),
        "P21": outline(HOUSEHOLDER, yes_then_no(has_under_18("child"), yes_then_no(FAMILY))),
        **lettered("H4", sf1["H4"], "V"),
        **lettered("H12", sf1["H16"]),
        **lettered("H13", sf1["H17"]),
    }


def _by_relationship() -> Outline:
    same_sex = has("male_householder") == MALE
    # The microdata do not mark foster children, so every other nonrelative under 18 stands for one.
    foster_child = related_as("other_nonrelative") & ~ADULT
    in_households = outline(
        ~IN_QUARTERS,
        outline(HOUSEHOLDER, by_sex(by_living_alone())),
        [SPOUSE & ~same_sex, SPOUSE & same_sex, PARTNER & ~same_sex, PARTNER & same_sex],
        *(outline(who, ~ADULT) for who in (*children_by_descent(), related_as("grandchild"))),
        *map(related_as, ("sibling", "parent", "parent_in_law", "child_in_law", "other_relative")),
        foster_child,
        related_as("boarder", "housemate", "other_nonrelative") & ~foster_child,
    )
    return outline(EVERYONE, in_households, outline(IN_QUARTERS, by_institution()))


def _by_couple_and_own_children() -> Outline:
    own_children = has_under_18("own_child")
    company = [*outline(SIZE == 1, SENIOR), own_children, FAMILY & ~own_children, ~FAMILY & (SIZE > 1)]
    return outline(
        HOUSEHOLDER,
        outline(has("spouse"), yes_then_no(own_children)),
        outline(has("partner") & ~has("spouse"), yes_then_no(own_children)),
        [~has("spouse") & ~has("partner") & cell for cell in by_sex(company)],
    )
