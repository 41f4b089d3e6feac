"""The housing counts of a 2020 run, which noise has set against its people."""

from dataclasses import replace
from typing import NamedTuple

from blocksynth._codes import RACES
from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.catalogue.known_counts import KnownCounts, margins
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.catalogue.tables import all_of

IN_LARGE_HOUSEHOLDS = "people_in_households_of_7"
_GROUPINGS = (
    [f"{origin}_{race}" for origin in ("non_hispanic", "hispanic") for race in RACES],
    RACES,
    ["non_hispanic", "hispanic"],
)
_SEXES = ("sex = 'male'", "sex = 'female'")
# The classes that group quarters draw on: the finest first, for children and then for adults.
_CLASSES: tuple[tuple[list[str], list[str]], ...] = (
    (
        [f"{sex} and not is_adult" for sex in _SEXES],
        [f"{sex} and {age}" for sex in _SEXES for age in ("is_adult and not is_senior", "is_senior")],
    ),
    (["not is_adult"], ["is_adult"]),
    ([], ["true"]),
)


class Candidates(NamedTuple):
    """Who might head a household: people by group and class, and each class's residents of group quarters."""

    people: list[list[Sum]]
    residents: list[Sum]


class Housing(NamedTuple):
    """Each list of controls may be empty. All but `families` are whole partitions of the households."""

    households: list[Control]
    sizes: list[Control]
    householders: list[Control]
    families: list[Control]
    adults: Candidates
    children: Candidates


def housing_of(units: KnownCounts, people: KnownCounts) -> Housing:
    """Householders are matched by the finest groups that both sides count."""
    households, sizes = _all(units, ["households"]), _all(units, [f"households_of_{n}" for n in range(1, 8)])
    families = _all(units, ["families"]) if households else []
    for groups in _GROUPINGS:
        if householders := _all(units, [f"{group}_households" for group in groups]):
            for classes in _CLASSES:
                children, adults = (_candidates(people, householders, some) for some in classes)
                if children and adults:
                    return Housing(households, sizes, householders, families, adults, children)
    return Housing(households, sizes, [], families, Candidates([], []), Candidates([], []))


def _all(known: KnownCounts, names: list[str]) -> list[Control]:
    found = [replace(margins()[name], cells=known.margin(name) or Sum()) for name in names]
    return found if all(control.cells for control in found) else []


def _candidates(known: KnownCounts, groups: list[Control], classes: list[str]) -> Candidates | None:
    people = [[known.number_of(all_of(g.condition, of)) or Sum() for of in classes] for g in groups]
    residents = [known.number_of(all_of("in_group_quarters", of)) or Sum() for of in classes]
    return Candidates(people, residents) if all(map(all, people)) else None
