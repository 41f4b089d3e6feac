"""Collect the problems and notes found while reading, so that one attempt can report many."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse import limits
from blocksynth.warehouse.sources.files.archives import Source

# With this many faults the file is wrong throughout, and reading on tells the user nothing more.
HOPELESS = 10_000


class Unsuitable(Exception):
    """A whole file is not what is wanted. The message says what it is, and what to give."""


class _Enough(InputError):
    """So many problems are known that reading stops."""


class Problems:
    def __init__(self, *, is_kept: bool = True) -> None:
        # False for a first look at rows that will be read again.
        self._is_kept = is_kept
        self.notes: list[str] = []
        self.passed_over: list[str] = []
        self._problems: list[str] = []
        self._counts: Counter[tuple[str, str]] = Counter()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def add(self, *problems: str) -> None:
        self._problems += [problem for problem in problems if problem not in self._problems]
        if len(self._problems) >= limits.MAX_PROBLEMS or self._counts.total() > HOPELESS:
            raise _Enough(*self._summary(), "Reading stopped here. There may be more problems.")

    def add_rows(self, file: str, rows: pl.DataFrame, template: str, cure: str) -> None:
        """One problem for each of the first few rows, filled in from its columns. The rest are counted."""
        if not self._is_kept:
            return
        room = max(0, limits.MAX_PROBLEMS_OF_A_KIND - self._counts[file, cure])
        self._counts[file, cure] += rows.height
        shown = ({name: _brief(value) for name, value in row.items()} for row in rows.head(room).to_dicts())
        self.add(*(f"{file}, {template.format_map(row)}. {cure}" for row in shown))

    def set_aside(self, source: Source, reason: object) -> None:
        (self.add if source.is_named else self.passed_over.append)(f"{source}: {reason}")

    @contextmanager
    def reading(self, source: Source) -> Iterator[None]:
        """Record what stops one file, so that the others are still read."""
        try:
            yield
        except Unsuitable as reason:
            self.set_aside(source, reason)
        except _Enough:
            raise
        except InputError as error:
            self.add(*error.problems)

    def stop_if_any(self) -> None:
        if self._problems:
            raise InputError(*self._summary())

    def first(self) -> str:
        return self._problems[0]

    def nothing_found(self, problem: str) -> InputError:
        """The error for when no file was usable. It explains why each file was passed over."""
        return InputError(*self.passed_over[: limits.MAX_PROBLEMS], problem)

    def all_notes(self) -> tuple[str, ...]:
        return (*self._passed_over(), *self.notes)

    def _passed_over(self) -> list[str]:
        shown = [f"Passed over {text}" for text in self.passed_over[: limits.MAX_PROBLEMS_OF_A_KIND]]
        more = len(self.passed_over) - len(shown)
        return [*shown, f"Passed over {more:,} more files."] if more else shown

    def _summary(self) -> list[str]:
        more = [
            f"{file}: {count - limits.MAX_PROBLEMS_OF_A_KIND:,} more with the same cure. {cure}"
            for (file, cure), count in self._counts.items()
            if count > limits.MAX_PROBLEMS_OF_A_KIND
        ]
        # A file that was passed over is often why a table is missing.
        return [*self._problems[: limits.MAX_PROBLEMS], *more, *self._passed_over()]


@dataclass(frozen=True)
class Report:
    """The problems of one file. Frames carry their place in it as the column `line`."""

    problems: Problems
    source: Source
    place: str = "line"

    def rows(self, rows: pl.DataFrame, template: str, cure: str) -> None:
        if rows.height:
            self.problems.add_rows(str(self.source), rows, f"{self.place} {{line}}: {template}", cure)

    def refuse(self, frame: pl.DataFrame, is_wrong: pl.Expr, template: str, cure: str) -> pl.DataFrame:
        """Report the wrong rows and return the others."""
        wrong = frame.select(is_wrong.fill_null(False)).to_series()
        if not wrong.any():
            return frame
        self.rows(frame.filter(wrong), template, cure)
        return frame.filter(~wrong)

    def note(self, text: str) -> None:
        self.problems.note(f"{self.source}: {text}")


def _brief(value: Any) -> Any:
    if not isinstance(value, str):
        return "" if value is None else value
    text = value if value.isprintable() else ascii(value)[1:-1]
    return text if len(text) <= 300 else f"{text[:60]}..."
