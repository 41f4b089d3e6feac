"""What a further table says in the terms of the strict ones, such as how many households are families."""

from collections.abc import Collection

from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.algebra import Count
from blocksynth.warehouse.catalogue.cell_tree import CellTree, FinestCell
from blocksynth.warehouse.catalogue.populations import Population
from blocksynth.warehouse.catalogue.sums import Sum, total
from blocksynth.warehouse.catalogue.tables import Table, all_of


def _loosened(condition: str, columns: Collection[str]) -> str:
    """The condition without the terms that name any other column."""
    return all_of(
        *(term for term in populations.terms_of(condition) if populations.columns_in(term) <= set(columns))
    )


def who_could_meet(population: Population, condition: str, columns: Collection[str]) -> int:
    """Those of the population who could meet the condition, going only by these columns."""
    return population.meeting(_loosened(condition, columns))


def merged_cells(
    table: Table, tree: CellTree, population: Population, columns: Collection[str]
) -> dict[int, FinestCell]:
    """The table's cells, added up until these columns alone tell the sums apart. A key is whom a sum counts.

    For example, by size alone, a table of tenure by size gives the number of households of each size.
    """
    counts_vacant = any("is_vacant" in cell.condition for cell in table.layout_cells)
    if not populations.columns_in(table.predicate) <= set(columns) or (
        counts_vacant and "is_vacant" not in columns
    ):
        return {}
    # A sum is unknown if it takes in someone whom no given cell counts. Such a part has no cells.
    merged: dict[int, list[FinestCell]] = {}
    for cell in (*tree.finest, *(FinestCell(Sum(), (condition,)) for condition in tree.uncounted)):
        conditions = tuple(_loosened(condition, columns) for condition in cell.alternatives)
        members, parts = 0, [FinestCell(cell.cells, conditions)]
        for condition in conditions:
            members |= population.meeting(all_of(table.predicate, condition))
        for other in [other for other in merged if other & members]:
            members, parts = members | other, merged.pop(other) + parts
        merged[members] = parts
    return {
        members: FinestCell(
            total(part.cells for part in parts),
            tuple(dict.fromkeys(condition for part in parts for condition in part.alternatives)),
        )
        for members, parts in merged.items()
        if members and all(part.cells for part in parts)
    }


def counts_by(table: Table, tree: CellTree, population: Population, columns: Collection[str]) -> list[Count]:
    return [
        Count(members, cell.cells) for members, cell in merged_cells(table, tree, population, columns).items()
    ]
