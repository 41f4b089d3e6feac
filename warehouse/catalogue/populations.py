"""All the people who could be. A condition becomes the set of those who meet it, as an integer's bits."""

import functools
import re
import threading
from collections.abc import Iterable
from typing import Any

import numpy as np

from blocksynth.warehouse.statements import connect, render

KEYWORDS = {"and", "or", "not", "in", "is", "between", "true", "false", "if"}


class Population:
    def __init__(self, file: str) -> None:
        self._db, self._lock = connect(threads=1), threading.Lock()
        self._db.execute(f"create table people as {render(file)}")
        self._rows = self._db.sql("from people").fetchnumpy()
        self.columns = list(self._rows)
        self._sets: dict[str, int] = {}
        self._by_value: dict[str, dict[Any, int]] = {}

    def can_tell(self, condition: str) -> bool:
        return columns_in(condition) <= set(self.columns)

    def meeting(self, condition: str) -> int:
        return self.meeting_each([condition])[0]

    def meeting_each(self, conditions: Iterable[str]) -> list[int]:
        # Thousands of cells are made of a hundred terms, so DuckDB is asked about the terms.
        split = [self._terms(condition) for condition in conditions]
        with self._lock:
            if new := sorted({term for terms in split for term in terms} - self._sets.keys()):
                listed = ", ".join(f"coalesce({term}, false) as c{i}" for i, term in enumerate(new))
                marks = self._db.sql(f"select {listed} from people").fetchnumpy().values()
                for term, marked in zip(new, marks, strict=True):
                    self._sets[term] = _bits(marked)
        return [functools.reduce(int.__and__, (self._sets[term] for term in terms)) for terms in split]

    def values(self, members: int, column: str) -> list[Any]:
        """The column's distinct values among these people, in order."""
        if column not in self._by_value:
            cells = self._rows[column]
            self._by_value[column] = {
                value: _bits(np.ma.filled(cells == value, False))
                for value in sorted(set(cells.tolist()) - {None})
            }
        return [value for value, holders in self._by_value[column].items() if holders & members]

    def _terms(self, condition: str) -> list[str]:
        is_plain = not re.search(r"\(|\bor\b", condition)
        terms = re.split(r" and (?=[a-z])", condition) if is_plain else [condition]
        if "is_vacant" in self.columns and "is_vacant" not in condition:
            terms.append("not is_vacant")
        return terms


def _bits(marks: np.ndarray) -> int:
    return int.from_bytes(np.packbits(marks).tobytes())


@functools.cache
def columns_in(condition: str) -> frozenset[str]:
    return frozenset(re.findall(r"[a-z_]\w*", re.sub("'[^']*'", "", condition))) - KEYWORDS


def terms_of(condition: str) -> list[str]:
    """The parts that a catalogue's condition joins by "and", outside any parentheses."""
    terms: list[str] = []
    for part in re.split(r" and (?=[a-z(])", condition):
        is_open = terms and terms[-1].count("(") > terms[-1].count(")")
        terms.append(f"{terms.pop()} and {part}" if is_open else part)
    return terms


@functools.cache
def members() -> Population:
    """As the draw sees them: with their households, and in three age groups."""
    return Population("catalogue/members")


@functools.cache
def persons() -> Population:
    """As the quotas see them: with sex, age band, tenure and type of group quarters."""
    return Population("catalogue/persons")
