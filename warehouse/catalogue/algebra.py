"""Relations between counts, found from whom each one counts."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from blocksynth.warehouse.catalogue.sums import Sum, total

_ROUNDING = 1e-6


class Count(NamedTuple):
    """A set of possible people, as bits, and the sum that gives their number in a block."""

    members: int
    cells: Sum


def smallest_first(counts: Iterable[Count]) -> list[Count]:
    return sorted(counts, key=lambda count: count.members.bit_count())


def inside(members: int, counts: Iterable[Count]) -> list[Count]:
    return [count for count in counts if count.members & members == count.members]


def take_parts(members: int, parts: Iterable[Count]) -> tuple[list[Count], int]:
    """Those of the parts, in turn, that lie in what is left of the set; and what is left in the end."""
    taken = []
    for part in parts:
        if part.members and part.members & members == part.members:
            taken.append(part)
            members ^= part.members
    return taken, members


class Span:
    """The counts that can be had by adding and subtracting given ones. Earlier ones are preferred."""

    def __init__(self, counts: Iterable[Count] = ()) -> None:
        self._basis: list[Count] = []
        self._inverse = np.zeros((64, 64))  # of the basis's Gram matrix
        self._reach = 0
        for count in counts:
            self.add(count)

    def copy(self) -> "Span":
        other = Span()
        other._basis, other._inverse, other._reach = list(self._basis), self._inverse.copy(), self._reach
        return other

    def express(self, members: int) -> Sum | None:
        return None if members & ~self._reach else self._as_sum(*self._project(members))

    def add(self, count: Count) -> Sum | None:
        """Returns the count in terms of earlier ones, if it is a whole sum of them."""
        factors, residual = self._project(count.members)
        if residual < _ROUNDING:
            return self._as_sum(factors, residual)
        if len(factors) == len(self._inverse):
            self._inverse = np.pad(self._inverse, (0, len(factors)))
        border = np.append(factors, -1.0)
        used = np.flatnonzero(np.abs(border) > 1e-12)
        self._inverse[np.ix_(used, used)] += np.outer(border[used], border[used]) / residual
        self._basis.append(count)
        self._reach |= count.members
        return None

    def _project(self, members: int) -> tuple[np.ndarray, float]:
        """The least-squares factors on the basis, and the squared distance that remains."""
        n = len(self._basis)
        if not members & self._reach:
            return np.zeros(n), members.bit_count()
        shared = np.array([(members & count.members).bit_count() for count in self._basis], float)
        factors = self._inverse[:n, :n] @ shared
        return factors, members.bit_count() - factors @ shared

    def _as_sum(self, factors: np.ndarray, residual: float) -> Sum | None:
        whole = np.rint(factors)
        if residual > _ROUNDING or np.abs(factors - whole).max(initial=0) > _ROUNDING:
            return None
        return total(self._basis[i].cells * int(whole[i]) for i in np.flatnonzero(whole))


def finest_pieces(counts: Iterable[Count]) -> list[Count]:
    """Counts that say all that the given ones do, with none inside another.

    People and adults become adults and children. A zero among such pieces rules out more households.
    """
    pieces: list[Count] = []
    waiting = smallest_first(counts)[::-1]
    while waiting:
        count = waiting.pop()
        parts, rest = take_parts(count.members, smallest_first(inside(count.members, pieces))[::-1])
        if rest:
            waiting += [piece for piece in pieces if rest & piece.members == rest]
            pieces = [piece for piece in pieces if rest & piece.members != rest]
            pieces.append(Count(rest, count.cells - total(part.cells for part in parts)))
    return pieces
