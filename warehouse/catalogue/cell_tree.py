"""A table's finest cells, given those that the inputs hold. The catalogue gives each cell its parent."""

from collections.abc import Container
from typing import NamedTuple

from blocksynth.warehouse.catalogue.sums import Sum, total
from blocksynth.warehouse.catalogue.tables import Cell, Table


class FinestCell(NamedTuple):
    """A published cell, the sum of several, or what is left of a subtotal when only some parts are given."""

    cells: Sum
    # It counts those of its table who meet any of these conditions.
    alternatives: tuple[str, ...]

    @property
    def condition(self) -> str:
        return self.alternatives[0] if len(self.alternatives) == 1 else f"({' or '.join(self.alternatives)})"


class CellTree(NamedTuple):
    finest: list[FinestCell]  # nobody is in two of these
    uncounted: list[str]  # the conditions of those whom no given cell counts
    extra: list[FinestCell]  # cells that single out some of those in another cell
    subtotals: list[tuple[Sum, Sum]]  # each given subtotal, with the sum of its parts


def cell_tree(table: Table, present: Container[str]) -> CellTree:
    tree, cells = CellTree([], [], [], []), table.layout_cells

    def given(cell: Cell) -> Sum | None:
        names = [f"{table.name}_{number}" for number in cell.numbers]
        return Sum.of(*names) if all(name in present for name in names) else None

    def visit(cell: Cell) -> tuple[Sum, list[str]]:
        """The sum of the given cells at or below this one, and conditions for those whom they leave out."""
        below = [visit(child) for child in cells if child.parent == cell.numbers[0]]
        parts, own = total(part for part, _ in below), given(cell)
        left_out = [condition for _, some in below for condition in some] if parts else [cell.condition]
        if own is None:
            return parts, left_out
        if left_out:
            tree.finest.append(FinestCell(own - parts, tuple(left_out)))
        else:
            tree.subtotals.append((own, parts))
        return own, []

    tree.uncounted.extend(visit(cells[0])[1])
    extra = [(given(cell), cell.condition) for cell in cells[1:] if cell.parent is None]
    tree.extra.extend(FinestCell(own, (condition,)) for own, condition in extra if own)
    return tree
