"""What a run does with each table of its inputs: exact, calibrated, held out or unused."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.cell_tree import CellTree, FinestCell
from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.catalogue.further_counts import merged_cells
from blocksynth.warehouse.catalogue.known_counts import KnownCounts, cells_of
from blocksynth.warehouse.catalogue.plan import Plan
from blocksynth.warehouse.catalogue.quotas import TOPIC_OF
from blocksynth.warehouse.catalogue.selection import PAPER_TABLES, Selection
from blocksynth.warehouse.catalogue.tables import CATALOGUE, UNUSABLE, Table, all_of, listed_briefly, table_of

_NO_TENURE = "the microdata have no tenure, and no table H4 is matched"
_NO_GQ_TYPE = "no matched table gives the types of group quarters"
_COARSENED = "coarsened blocks meet only broader counts"
_GIVES_WAY = "it is met wherever the block's other counts allow"
_LARGE_HOUSEHOLDS = "the paper's controls do not say how many children live in each household of 7 or more"
_SEVEN_RACES = "by the seven races only: the combinations within two or more races are not used"


@dataclass(frozen=True)
class TableUse:
    name: str
    title: str | None
    usage: str  # exact, calibrated, held_out or unused
    reason: str | None = None
    table: Table | None = None
    # Sets of cells to score. No two cells of a set overlap. An unused table has none.
    cell_sets: Sequence[Sequence[FinestCell]] = ()
    # For a table that is exact unless some count gives way: the reason to give if a block then misses it.
    reason_if_missed: str | None = None
    # Whether calibration works towards it. If not, the draw's controls and the quotas decide all its cells.
    is_target: bool = False
    # Whether a gate may stop the run if a block misses it.
    is_promised: bool = False

    @property
    def columns(self) -> set[str]:
        """Those that its cells' conditions name."""
        conditions = [cell.condition for cells in self.cell_sets for cell in cells]
        return set().union(*map(populations.columns_in, conditions))


class Inputs(NamedTuple):
    tables: Collection[str]  # the names of all that the files hold
    strict_cells: frozenset[str]
    trees: Mapping[Table, CellTree]  # of the tables of which sound cells were read
    faults: Mapping[str, str]
    sample_has_tenure: bool


def table_uses(selection: Selection, plan: Plan, inputs: Inputs) -> list[TableUse]:
    """In the catalogue's order, with unusable and unknown tables last."""
    catalogue, unusable = CATALOGUE[plan.product], UNUSABLE[plan.product]
    decided = _Decided(plan, inputs)
    uses = [
        _use(selection, table, inputs, decided) for name, table in catalogue.items() if name in inputs.tables
    ]
    uses += [
        TableUse(name, t.title, "unused", t.reason) for name, t in unusable.items() if name in inputs.tables
    ]
    unknown = sorted(set(inputs.tables) - catalogue.keys() - unusable.keys())
    return uses + [TableUse(n, None, "unused", f"it is not a block table of {plan.product}") for n in unknown]


class _Decided:
    """What the draw and the quotas decide, and what the rows will be able to tell."""

    def __init__(self, plan: Plan, inputs: Inputs) -> None:
        topics = {cell.topic for cell in plan.quotas.cells}
        in_quotas = {table_of(name) for cell in plan.quotas.cells for name in cell.cells.names}
        quotas = [c for t in inputs.trees if t.name in in_quotas for c in cells_of(t, inputs.strict_cells)]
        controls = [control for control in plan.controls if control.cells]

        def is_certain(count: Control) -> bool:
            return not count.is_soft and not (plan.housing and count.counted == "households")

        self.mostly = KnownCounts([*controls, *quotas])
        certain = list(filter(is_certain, self.mostly.controls))
        self.certainly = self.mostly if len(certain) == len(self.mostly.controls) else KnownCounts(certain)
        self.in_controls = {table_of(name) for control in controls for name in control.cells.names}
        self.is_papers = plan.is_papers
        self.vacant_units = plan.margins.get("vacant_units")
        self.lacking = {} if "quarters" in topics else {"gq_type": _NO_GQ_TYPE}
        self.lacking |= {} if "tenure" in topics or inputs.sample_has_tenure else {"tenure": _NO_TENURE}


def _use(selection: Selection, table: Table, inputs: Inputs, decided: _Decided) -> TableUse:
    unused, tree, fault = (
        TableUse(table.name, table.title, "unused"),
        inputs.trees.get(table),
        inputs.faults.get(table.name),
    )
    if selection.ignores(table.name):
        return replace(unused, reason="--ignore names it")
    if tree is None:
        unread = (
            "--method paper calibrates nothing"
            if selection.is_paper_method
            else "the files have too few of its cells for this state's blocks"
        )
        return replace(unused, reason=fault or unread)
    cell_sets = [cells for cells in (_without_vacant_units(tree.finest, decided), tree.extra) if cells]
    use = replace(
        unused, table=table, cell_sets=cell_sets, reason=fault and f"some cells are left out: {fault}"
    )
    if not cell_sets:
        return replace(unused, reason="it does not tell occupied units from vacant ones")
    if lacking := sorted(use.columns & decided.lacking.keys()):
        if selection.is_paper_method and table.name in decided.in_controls:
            return replace(unused, reason="--method paper takes only its totals")
        return _use_of_margins(use, tree, decided.lacking[lacking[0]], decided)
    if selection.holds_out(table.name):
        return replace(use, usage="held_out")
    reason = use.reason or (_SEVEN_RACES if "races_in_detail" in table.layout else None)
    if _decides(decided.certainly, use):
        is_strict = all(inputs.strict_cells.issuperset(c.cells.names) for cells in cell_sets for c in cells)
        if_missed = _COARSENED if is_strict else _GIVES_WAY
        return replace(use, usage="exact", reason=reason, reason_if_missed=if_missed, is_promised=is_strict)
    if _decides(decided.mostly, use):
        return replace(use, usage="calibrated", reason_if_missed=_GIVES_WAY)
    if decided.is_papers and table.name in PAPER_TABLES:
        return replace(use, usage="calibrated", reason_if_missed=_LARGE_HOUSEHOLDS)
    if selection.is_paper_method:
        return replace(unused, reason="--method paper calibrates nothing")
    return replace(use, usage="calibrated", reason=reason, is_target=True)


def _use_of_margins(use: TableUse, tree: CellTree, reason: str, decided: _Decided) -> TableUse:
    """The rows cannot tell this table's cells. But any margin that it gave the draw can be scored."""
    assert use.table is not None
    if use.name not in decided.in_controls:
        return TableUse(use.name, use.title, "unused", reason)
    sums = merged_cells(use.table, tree, populations.members(), populations.members().columns).values()
    cell_sets = [list(sums)] if sums else []
    return replace(
        use,
        usage="calibrated",
        reason=f"only its totals are used and scored, since {reason}",
        cell_sets=cell_sets,
    )


def _without_vacant_units(cells: list[FinestCell], decided: _Decided) -> list[FinestCell]:
    """Vacant units have no rows. A count of all units is scored by the occupied ones, if that is known."""
    occupied = [cell for cell in cells if "is_vacant" not in cell.condition]
    if (
        not occupied
        and len(cells) == 1
        and decided.vacant_units
        and (rest := cells[0].cells - decided.vacant_units)
    ):
        return [FinestCell(rest, ("true",))]
    return occupied


def _decides(known: KnownCounts, use: TableUse) -> bool:
    assert use.table is not None
    predicates = [all_of(use.table.predicate, cell.condition) for cells in use.cell_sets for cell in cells]
    # Counts by band of age say nothing of single years.
    if "age" in use.columns and use.table.layout not in TOPIC_OF:
        return False
    return all(known.number_of(predicate) is not None for predicate in predicates)


def describe_plan(plan: Plan) -> dict[str, str]:
    """Before the draw, it is not yet known whether a count will have to give way in some block."""
    uses = [
        (
            use.name,
            "perhaps_exact" if use.usage == "calibrated" and use.reason_if_missed else use.usage,
            use.reason,
        )
        for use in plan.uses
    ]
    lines = describe_uses(uses, plan.matched)
    return {
        "Product": f"{plan.product} ({plan.year})",
        **lines,
        "Left free": ", ".join(plan.left_free) or "only what no table counts",
    }


def describe_uses(uses: Iterable[tuple[str, str, str | None]], matched: Sequence[str]) -> dict[str, str]:
    """A line for each use that some table has, from the tables' names, uses and reasons.

    Of the `matched` names, those that are not tables are the user's own controls, which are exact.
    """
    own = [name for name in matched if not re.match(r"(part of )?[PH]\d", name)]
    by_usage, by_reason = defaultdict(list), defaultdict(list)
    caveat = ""
    for name, usage, reason in uses:
        if usage == "exact" and reason == _SEVEN_RACES:
            caveat = " (but not the combinations of two or more races)"
        by_usage[usage].append(name)
        if usage == "unused":
            by_reason[reason].append(name)

    def brief(usage: str) -> str:
        return listed_briefly(
            by_usage[usage], [n for other, names in by_usage.items() if other != usage for n in names]
        )

    reasons = [
        f"{listed_briefly(names)} ({'for each: ' * (len(names) > 1)}{reason})"
        for reason, names in by_reason.items()
    ]
    lines = {
        "Exact": ", ".join(filter(None, [brief("exact") + caveat, *own])),
        "Exact where possible": brief("perhaps_exact"),
        "Calibrated": brief("calibrated"),
        "Held out": brief("held_out"),
        "Unused": "; ".join(reasons) if len(reasons) <= 2 else f"{brief('unused')}; table_fit says why",
    }
    return {label: text for label, text in lines.items() if text}
