"""All that a run can learn from the cells at hand."""

import csv
import functools
from collections.abc import Sequence

from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.algebra import Count, Span, smallest_first
from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.catalogue.populations import Population
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.catalogue.tables import Table, all_of
from blocksynth.warehouse.statements import render

_BANDS = {"children": "not is_adult", "adults": "is_adult"}
_SENIOR_BANDS = {"adults under 65": "is_adult and not is_senior", "seniors": "is_senior"}


@functools.cache
def margins() -> dict[str, Control]:
    """Counts by name, with no cells yet."""
    rows = csv.DictReader(render("catalogue/margins.csv").splitlines())
    return {
        row["name"]: Control(
            row["name"], Sum(), row["universe"], row["counted"], all_of(*row["condition"].split(" and "))
        )
        for row in rows
    }


def cells_of(table: Table, present: frozenset[str]) -> list[Control]:
    return [
        Control(cell, Sum.of(cell), table.universe, table.counted, condition)
        for cell, condition in table.known.items()
        if cell in present
    ]


def sums_by_band(table: Table, present: frozenset[str], with_seniors: bool) -> list[Control]:
    """What a table of sexes, ages or kinds says that the draw can match: its total, children and adults."""
    cells = cells_of(table, present)
    if all(populations.members().can_tell(cell.predicate) for cell in cells):
        return []
    span, sums = Span(counts_in(populations.persons(), cells)), []
    for band, condition in {"total": "true", **_BANDS, **(_SENIOR_BANDS if with_seniors else {})}.items():
        described = (table.universe, table.counted, all_of(table.condition, condition))
        if found := span.express(populations.persons().meeting(Control(band, Sum(), *described).predicate)):
            sums.append(Control(f"{table.name} {band}", found, *described))
    return sums


def counts_in(population: Population, controls: Sequence[Control]) -> list[Count]:
    """Of the controls that can be told apart in this population."""
    told = [control for control in controls if population.can_tell(control.predicate)]
    sets = population.meeting_each(control.predicate for control in told)
    return [Count(members, control.cells) for members, control in zip(sets, told, strict=True)]


class KnownCounts:
    def __init__(self, controls: Sequence[Control]) -> None:
        self.controls = controls
        self._spans: dict[Population, tuple[dict[int, Sum], Span]] = {}

    def margin(self, name: str) -> Sum | None:
        return self.number_of(margins()[name].predicate)

    def number_of(self, predicate: str) -> Sum | None:
        """How many in a block meet the predicate, if the cells say."""
        for population in (populations.members(), populations.persons()):
            if population.can_tell(predicate):
                (whole, span), members = self._span(population), population.meeting(predicate)
                return whole[members] if members in whole else span.express(members)
        return None

    def span(self, population: Population) -> Span:
        """A copy, for the caller to add to."""
        return self._span(population)[1].copy()

    def _span(self, population: Population) -> tuple[dict[int, Sum], Span]:
        if population not in self._spans:
            counts = smallest_first(counts_in(population, self.controls))
            # A published total reads better in a message than the sum of its parts.
            whole = {count.members: count.cells for count in counts[::-1]}
            self._spans[population] = whole, Span(Count(*pair) for pair in reversed(whole.items()))
        return self._spans[population]
