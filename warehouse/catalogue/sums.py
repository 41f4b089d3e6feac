"""Signed sums of cells, such as P8_3 - P10_3."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

_TERM = re.compile(r'\s*([+-])\s*(?:(\d{1,4})\s*\*\s*)?(?:"([^"]+)"|([^\W\d]\w*)|(0))\s*')


@dataclass(frozen=True)
class Sum:
    terms: tuple[tuple[str, int], ...] = ()

    @staticmethod
    def of(*names: str) -> "Sum":
        return total(Sum(((name, 1),)) for name in names)

    @staticmethod
    def parse(text: str) -> "Sum":
        """Raises ValueError unless the text is 0, or names and whole multiples of names joined by + and -."""
        signed = text if text.lstrip().startswith(("+", "-")) else f"+{text}"
        terms = list(_TERM.finditer(signed))
        if "".join(term[0] for term in terms) != signed:
            raise ValueError(text)
        return total(Sum.of(t[3] or t[4]) * int(f"{t[1]}{t[2] or 1}") for t in terms if not t[5])

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: "Sum") -> "Sum":
        return total([self, other])

    def __sub__(self, other: "Sum") -> "Sum":
        return self + other * -1

    def __mul__(self, factor: int) -> "Sum":
        return Sum(tuple((name, factor * times) for name, times in self.terms))

    def __str__(self) -> str:
        return self.written(str)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.terms]

    @property
    def sql(self) -> str:
        """Over a table called `counts`. A name may be a user's column, so it is quoted."""
        return self.written(lambda name: 'counts."' + name.replace('"', '""') + '"')

    def written(self, spell: Callable[[str], str]) -> str:
        terms = [
            f"{'+' if times > 0 else '-'} {f'{abs(times)} * ' if abs(times) > 1 else ''}{spell(name)}"
            for name, times in sorted(self.terms, key=lambda term: term[1] < 0)
        ]
        return " ".join(terms).removeprefix("+ ") or "0"

    def value(self, column: Callable[[str], Any]) -> Any:
        """The sum in every block, given a function that returns each cell's counts as an array."""
        return sum(times * column(name).astype("int32") for name, times in self.terms)

    def expanded(self, meaning: Callable[[str], "Sum"]) -> "Sum":
        return total(meaning(name) * times for name, times in self.terms)

    def sides(self) -> tuple["Sum", "Sum"]:
        """What is added, and what is taken away."""
        added = Sum(tuple(term for term in self.terms if term[1] > 0))
        return added, added - self


def total(sums: Iterable[Sum]) -> Sum:
    times: Counter[str] = Counter()
    for part in sums:
        times.update(dict(part.terms))
    return Sum(tuple((name, n) for name, n in times.items() if n))
