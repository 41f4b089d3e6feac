"""What a further table says in the terms of the strict ones, such as how many households are families."""

from collections.abc import Collection

from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.algebra import Count
from blocksynth.warehouse.catalogue.cell_tree import CellTree
from blocksynth.warehouse.catalogue.populations import Population
from blocksynth.warehouse.catalogue.sums import Sum, total
from blocksynth.warehouse.catalogue.tables import Table, all_of


def who_could_meet(population: Population, condition: str, columns: Collection[str]) -> int:
    """Those of the population who could meet the condition, going only by these columns."""
    terms = [term for term in populations.terms_of(condition) if populations.columns_in(term) <= set(columns)]
    return population.meeting(all_of(*terms))


def counts_by(table: Table, tree: CellTree, population: Population, columns: Collection[str]) -> list[Count]:
    """The table's cells, added up until these columns alone tell the sums apart.

    For example, by size alone, a table of tenure by size gives the number of households of each size.
    """
    counts_vacant = any("is_vacant" in cell.condition for cell in table.layout_cells)
    if not populations.columns_in(table.predicate) <= set(columns) or (
        counts_vacant and "is_vacant" not in columns
    ):
        return []
    parts: list[tuple[tuple[str, ...], Sum | None]] = [
        (cell.alternatives, cell.cells) for cell in tree.finest
    ]
    parts += [((condition,), None) for condition in tree.uncounted]
    merged: dict[int, list[Sum | None]] = {}
    for alternatives, cells in parts:
        members, sums = 0, [cells]
        for condition in alternatives:
            members |= who_could_meet(population, all_of(table.predicate, condition), columns)
        for other in [other for other in merged if other & members]:
            members, sums = members | other, merged.pop(other) + sums
        merged[members] = sums
    return [
        Count(members, total(filter(None, sums)))
        for members, sums in merged.items()
        if members and None not in sums
    ]
