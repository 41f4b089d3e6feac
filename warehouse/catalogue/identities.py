"""What a block's counts must satisfy, derived from whom each one counts."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.algebra import (
    Count,
    Span,
    finest_pieces,
    inside,
    smallest_first,
    take_parts,
)
from blocksynth.warehouse.catalogue.known_counts import KnownCounts, counts_in, margins
from blocksynth.warehouse.catalogue.populations import Population
from blocksynth.warehouse.catalogue.sums import Sum, total
from blocksynth.warehouse.catalogue.tables import COUNTED, TABLES, UNIVERSES, all_of, table_of
from blocksynth.warehouse.limits import MAX_HOUSEHOLD_SIZE

# A household with such a member takes one of these people.
_MEMBERS_NEEDED = {
    "households_with_children": ("children_in_households", "children"),
    "households_with_seniors": ("seniors_in_households", "adults_in_households", "seniors", "adults"),
}


class Identity(NamedTuple):
    left: Sum
    relation: str
    right: Sum

    def __str__(self) -> str:
        return f"{self.left} {self.relation} {self.right}"


def identities_among(known: KnownCounts) -> list[Identity]:
    """Every equation that ties the counts, and the bounds that follow from one set lying in another."""
    found = [
        *_of_sets(known, populations.members()),
        *_of_sets(known, populations.persons()),
        *_of_household_sizes(known),
        *_of_members(known),
    ]
    distinct: dict[object, Identity] = {}
    for left, relation, right in found:
        added, taken = (left - right).sides()
        if added or (taken and relation == "="):
            sides = frozenset(added.terms), frozenset(taken.terms)
            key = frozenset(sides) if relation == "=" else sides
            distinct.setdefault(key, Identity(_in_order(added), relation, _in_order(taken)))
    return list(distinct.values())


def _in_order(cells: Sum) -> Sum:
    return Sum(tuple(sorted(cells.terms, key=lambda term: re.sub(r"\d+", lambda n: n[0].zfill(3), term[0]))))


def _of_sets(known: KnownCounts, population: Population) -> Iterator[Identity]:
    counts, span = smallest_first(counts_in(population, known.controls)), Span()
    distinct: dict[int, Count] = {}
    undivided = []
    for count in counts:
        if parts := _parts_of(count, inside(count.members, reversed(distinct.values()))):
            yield Identity(count.cells, "=", total(part.cells for part in parts[::-1]))
        else:
            undivided.append(count)
            if (same := span.add(count)) is not None:
                yield Identity(count.cells, "=", same)
        if count.members in distinct:
            yield Identity(count.cells, "=", distinct[count.members].cells)
        distinct.setdefault(count.members, count)
    for piece in finest_pieces(undivided):
        yield Identity(Sum(), "<=", piece.cells)
    for margin in counts_in(population, list(margins().values())):
        if margin.members not in distinct and (cells := span.express(margin.members)):
            distinct[margin.members] = Count(margin.members, cells)
    yield from _of_subsets(smallest_first(distinct.values()))


def _parts_of(count: Count, subsets: list[Count]) -> list[Count]:
    """Counts that make up this one, from its own table if they can, and else from one lettered family."""
    groups: dict[str, list[Count]] = {"own": []}
    for subset in subsets:
        if _first_table(subset) == _first_table(count):
            groups["own"].append(subset)
        groups.setdefault(re.sub("[A-Z]$", "", _first_table(subset)), []).append(subset)
    for group in groups.values():
        parts, rest = take_parts(count.members, group)
        if not rest:
            return parts
    return []


def _first_table(count: Count) -> str:
    return table_of("".join(count.cells.names[:1]))


def _of_subsets(counts: list[Count]) -> Iterator[Identity]:
    """Each count is at least its largest subsets. Where the rest is counted too, the equations say so."""
    for at, count in enumerate(counts):
        subsets = left = inside(count.members, counts[:at][::-1])
        while left:
            largest = left[0]
            if take_parts(count.members ^ largest.members, subsets)[1]:
                yield Identity(largest.cells, "<=", count.cells)
            left = [other for other in left if other.members & largest.members != other.members]


def _of_household_sizes(known: KnownCounts) -> Iterator[Identity]:
    """Sizes account for the people in households, but for those past the seventh."""
    for householders in dict.fromkeys(t.condition for t in TABLES.values() if t.layout == "type_by_size"):
        at_home = all_of(UNIVERSES["households"], householders)
        sizes = [known.number_of(all_of(at_home, COUNTED["households"], f"size = {n}")) for n in range(1, 8)]
        people = known.number_of(at_home)
        housed = total(households * n for n, households in enumerate(sizes, 1) if households)
        if most := people or known.margin("people"):
            yield Identity(housed, "<=", most)
        if people and all(sizes) and (largest := sizes[-1]):
            yield Identity(people, "<=", housed + largest * (MAX_HOUSEHOLD_SIZE - 7))


def _of_members(known: KnownCounts) -> Iterator[Identity]:
    for name, candidates in _MEMBERS_NEEDED.items():
        households, people = known.margin(name), next(filter(None, map(known.margin, candidates)), None)
        if households and people:
            yield Identity(households, "<=", people)
