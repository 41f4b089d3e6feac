"""A query's result as text: a table for people, CSV or JSON for programs."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import duckdb

from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.exports.reading import Columns, columns_of, enclosed, quoted, reason_for
from blocksynth.warehouse.statements import Connection, literal

if TYPE_CHECKING:
    import pyarrow as pa

TABLE_ROWS = 200
_BATCH_ROWS = 65_536
_FLOATS = ("DOUBLE", "FLOAT")
NUMBER = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DOUBLE|FLOAT|DECIMAL\(\d+, ?\d+\)")
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_SIGNED_NUMBER = r"^[+-]\d+(\.\d+)?$"


def batches(reader: "pa.RecordBatchReader") -> Iterator["pa.RecordBatch"]:
    """The reader's batches, with errors reported as the query's.

    A query that fails midway raises an error of Arrow's, which callers would mistake for a failure to write.
    """
    import pyarrow as pa

    try:
        yield from reader
    except (OSError, pa.ArrowException, duckdb.Error) as error:
        raise BlocksynthError(f"The query failed. {reason_for(error)}") from None


def open_reader(db: Connection, query: str) -> "pa.RecordBatchReader":
    return db.sql(query).to_arrow_reader(_BATCH_ROWS)


def csv_chunks(db: Connection, query: str, columns: Columns) -> Iterator[tuple[str, int]]:
    """Pieces of CSV, each with its number of rows.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    import polars as pl

    def escaped(text: pl.Expr) -> pl.Expr:
        is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED_NUMBER)
        return pl.when(is_formula).then("'" + text).otherwise(text).name.keep()

    # Columns are renamed by position, because Polars treats some names as regular expressions.
    cells = ", ".join(f"{quoted(name)}::varchar as c{at}" for at, name in enumerate(columns))
    texts = [
        escaped(pl.col(f"c{at}")) for at, kind in enumerate(columns.values()) if not NUMBER.fullmatch(kind)
    ]
    reader = open_reader(db, f"select {cells} from {enclosed(query)}")
    header = pl.DataFrame([list(columns)], orient="row")
    yield header.select(escaped(pl.all())).write_csv(include_header=False), 0
    for batch in batches(reader):
        yield pl.DataFrame(batch).with_columns(texts).write_csv(include_header=False), len(batch)


def json_chunks(db: Connection, query: str, columns: Columns) -> Iterator[str]:
    """One array, with an object on each line. JSON has no NaN or infinity, so those become null."""

    def cell(name: str) -> str:
        return (
            f"if(isfinite({quoted(name)}), {quoted(name)}, null)"
            if columns[name] in _FLOATS
            else quoted(name)
        )

    pairs = ", ".join(f"{literal(name)}, {cell(name)}" for name in columns)
    opening = "[\n"
    for batch in batches(open_reader(db, f"select json_object({pairs})::varchar from {enclosed(query)}")):
        yield opening + ",\n".join(batch[0].to_pylist())
        opening = ",\n"
    yield "[]\n" if opening == "[\n" else "\n]\n"


def table_text(db: Connection, query: str, columns: Columns) -> str:
    """The first TABLE_ROWS rows, aligned, with a note if there are more."""

    def cell(name: str) -> str:
        value = quoted(name)
        if columns[name] in _FLOATS:
            return f"format(if(abs({value}) between 1e5 and 1e15, '{{:.1f}}', '{{:.6g}}'), {value})"
        return f"{value}::varchar"

    listed = ", ".join(map(cell, columns))
    found = db.execute(f"select {listed} from {enclosed(query)} limit {TABLE_ROWS + 1}").fetchall()
    rows = [[_visible(value) for value in row] for row in (columns, *found[:TABLE_ROWS])]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    pads = [str.rjust if NUMBER.fullmatch(kind) else str.ljust for kind in columns.values()]
    lines = [
        "  ".join(pad(value, width) for pad, value, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    ]
    if len(found) > TABLE_ROWS:
        lines.append(
            f"(only the first {TABLE_ROWS} rows: --format csv or `blocksynth export` gives them all)"
        )
    return "\n".join(lines) + "\n"


def _visible(value: str | None) -> str:
    """The value as text, with control characters escaped so that a terminal does not act on them."""
    if value is None:
        return "NULL"
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], value)


def result_text(db: Connection, query: str, style: str) -> Iterator[str]:
    columns = columns_of(db, query)
    if style == "csv":
        yield from (text for text, _ in csv_chunks(db, query, columns))
    elif style == "json":
        yield from json_chunks(db, query, columns)
    else:
        yield table_text(db, query, columns)
