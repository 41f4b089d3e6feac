"""What delimited text and Parquet have in common: named columns, read a batch of rows at a time."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.problems import Problems, Report

# Spaces, and what spreadsheets put around a code to keep it as text: ="001" and '001.
_PADDING = " \t\n\xa0\u202f\u200b\ufeff\"'="


def column_name(text: str) -> str:
    return re.sub(r"[\s.-]+", "_", text.strip(_PADDING)).upper()


def trimmed(text: pl.Expr) -> pl.Expr:
    """Without padding, and null if nothing else is there."""
    text = text.str.strip_chars(_PADDING)
    return pl.when(text != "").then(text)


@dataclass(frozen=True)
class Sheet(ABC):
    source: Source
    names: tuple[str, ...]
    place: ClassVar[str]

    def report(self, problems: Problems) -> Report:
        return Report(problems, self.source, self.place)

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self.names), None)

    def batches(
        self, report: Report, texts: Collection[str], numbers: Collection[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """Frames with `line` and these columns, without blank rows.

        `texts` are trimmed text. `numbers` are Int32 where a batch's are all plain, and otherwise text.
        """
        wanted = [*texts, *numbers]
        if repeated := [name for name in wanted if self.names.count(name) > 1]:
            raise InputError(
                f"{self.source}: has more than one column {', '.join(repeated)}. Keep one of each."
            )
        for frame in self._read(report, {name: self.names.index(name) for name in wanted}, set(numbers)):
            frame = frame.with_columns(trimmed(pl.col(pl.String)))
            if all(frame[name].has_nulls() for name in wanted):
                frame = frame.filter(pl.any_horizontal(pl.exclude("line").is_not_null()))
            if frame.height:
                yield frame

    @abstractmethod
    def _read(
        self, report: Report, columns: Mapping[str, int], numbers: set[str]
    ) -> Iterator[pl.DataFrame]: ...
