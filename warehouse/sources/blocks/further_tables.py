"""Read the further tables: the cells that a run can use but does not need.

Earlier releases left these unread, so a fault in one must not stop a run. They are therefore read in a second
pass over the files, in which every problem only condemns the tables that it touches.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.tables import CATALOGUE, UNUSABLE, table_and_cell, table_of
from blocksynth.warehouse.sources.blocks.block_sheets import read_cells, variables_of
from blocksynth.warehouse.sources.blocks.cell_store import CellStore
from blocksynth.warehouse.sources.blocks.products import could_be_of
from blocksynth.warehouse.sources.blocks.raw_files import Release, read_further_segment
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.problems import Problems, Unsuitable
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.state_filter import StateFilter


@dataclass
class FurtherTables:
    # The names of all the tables that the files hold, strict, further, unusable or unknown.
    seen: set[str] = field(default_factory=set)
    # The sound cells. Each has a count for every block, in the order of `BlockTables.geography`.
    counts: dict[str, np.ndarray] = field(default_factory=dict)
    # Why a table's further cells are left out, by its name.
    faults: dict[str, str] = field(default_factory=dict)
    # Likewise, for the strict tables that the first pass has left out with a note.
    left_out: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)


class _Collected(Problems):
    """Keeps the first problem of each kind, under its template, which names the column. It never raises."""

    def __init__(self) -> None:
        super().__init__()
        self.found: dict[str, str] = {}

    def add(self, *problems: str) -> None:
        for problem in problems:
            self.found.setdefault("", problem)

    def add_rows(self, file: str, rows: pl.DataFrame, template: str, cure: str) -> None:
        one = Problems()
        one.add_rows(file, rows.head(1), template, cure="")
        self.found.setdefault(template, one.first().removesuffix(". "))


class FurtherReader:
    def __init__(self, product: str, state: str, wanted: Collection[str]) -> None:
        self.product, self.state, self.wanted = product, state, set(wanted)
        self._store, self._result = CellStore(), FurtherTables()

    def read_sheets(self, sheets: Sequence[Sheet]) -> None:
        for sheet in sheets:
            variables = variables_of(sheet)
            names = set(variables)
            found = {name: cell for name in variables if (cell := table_and_cell(name, self.product, names))}
            if not found or not could_be_of(sheet, variables, self.product):
                continue
            self._result.seen |= {table for table, _ in found.values()}
            cells = {
                name: f"{table}_{n}" for name, (table, n) in found.items() if f"{table}_{n}" in self.wanted
            }
            if cells:
                self._result.sources.append(sheet.source)
                read = partial(read_cells, sheet, self.product, cells, StateFilter(self.state), self._store)
                self._read(sheet.source, cells, read)

    def read_release(self, release: Release) -> None:
        tables = CATALOGUE[self.product] | UNUSABLE[self.product]
        self._result.seen |= {name for name, table in tables.items() if table.segment in release.segments}
        for segment in sorted(release.segments):
            fields = {}
            for table in (table for table in CATALOGUE[self.product].values() if table.segment == segment):
                # These files always have the finest cells, so the subtotals are not worth their memory.
                subtotals = {f"{table.name}_{cell.parent}" for cell in table.all_cells}
                numbers = sorted(number for cell in table.all_cells for number in cell.numbers)
                for number in numbers:
                    if (cell := f"{table.name}_{number}") in self.wanted and cell not in subtotals:
                        fields[f"field {table.first_field + number - 1}"] = cell
            if fields:
                self._read(
                    release.segments[segment],
                    fields,
                    partial(read_further_segment, release, segment, fields, self._store),
                )

    def _read(self, source: Source, cells: dict[str, str], read: Callable[[Problems], None]) -> None:
        """`cells` has the cell that each of the file's columns stands for."""
        problems = _Collected()
        try:
            read(problems)
        except Unsuitable as reason:
            problems.add(f"{source}: {reason}")
        except InputError as error:
            problems.add(str(error).partition("\n")[0])
        for template, problem in problems.found.items():
            words = set(re.findall(r"\w+", template))
            named = [cell for column, cell in cells.items() if words & {column, cell}]
            for cell in named or cells.values():
                self._result.faults.setdefault(table_of(cell), problem.rstrip("."))

    def finish(self, geoids: np.ndarray, is_populated: np.ndarray) -> FurtherTables:
        """Line the counts up with these blocks. A file may leave out those in which nobody lives."""
        result, (positions, is_there) = self._result, self._store.positions(geoids)
        stored = {cell: self._store.take(cell, positions, is_there) for cell in self._store.cells()}
        for cell, counts in stored.items():
            if len(lacking := np.flatnonzero((counts == 0) & is_populated)):
                gap = f"it is missing for {len(lacking):,} of the blocks, such as {geoids[lacking[0]]:015}"
                result.faults.setdefault(table_of(cell), gap)
            counts -= counts > 0
        result.counts = {c: counts for c, counts in stored.items() if table_of(c) not in result.faults}
        if others := len(self._store) - int(is_there.sum()):
            result.notes.append(
                f"{others:,} blocks are only in the files of further tables, and are left out."
            )
        return result
