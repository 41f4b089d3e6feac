"""Parquet files, with the same columns as the CSVs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import cast

import polars as pl
import pyarrow as pa
import pyarrow.parquet

from blocksynth.errors import InputError
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.problems import Report
from blocksynth.warehouse.sources.files.sheets import Sheet, column_name

MAGIC = b"PAR1"
_VALUES_IN_BATCH = 4_000_000


@dataclass(frozen=True)
class Parquet(Sheet):
    place = "row"

    def _read(self, report: Report, columns: Mapping[str, int], numbers: set[str]) -> Iterator[pl.DataFrame]:
        row = 1
        with _opened(self.source) as file:
            stored = {file.schema_arrow.names[index]: name for name, index in columns.items()}
            for batch in file.iter_batches(_VALUES_IN_BATCH // max(len(stored), 16), columns=list(stored)):
                batch.validate(full=True)
                frame = cast(pl.DataFrame, pl.from_arrow(batch.replace_schema_metadata())).rename(stored)
                plain = [_plain(column, column.name in numbers) for column in frame]
                yield pl.DataFrame(plain).with_row_index("line", row)
                row += frame.height


def open_parquet(source: Source) -> Parquet:
    with _opened(source) as file:
        return Parquet(source, tuple(map(column_name, file.schema_arrow.names)))


@contextmanager
def _opened(source: Source) -> Iterator[pyarrow.parquet.ParquetFile]:
    with source.open() as stream:
        try:
            yield pyarrow.parquet.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
        except (pa.ArrowException, OSError, pl.exceptions.PolarsError) as error:
            reason = str(error).strip().partition("\n")[0]
            raise InputError(
                f"{source}: is truncated, damaged or not plain Parquet ({reason}). Export or copy it again."
            ) from error


def _plain(column: pl.Series, is_number: bool) -> pl.Series:
    """Int32 for whole numbers that are wanted as such. Anything else is text, as it would be in a CSV."""
    if column.dtype.is_numeric():
        whole = column.cast(pl.Int32 if is_number else pl.Int64, strict=False)
        if whole.cast(column.dtype).equals(column):
            return whole if is_number else whole.cast(pl.String)
    return column.cast(pl.String)
