"""Part of the stage `load`: make the run's plan from the counts that were read."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.cell_tree import CellTree, cell_tree
from blocksynth.warehouse.catalogue.faults import find_faults
from blocksynth.warehouse.catalogue.joined import cells_to_match, further_margins
from blocksynth.warehouse.catalogue.plan import Plan, make_plan, strict_plan
from blocksynth.warehouse.catalogue.selection import Selection
from blocksynth.warehouse.catalogue.tables import CATALOGUE, Table, listed_briefly, table_of
from blocksynth.warehouse.catalogue.usage import Inputs, table_uses

if TYPE_CHECKING:
    from blocksynth.warehouse.sources import BlockTables

_MOST_WARNINGS = 5


class BlockCounts:
    """Every cell that was read, strict or further, as an array over all the blocks in order."""

    def __init__(self, blocks: "BlockTables") -> None:
        self.blocks, self.further = blocks, blocks.further.counts
        self.strict = frozenset(blocks.counts.columns[1:])
        self.geoids = blocks.geography["geoid"].cast(pl.Int64).to_numpy()
        populated = np.searchsorted(self.geoids, blocks.counts["geoid"].cast(pl.Int64).to_numpy())
        # The cache must not refer to this object. A circle of references would keep every count in memory.
        spread = functools.partial(_spread, blocks.counts, populated, len(self.geoids))
        self._strict_column = functools.lru_cache(maxsize=128)(spread)

    def column(self, cell: str) -> np.ndarray:
        return self.further[cell] if cell in self.further else self._strict_column(cell)

    def of_the_draw(self, plan: Plan) -> pl.DataFrame:
        """The strict cells and the further ones that have joined the draw, for the blocks that have any."""
        sums = [*(control.cells for control in plan.controls), *plan.margins.values()]
        joined = sorted({name for cells in sums for name in cells.names} - self.strict)
        if not joined:
            return self.blocks.counts
        further = self.blocks.geography.select(
            "geoid", **{c: pl.Series(self.further[c], dtype=pl.Int32) for c in joined}
        )
        further = further.filter(pl.any_horizontal(pl.exclude("geoid") > 0))
        return self.blocks.counts.join(further, "geoid", "full", coalesce=True).fill_null(0).sort("geoid")


def _spread(counts: pl.DataFrame, populated: np.ndarray, blocks: int, cell: str) -> np.ndarray:
    """A strict cell, which is kept only for the populated blocks, with zeros for the others."""
    column = np.zeros(blocks, np.int32)
    column[populated] = counts[cell].to_numpy()
    return column


class Planned(NamedTuple):
    plan: Plan
    trees: dict[Table, CellTree]
    faults: dict[str, str]


def plan_draw(selection: Selection, counts: BlockCounts, files: str) -> Planned:
    """Leave out the faulty further tables, and let the others' margins join the draw. Raises InputError."""
    product, further = counts.blocks.product, counts.blocks.further
    if absent := [name for name in selection.further if name not in further.seen]:
        raise InputError(f"{files}: missing table {', '.join(absent)}. Add it, or leave it out of --match.")
    if absent := [
        n for n in selection.held_out if not any(Selection(held_out=(n,)).holds_out(t) for t in further.seen)
    ]:
        raise InputError(
            f"{files}: missing table {', '.join(absent)}. Add it, or leave it out of --hold-out."
        )
    strict = strict_plan(selection, product, counts.strict)
    faults = further.faults | find_faults(
        strict, counts.strict, counts.further, counts.column, counts.geoids, selection.holds_out
    )
    sound = counts.strict | {cell for cell in counts.further if table_of(cell) not in faults}
    trees = {
        table: cell_tree(table, sound) for table in CATALOGUE[product].values() if table.name in further.seen
    }
    trees = {table: tree for table, tree in trees.items() if tree.finest or tree.extra}
    usable = {
        table: tree
        for table, tree in trees.items()
        if not (selection.holds_out(table.name) or selection.ignores(table.name))
        and any(not counts.strict.issuperset(cell.cells.names) for cell in tree.finest)
    }
    joined = cells_to_match(usable, selection.further)
    joined += [] if strict.is_papers else further_margins(usable, [strict.counts, strict.housing_counts])
    return Planned(make_plan(selection, product, counts.strict, files, joined), trees, faults)


def with_uses(selection: Selection, counts: BlockCounts, planned: Planned, sample_has_tenure: bool) -> Plan:
    further = counts.blocks.further
    inputs = Inputs(
        further.seen, counts.strict, planned.trees, further.left_out | planned.faults, sample_has_tenure
    )
    return replace(planned.plan, uses=table_uses(selection, planned.plan, inputs))


def fault_warnings(planned: Planned) -> list[str]:
    """One for each fault, with the tables that share it. The run goes on without them."""
    by_fault: dict[str, list[str]] = {}
    for name, table in CATALOGUE[planned.plan.product].items():
        if name in planned.faults:
            by_fault.setdefault(planned.faults[name], []).append(
                f"part of {name}" if table in planned.trees else name
            )
    faults = list(by_fault.items())
    warnings = [f"Left out {listed_briefly(names)}: {fault}." for fault, names in faults[:_MOST_WARNINGS]]
    if others := [name for _, names in faults[_MOST_WARNINGS:] for name in names]:
        warnings.append(f"Left out {listed_briefly(others)} too. The view table_fit gives the fault in each.")
    return warnings


def match_notes(selection: Selection, plan: Plan) -> list[str]:
    names = [use.name for use in plan.uses if use.name in selection.further and use.is_target]
    return (
        [f"--match cannot make all of {listed_briefly(names)} exact, so it is calibrated."] if names else []
    )
