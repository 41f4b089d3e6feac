"""What tables in every file format have in common: named columns, read a batch of rows at a time."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from pathlib import PurePosixPath
from typing import ClassVar, Self
from urllib.parse import unquote

import polars as pl

from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.numbers import decimal, digits
from blocksynth.warehouse.sources.files.problems import Problems, Report

# Spaces, and what spreadsheets put around a code to keep it as text: ="001" and '001.
_PADDING = " \t\n\xa0\u202f\u200b\ufeff\"'="
# No value, as R, pandas, databases, Stata and SAS write it.
MISSING = ["", "NA", "NaN", "nan", "<NA>", "None", "null", "NULL", "\\N", "."]
# What a merge in pandas, R or Polars adds to a column that both sides have.
_MERGED = re.compile("_(X|Y|RIGHT)$")


def column_name(text: str) -> str:
    return re.sub(r"[\s.-]+", "_", text.strip(_PADDING)).upper()


def trimmed(text: pl.Expr) -> pl.Expr:
    """Without padding, and null if no value is there."""
    text = text.str.strip_chars(_PADDING)
    return pl.when(~text.is_in(MISSING)).then(text)


@dataclass(frozen=True)
class Sheet(ABC):
    source: Source
    headers: tuple[str, ...]
    is_sample: bool = field(default=False, kw_only=True)
    place: ClassVar[str]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The columns that `batches` can give. ST_X counts as ST, and a folder county=001 adds COUNTY."""
        return tuple(dict.fromkeys([*self._places, *self._partition]))

    def report(self, problems: Problems) -> Report:
        return Report(problems, self.source, self.place)

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self.names), None)

    def sample(self) -> Self:
        """The same sheet in small batches, for a look at its first rows."""
        return replace(self, is_sample=True)

    def batches(
        self, report: Report, texts: Collection[str], numbers: Collection[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """Frames with `line` and these columns, without blank rows.

        `texts` are trimmed text. `numbers` are Int32 where a batch's are all plain, and otherwise text.
        """
        wanted = [*texts, *numbers]
        places = {name: self._places[name] for name in wanted if name in self._places}
        repeated = {name: [f"{name} {at}" for at in ats] for name, ats in places.items() if len(ats) > 1}
        columns = {
            copy: at
            for name, ats in places.items()
            for copy, at in zip(repeated.get(name, [name]), ats, strict=True)
        } or {"first": 0}
        constants = {name: pl.lit(self._partition[name]) for name in wanted if name not in places}
        for frame in self._read(report, columns, set(numbers) & columns.keys()):
            frame = frame.with_columns(trimmed(pl.col(pl.String)))
            if all(frame[name].has_nulls() for name in columns):
                frame = frame.filter(pl.any_horizontal(pl.exclude("line").is_not_null()))
            for name, copies in repeated.items():
                frame = _as_one(report, frame, name, copies)
            if frame.height:
                yield frame.with_columns(**constants)

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for at, header in enumerate(self.headers):
            places.setdefault(header, []).append(at)
            if (bare := _MERGED.sub("", header)) not in self.headers:
                places.setdefault(bare, []).append(at)
        return places

    @cached_property
    def _partition(self) -> dict[str, str]:
        inside = (part for member in self.source.members for part in PurePosixPath(member).parent.parts)
        folders = reversed((*self.source.path.absolute().parent.parts, *inside))
        pairs = (folder.partition("=") for folder in takewhile(lambda folder: "=" in folder, folders))
        return {column_name(name): unquote(value) for name, _, value in pairs}

    @abstractmethod
    def _read(
        self, report: Report, columns: Mapping[str, int], numbers: set[str]
    ) -> Iterator[pl.DataFrame]: ...


def _as_one(report: Report, frame: pl.DataFrame, name: str, copies: list[str]) -> pl.DataFrame:
    """Merge columns that share a name. They may differ in descriptions, but not in numbers or codes."""
    values = frame.select(digits(frame[copy]) for copy in copies)
    codes = pl.when(pl.all().str.contains(r"^\S*[0-9]\S*$")).then(pl.all())
    differs = pl.lit(False)
    for readings in (
        values.select(decimal(pl.all())),
        values.select(pl.when(decimal(pl.all()).is_null()).then(codes)),
    ):
        differs |= readings.min_horizontal() != readings.max_horizontal()
    what = f"has more than one column {name}, and they differ"
    report.refuse(frame, differs, what, "Keep one of them.")
    return frame.with_columns(pl.coalesce(copies).alias(name)).drop(copies)
