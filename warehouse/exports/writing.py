"""Stream a relation or a query to a Parquet, CSV or Arrow file."""

import gzip
from contextlib import nullcontext
from pathlib import Path
from typing import BinaryIO, NamedTuple

from blocksynth.warehouse.exports.drafts import drafting
from blocksynth.warehouse.exports.printing import batches, csv_chunks, open_reader
from blocksynth.warehouse.exports.query import check_filters, export_query
from blocksynth.warehouse.exports.reading import Columns, columns_of, querying, with_plain_integers
from blocksynth.warehouse.exports.request import ExportRequest
from blocksynth.warehouse.statements import Connection, literal, one

# A sort that needs more memory than this uses the disk. Each thread needs a share, so threads are capped too.
_MEMORY_LIMIT = "400MB"
_MOST_THREADS = 4


class Exported(NamedTuple):
    path: Path
    rows: int
    warnings: list[str]

    def __str__(self) -> str:
        return f"Wrote {self.rows:,} row{'s' * (self.rows != 1)} to {self.path}."


def write_export(request: ExportRequest) -> Exported:
    with querying(request.warehouse) as db:
        query = export_query(db, request)
        warnings = check_filters(db, request, every_run="all_runs" in request.table.lower())
        columns = columns_of(db, query)
        with (
            drafting(request.target, request.warehouse, request.overwrite) as draft,
            draft.open("wb") as file,
        ):
            _bound_memory(db, draft.with_name("spill"))
            write = _write_csv if request.format in ("csv", "gzip") else _write_columns
            rows = write(db, query, columns, file, request.format)
    return Exported(request.target, rows, warnings)


def _bound_memory(db: Connection, spill: Path) -> None:
    threads = min(one(db, "select current_setting('threads')"), _MOST_THREADS)
    db.execute(f"set threads = {threads}")
    db.execute(f"set temp_directory = {literal(spill)}")
    db.execute(f"set memory_limit = '{_MEMORY_LIMIT}'")


def _write_csv(db: Connection, query: str, columns: Columns, file: BinaryIO, format: str) -> int:
    rows = 0
    # The gzip header gets no file name or time, so that the same rows always give the same bytes.
    with gzip.GzipFile("", "wb", 4, file, mtime=0) if format == "gzip" else nullcontext(file) as sink:
        for text, count in csv_chunks(db, query, columns):
            sink.write(text.encode())
            rows += count
    return rows


def _write_columns(db: Connection, query: str, columns: Columns, file: BinaryIO, format: str) -> int:
    from pyarrow import ipc, parquet

    reader, rows = open_reader(db, with_plain_integers(query, columns)), 0
    if format == "parquet":
        writer = parquet.ParquetWriter(file, reader.schema, compression="zstd")
    else:
        writer = ipc.new_file(file, reader.schema)
    with writer:
        for batch in batches(reader):
            writer.write_batch(batch)
            rows += len(batch)
    return rows
