"""Parquet and Arrow files, with the same columns as the CSVs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, cast

import polars as pl
import pyarrow as pa
import pyarrow.parquet

from blocksynth.errors import InputError
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.problems import Report
from blocksynth.warehouse.sources.files.sheets import Sheet, column_name

_PARQUET, _ARROW_FILE, _ARROW_STREAM = b"PAR1", b"ARROW1", b"\xff\xff\xff\xff"
MAGIC = (_PARQUET, _ARROW_FILE, _ARROW_STREAM)
_VALUES_IN_BATCH = 4_000_000


@dataclass(frozen=True)
class Columnar(Sheet):
    place = "row"

    def _read(self, report: Report, columns: Mapping[str, int], numbers: set[str]) -> Iterator[pl.DataFrame]:
        row, size = 1, _VALUES_IN_BATCH // max(len(columns), 16)
        with _opened(self.source) as stream:
            for batch in _batches(stream, list(columns.values()), size):
                batch.validate(full=True)
                frame = cast(pl.DataFrame, pl.from_arrow(pa.record_batch(batch.columns, list(columns))))
                plain = [_plain(column, column.name in numbers) for column in frame]
                yield pl.DataFrame(plain).with_row_index("line", row)
                row += frame.height


def open_columnar(source: Source) -> Columnar:
    with _opened(source) as stream:
        schema = _parquet(stream).schema_arrow if _begins(stream, _PARQUET) else _arrow(stream)[0]
        return Columnar(source, tuple(map(column_name, schema.names)))


@contextmanager
def _opened(source: Source) -> Iterator[IO[bytes]]:
    with source.open() as stream:
        try:
            yield stream
        except (pa.ArrowException, OSError, KeyError, pl.exceptions.PolarsError) as error:
            reason = str(error).strip().partition("\n")[0]
            raise InputError(
                f"{source}: is truncated, damaged or not plain Parquet or Arrow ({reason}). "
                "Export or copy it again."
            ) from error


def _begins(stream: IO[bytes], magic: bytes) -> bool:
    found = stream.read(len(magic))
    stream.seek(0)
    return found == magic


def _parquet(stream: IO[bytes]) -> pyarrow.parquet.ParquetFile:
    return pyarrow.parquet.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)


def _arrow(stream: IO[bytes]) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    if _begins(stream, _ARROW_FILE):
        file = pa.ipc.open_file(stream)
        return file.schema, map(file.get_batch, range(file.num_record_batches))
    reader = pa.ipc.open_stream(stream)
    return reader.schema, iter(reader)


def _batches(stream: IO[bytes], columns: list[int], size: int) -> Iterator[pa.RecordBatch]:
    if _begins(stream, _PARQUET):
        file = _parquet(stream)
        names = [file.schema_arrow.names[index] for index in columns]
        yield from (batch.select(names) for batch in file.iter_batches(size, columns=names))
        return
    for batch in _arrow(stream)[1]:
        yield from (batch.select(columns).slice(start, size) for start in range(0, batch.num_rows, size))


def _plain(column: pl.Series, is_number: bool) -> pl.Series:
    """Int32 for whole numbers that are wanted as such. Anything else is text, as it would be in a CSV."""
    if column.dtype.is_numeric():
        whole = column.cast(pl.Int32 if is_number else pl.Int64, strict=False)
        if whole.cast(column.dtype).equals(column):
            return whole if is_number else whole.cast(pl.String)
    return column.cast(pl.String)
