"""Gather the cells to be scored into partitions: sets of cells of which a person is in at most one.

One CASE expression then finds a person's cell in a whole partition, such as all of P29A to P29G.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from blocksynth._codes import GQ_TYPES, RACES, RELATIONSHIPS, SEXES, TENURES
from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.further_counts import who_could_meet
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.catalogue.tables import flags
from blocksynth.warehouse.catalogue.usage import TableUse

# Columns that follow from another, as `sql/catalogue/macros.jinja` says.
_DERIVED_FROM = {
    **dict.fromkeys(("is_adult", "is_senior"), "age"),
    **dict.fromkeys(("is_householder", "in_group_quarters", "is_institutional"), "relationship"),
}
_BOOLEANS = (False, True)
_VALUES: dict[str, Sequence[object]] = {
    **dict.fromkeys(("race", "householder_race"), RACES),
    **dict.fromkeys(("sex", "householder_sex"), SEXES),
    **dict.fromkeys(("is_hispanic", "householder_hispanic"), _BOOLEANS),
    "relationship": RELATIONSHIPS,
    "tenure": (*TENURES, None),
    "gq_type": (*GQ_TYPES, None),
    "size": range(1, 8),
}


class NumberedCell(NamedTuple):
    number: int
    table: str
    cells: Sum
    condition: str


@dataclass
class Partition:
    counted: str
    is_target: bool
    # The cells of each table, under the predicate of whom that table counts.
    tables: dict[str, list[NumberedCell]] = field(default_factory=dict)

    @property
    def cells(self) -> list[NumberedCell]:
        return [cell for cells in self.tables.values() for cell in cells]

    @property
    def attributes(self) -> dict[str, Sequence[object]]:
        """The columns that decide the cell, each with the values that stand for all that it can take."""
        conditions = [*self.tables, *(cell.condition for cell in self.cells)]
        named = set().union(*map(populations.columns_in, conditions))
        numbers = {int(number) for text in conditions for number in re.findall(r"(?<!\w)\d+", text)}
        ages = sorted({0, 18, 65} | numbers | {number + 1 for number in numbers})
        values = {**_VALUES, **dict.fromkeys(flags(), _BOOLEANS), "age": ages, "householder_age": ages}
        return {name: values[name] for name in sorted({_DERIVED_FROM.get(name, name) for name in named})}


def partitions_of(uses: Sequence[TableUse]) -> list[Partition]:
    """Cells are numbered from 1, partition by partition. Those of calibration's targets come first."""
    partitions, number = [], 0
    for group in sorted(_disjoint_groups(uses), key=lambda group: not group[0][0].is_target):
        first = group[0][0]
        assert first.table is not None
        partitions.append(Partition(first.table.counted, first.is_target))
        for use, at in group:
            assert use.table is not None
            cells = use.cell_sets[at]
            partitions[-1].tables[use.table.predicate] = [
                NumberedCell(number + i, use.name, cell.cells, cell.condition)
                for i, cell in enumerate(cells, 1)
            ]
            number += len(cells)
    return partitions


def flags_used(partitions: Sequence[Partition]) -> dict[str, str]:
    """Those of the catalogue's flags that decide a cell of some partition."""
    named = {name for partition in partitions for name in partition.attributes}
    return {name: member for name, member in flags().items() if name in named}


def _disjoint_groups(uses: Sequence[TableUse]) -> Iterator[list[tuple[TableUse, int]]]:
    """Groups of the cell sets of one family's tables, in which no two tables can count the same person."""
    population = populations.members()
    groups: dict[tuple[str, bool, int], list[tuple[int, list[tuple[TableUse, int]]]]] = {}
    for use in uses:
        for at in range(len(use.cell_sets)):
            assert use.table is not None
            members = who_could_meet(population, use.table.predicate, population.columns)
            family = groups.setdefault((use.table.family, use.is_target, at), [])
            i = next((i for i, (taken, _) in enumerate(family) if not taken & members), None)
            if i is None:
                family.append((members, [(use, at)]))
            else:
                family[i] = (family[i][0] | members, [*family[i][1], (use, at)])
    return (group for family in groups.values() for _, group in family)
