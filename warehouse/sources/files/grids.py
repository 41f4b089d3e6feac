"""Tables that have to be loaded whole: the Census API's JSON, and the sheets of a workbook."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from blocksynth.errors import InputError
from blocksynth.warehouse import limits
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.problems import Report, Unsuitable
from blocksynth.warehouse.sources.files.sheets import Sheet, column_name
from blocksynth.warehouse.sources.files.text import whole_text

Rows = Callable[[Source], Iterator[Sequence[Any]]]
_VALUES_IN_BATCH = 500_000
_NOT_A_TABLE = "is JSON, but not a list of rows. Give the Census API's own answer, or save the table as CSV."


@dataclass(frozen=True)
class Grid(Sheet):
    rows: Rows
    header_row: int
    place = "row"

    def _read(self, report: Report, columns: Mapping[str, int], numbers: set[str]) -> Iterator[pl.DataFrame]:
        numbered = islice(enumerate(self.rows(self.source), 1), self.header_row, None)
        size = 100 if self.is_sample else _VALUES_IN_BATCH // len(self.headers) + 1
        schema = {"line": pl.UInt32} | dict.fromkeys(columns, pl.String)
        while batch := list(islice(numbered, size)):
            texts = [(line, *(_text(row[index]) for index in columns.values())) for line, row in batch]
            yield pl.DataFrame(texts, schema, orient="row")


def find_grid(source: Source, rows: Rows, is_known: Callable[[Sheet], bool]) -> Grid | None:
    """The sheet under the first row that is a header. Titles above it are passed over."""
    for number, row in enumerate(islice(rows(source), limits.MAX_LINES_ABOVE_HEADER + 1), 1):
        grid = Grid(source, tuple(column_name(_text(value)) for value in row), rows, number)
        if sum(map(bool, grid.headers)) > 1 and is_known(grid):
            return grid
    return None


def json_rows(source: Source) -> Iterator[Sequence[Any]]:
    """A list of lists with the header first, as the API answers, or a list of records."""
    try:
        rows = json.loads(whole_text(source), parse_float=str)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source}: is truncated or damaged JSON ({error}). Download it again, one answer to a file."
        ) from error
    kinds = set(map(type, rows)) if isinstance(rows, list) else set()
    if kinds == {dict}:
        names = list(dict.fromkeys(name for record in rows for name in record))
        rows = [names, *([record.get(name) for name in names] for record in rows)]
    elif kinds != {list}:
        raise Unsuitable(_NOT_A_TABLE)
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{source}, row {number}: has {len(row)} values where {len(rows[0])} are expected. "
                "Download it again."
            )
        yield row


def worksheets(source: Source) -> list[Source]:
    """The sheets of a workbook. If there are several, any of them may be unrelated to the census."""
    with _workbook(source) as book:
        names = book.sheet_names
    return [replace(source, worksheet=name, is_named=source.is_named and len(names) == 1) for name in names]


def worksheet_rows(source: Source) -> Iterator[Sequence[Any]]:
    with _workbook(source) as book:
        sheet = book.get_sheet_by_name(source.worksheet)
    if sheet.start is not None:
        yield from sheet.iter_rows()


@contextmanager
def _workbook(source: Source) -> Iterator[CalamineWorkbook]:
    with source.open() as stream:
        try:
            yield CalamineWorkbook.from_filelike(stream)
        except CalamineError as error:
            raise Unsuitable(
                f"is damaged, locked or not a workbook ({error}). Save the sheet as CSV."
            ) from error


def _text(value: Any) -> str:
    """The value as a CSV would write it. A workbook holds every number as a float."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
