"""Quotas: the cells that calibration meets exactly, of sex by age, types of group quarters and tenure."""

from collections.abc import Sequence
from typing import NamedTuple

from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.algebra import Count, finest_pieces
from blocksynth.warehouse.catalogue.known_counts import cells_of, counts_in
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.catalogue.tables import Table

# For each topic: its layouts, the better first, and the column that marks a cell as one of the finest.
_TOPICS = {
    "age": (["sex_by_age"], "age"),
    "quarters": (["sex_by_age_by_quarters", "quarters"], "gq_type"),
    "tenure": (["tenure"], "tenure"),
}
TOPIC_OF = {layout: topic for topic, (layouts, _) in _TOPICS.items() for layout in layouts}


class QuotaCell(NamedTuple):
    topic: str
    cells: Sum
    race_group: int
    sex: str | None
    least_age: int
    most_age: int
    gq_type: str | None
    tenure: str | None


class Quotas(NamedTuple):
    """A race group is the people who share one table of sex by age, given as pairs of race and origin."""

    cells: list[QuotaCell]
    race_groups: list[list[tuple[str, bool]]]


def quotas_of(tables: Sequence[Table], present: frozenset[str]) -> Quotas:
    """Only a table that has all its finest cells can be met."""
    quotas, persons = Quotas([], []), populations.persons()
    for topic, (layouts, column) in _TOPICS.items():
        whole = {t.name: t for t in tables if t.layout in layouts and _finest(t, column) <= present}
        best = next((name for name in layouts if any(t.layout == name for t in whole.values())), None)
        universes = [
            Count(persons.meeting(t.condition), Sum.of(t.name)) for t in whole.values() if t.layout == best
        ]
        # P12 beside only some of its letters makes one more race group, of everyone else.
        for race_group, (members, tables_in_group) in enumerate(finest_pieces(universes)):
            first = whole[tables_in_group.names[0]]
            for count in counts_in(persons, cells_of(first, _finest(first, column))):
                number = count.cells.names[0].partition("_")[2]
                cells = Sum(tuple((f"{name}_{number}", times) for name, times in tables_in_group.terms))
                quotas.cells.append(_described(topic, cells, race_group, count.members))
            if topic == "age":
                quotas.race_groups.append(_races_and_origins(members))
    return quotas


def _finest(table: Table, column: str) -> frozenset[str]:
    return frozenset(cell for cell, text in table.known.items() if column in populations.columns_in(text))


def _described(topic: str, cells: Sum, race_group: int, members: int) -> QuotaCell:
    persons = populations.persons()
    sex, gq_type, tenure = (
        found[0] if len(found := persons.values(members, column)) == 1 else None
        for column in ("sex", "gq_type", "tenure")
    )
    least, most = persons.values(members, "age")[0], persons.values(members, "most_age")[-1]
    return QuotaCell(topic, cells, race_group, sex, least, most, gq_type, tenure)


def _races_and_origins(members: int) -> list[tuple[str, bool]]:
    persons = populations.persons()
    return [
        (race, is_hispanic)
        for is_hispanic in (False, True)
        for race in persons.values(
            members & persons.meeting(f"is_hispanic = {str(is_hispanic).lower()}"), "race"
        )
    ]
