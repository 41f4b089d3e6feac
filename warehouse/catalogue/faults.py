"""Find the further tables whose counts cannot be right. They are left out, and never stop a run."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.algebra import Count, Span
from blocksynth.warehouse.catalogue.cell_tree import CellTree, cell_tree
from blocksynth.warehouse.catalogue.further_counts import counts_by
from blocksynth.warehouse.catalogue.identities import Identity
from blocksynth.warehouse.catalogue.plan import Plan
from blocksynth.warehouse.catalogue.populations import Population
from blocksynth.warehouse.catalogue.sums import Sum, total
from blocksynth.warehouse.catalogue.tables import CATALOGUE, family_of, table_of

ONLY_ZEROS = "every count is zero"


def find_faults(
    plan: Plan,
    strict: frozenset[str],
    further: Mapping[str, np.ndarray],
    column: Callable[[str], np.ndarray],
    geoids: np.ndarray,
    is_held_out: Callable[[str], bool],
) -> dict[str, str]:
    """Why each faulty table's further cells must be left out. `plan` is that of the strict cells alone.

    `column` gives any cell's count in each of the blocks that `geoids` names. A held-out table is checked
    last and is no evidence against another, since it must have no effect on the rows.
    """
    faults: dict[str, str] = {}
    present = strict | further.keys()
    for held_out in (False, True):
        faults |= _only_zeros({c: n for c, n in further.items() if is_held_out(table_of(c)) == held_out})
    names = {table_of(cell) for cell in further} - faults.keys()
    spans: dict[tuple[bool, Population], Span] = {}
    tables = [table for table in CATALOGUE[plan.product].values() if table.name in names]
    for table in sorted(tables, key=lambda table: is_held_out(table.name)):
        tree, is_housing = cell_tree(table, present), plan.year == 2020 and table.counted == "households"
        counts = []
        for population in (populations.members(), populations.persons()):
            if (is_housing, population) not in spans:
                spans[is_housing, population] = (plan.housing_counts if is_housing else plan.counts).span(
                    population
                )
            # The population of persons has only bands of age, which further tables may cut more finely.
            columns = set(population.columns) - {"age"}
            counts.append((spans[is_housing, population], counts_by(table, tree, population, columns)))
        broken = (_broken(identity, plan, column, geoids) for identity in _identities(tree, counts))
        if fault := next(filter(None, broken), None):
            faults[table.name] = fault
        elif not is_held_out(table.name):
            # Later tables must agree with this one too.
            for span, some in counts:
                for count in some:
                    span.add(count)
    return faults


def _only_zeros(further: Mapping[str, np.ndarray]) -> dict[str, str]:
    """Some files are padded with such tables. One race may well have nobody, so a lone letter is believed."""
    tables: dict[tuple[str, bool], set[str]] = defaultdict(set)
    has_counts = set()
    for cell, counts in further.items():
        table = table_of(cell)
        group = family_of(table), family_of(table) != table
        tables[group].add(table)
        if group not in has_counts and counts.any():
            has_counts.add(group)
    blank = [
        some
        for (family, is_lettered), some in tables.items()
        if (family, is_lettered) not in has_counts and (len(some) > 1 or not is_lettered)
    ]
    return {table: ONLY_ZEROS for some in blank for table in some}


def _identities(tree: CellTree, counts: list[tuple[Span, list[Count]]]) -> Iterator[Identity]:
    """What the table must satisfy by itself, and then beside the counts that are already known."""
    for subtotal, parts in tree.subtotals:
        yield Identity(subtotal, "=", parts)
    for cell in tree.finest:
        added, taken = cell.cells.sides()
        if taken:
            yield Identity(taken, "<=", added)
    for span, some in counts:
        whole = Count(sum(count.members for count in some), total(count.cells for count in some))
        for count in [whole, *some] if len(some) > 1 else some:
            if (known := span.express(count.members)) is not None and known != count.cells:
                yield Identity(count.cells, "=", known)


def _broken(
    identity: Identity, plan: Plan, column: Callable[[str], np.ndarray], geoids: np.ndarray
) -> str | None:
    """Blocks whose strict tables contradict each other do not count, since those are not drawn."""
    blocks = np.flatnonzero(~_holds(identity, column, len(geoids)))
    for strict in plan.identities if len(blocks) else ():
        blocks = blocks[_holds(strict, lambda cell: column(cell)[blocks], len(blocks))]  # noqa: B023
    if not len(blocks):
        return None
    left, right = (
        side.value(lambda cell: column(cell)[blocks[0]]) for side in (identity.left, identity.right)
    )
    others = f" and {len(blocks) - 1:,} more" if len(blocks) > 1 else ""
    needs = f"{_briefly(identity.left)} {identity.relation} {_briefly(identity.right)}"
    return f"block {geoids[blocks[0]]:015}{others} needs {needs}, but they are {left} and {right}"


def _holds(identity: Identity, column: Callable[[str], np.ndarray], blocks: int) -> np.ndarray:
    excess = (identity.left - identity.right).value(column) + np.zeros(blocks, np.int32)
    return excess == 0 if identity.relation == "=" else excess <= 0


def _briefly(cells: Sum) -> str:
    terms = cells.terms
    return str(cells) if len(terms) <= 4 else f"{Sum(terms[:2])} + ... + {Sum(terms[-1:])}"
