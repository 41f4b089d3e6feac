"""Read delimited text, such as CSV.

Each chunk is parsed with typed columns if possible, failing that as text, and as a last resort line by line.

Arrow does the parsing, because it checks every row's number of fields even when few columns are wanted.
Without that check, an unquoted 1,234 would silently shift a row's counts into the wrong columns.
"""

import csv
import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import cast

import polars as pl
import pyarrow as pa
import pyarrow.csv

from blocksynth.errors import InputError
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.problems import HOPELESS, Report
from blocksynth.warehouse.sources.files.sheets import MISSING, Sheet, column_name
from blocksynth.warehouse.sources.files.text import Chunk, chunks

_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Delimited(Sheet):
    separator: str
    # 0 for a file with no header.
    header_line: int
    # Fields in a row. More than there are headers if rows end in a separator.
    width: int
    place = "line"

    def _read(self, report: Report, columns: Mapping[str, int], numbers: set[str]) -> Iterator[pl.DataFrame]:
        for chunk in chunks(self.source, 2**17 if self.is_sample else None):
            data, lines = self._below_header(chunk)
            frame = self._parse(data, lines, columns, numbers)
            if frame is None:
                frame = self._parse(*self._mend(report, data, lines.start), columns, numbers)
            if frame is None:
                raise InputError(
                    f"{self.source}, from line {lines.start}: is not valid CSV. Export it again."
                )
            if chunk.ends_abruptly:
                report.note("the last line has no line break. Check that the file is not cut short.")
            yield frame

    def _below_header(self, chunk: Chunk) -> tuple[bytes, range]:
        lines = range(chunk.first_line, chunk.first_line + chunk.line_count)
        above = max(0, self.header_line + 1 - chunk.first_line)
        return chunk.data.split(b"\n", above)[-1], lines[above:]

    def _parse(
        self, data: bytes, lines: Sequence[int], columns: Mapping[str, int], numbers: set[str]
    ) -> pl.DataFrame | None:
        """None unless each of the lines is exactly one row."""
        if not lines or data.isspace():
            return pl.DataFrame(schema={"line": pl.UInt32} | dict.fromkeys(columns, pl.String))
        for typed in [numbers, set()] if numbers else [numbers]:
            try:
                table = self._arrow(
                    data, {i: pa.int32() if n in typed else pa.string() for n, i in columns.items()}
                )
            except pa.ArrowInvalid:
                continue
            if table.num_rows == len(lines):
                frame = cast(pl.DataFrame, pl.from_arrow(table.rename_columns(list(columns))))
                return frame.with_columns(line=pl.Series(lines, dtype=pl.UInt32))
        return None

    def _arrow(self, data: bytes, types: Mapping[int, pa.DataType]) -> pa.Table:
        named = {str(index): kind for index, kind in types.items()}
        return pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(column_names=list(map(str, range(self.width))), block_size=2**21),
            pyarrow.csv.ParseOptions(delimiter=self.separator),
            pyarrow.csv.ConvertOptions(column_types=named, include_columns=list(named), null_values=MISSING),
        )

    def _mend(self, report: Report, data: bytes, first_line: int) -> tuple[bytes, list[int]]:
        """Rewrite the chunk with one row on each line. Rows with the wrong number of fields are reported."""
        mended = io.StringIO()
        writer = csv.writer(mended, delimiter=self.separator, lineterminator="\n")
        lines, ragged, named = [], [], len(self.headers)
        for line, fields in self._records(data, first_line):
            if not any(map(str.strip, fields)):
                continue
            if named <= len(fields) <= self.width:
                writer.writerow(fields + [""] * (self.width - len(fields)))
                lines.append(line)
            else:
                ragged.append((line, len(fields)))
            if len(ragged) > HOPELESS:
                break
        report.rows(
            pl.DataFrame(ragged, schema=["line", "fields"], orient="row"),
            f"has {{fields}} fields where {named} are expected",
            "If the file is truncated, download it again. Otherwise mend or remove the row.",
        )
        return mended.getvalue().encode(), lines

    def _records(self, data: bytes, first_line: int) -> Iterator[tuple[int, list[str]]]:
        # A line break inside a quoted field becomes a space.
        texts = (text + " " if text.count('"') % 2 else text for text in data.decode().split("\n"))
        reader = csv.reader(texts, delimiter=self.separator, skipinitialspace=True)
        line = first_line
        try:
            for fields in reader:
                yield line, fields
                line = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{self.source}, line {line}: a quotation mark is never closed, or a field is far too long. "
                "Mend the line, or download the file again."
            ) from error


def find_header(
    source: Source, lines: Sequence[tuple[int, str]], is_known: Callable[[Sheet], bool]
) -> Delimited | None:
    """The sheet under the first line that is a header. Titles above it are passed over."""
    for spaced in (False, True):
        for index, (number, text) in enumerate(lines):
            separator = " " if spaced else max(_SEPARATORS, key=text.count)
            fields = _split(text, separator)
            names = _without_blank_end([column_name(field) for field in fields])
            sheet = Delimited(source, tuple(names), separator, number, len(fields))
            if len(names) < 2 or not is_known(sheet):
                continue
            below = [row for _, row in lines[index + 1 :] if any(_split(row, separator))]
            widths = {len(_split(row, separator)) for row in below}
            if widths == {len(names) + 1}:
                return _with_extra_field(sheet, below)
            # Spaces, R's default, also separate the words of any prose.
            if not spaced or widths == {len(fields)}:
                return sheet
    return None


def _with_extra_field(sheet: Delimited, rows: Sequence[str]) -> Delimited:
    """Every row has a field that the header lacks: R's row name, or nothing after a last separator."""
    width, firsts = len(sheet.headers) + 1, [_split(row, sheet.separator)[0] for row in rows]
    is_counted = firsts == [str(number) for number in range(1, len(rows) + 1)]
    if not is_counted and all(row.rstrip(" ").endswith(sheet.separator) for row in rows):
        return replace(sheet, width=max(width, sheet.width))
    # An unquoted comma in every row would also add a field. That is ruled out if the file uses quotation
    # marks, or if the first field is a running number.
    is_quoted = all(row.startswith('"') for row in rows) and len(set(firsts)) == len(rows)
    is_rising = (
        len(rows) > 4
        and all(map(str.isdecimal, firsts))
        and all((len(a), a) < (len(b), b) for a, b in pairwise(firsts))
    )
    if sheet.width < width and (is_counted or is_quoted or is_rising):
        return replace(sheet, headers=("", *sheet.headers), width=width)
    return sheet


def _split(text: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _without_blank_end(names: list[str]) -> list[str]:
    while names and not names[-1]:
        names.pop()
    return names
