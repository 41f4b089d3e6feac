"""The few lines that end a run."""

import shlex
from pathlib import Path
from typing import Any

from blocksynth.warehouse.catalogue.usage import describe_uses
from blocksynth.warehouse.options import DEFAULT_WAREHOUSE, DEMO_COUNTY
from blocksynth.warehouse.published.file import reading
from blocksynth.warehouse.statements import records, render
from blocksynth.warehouse.states import state_name

_METHODS = {
    "exact": "drawn directly",
    "chain": "by a Markov chain",
    "ilp_chain": "by an integer program and a chain",
    "paper_enumerated": "from a list of every solution",
    "paper_chain": "by the paper's reduced chain",
}
_QUERY = "select county, replicate, count(*), avg(size) from households group by all order by all"


def summarise_run(warehouse: Path, run_id: int) -> str:
    with reading(warehouse) as db:
        (run,) = records(db, render("queries/summary"), [run_id])
        warnings = db.execute(
            "select name from quality_checks where run_id = ? and not passed", [run_id]
        ).fetchall()
        tables = records(db, render("queries/table_fit"), [run_id])
        demo_runs = db.execute(render("queries/demo_runs"), [DEMO_COUNTY]).fetchall()
    statuses, methods = run["statuses"] or {}, run["methods"] or {}
    by_status = [
        f"{statuses[s]:,} {s}" for s in ("exact", "extended", "coarsened", "skipped") if s in statuses
    ]
    by_method = [f"{methods[method]:,} {words}" for method, words in _METHODS.items() if method in methods]
    by_method += [f"search cut short in {run['cut_short']:,}"] if run["cut_short"] else []
    # A block's status is its worst over all replicates, so extended blocks can outnumber these households.
    edited = f"{run['outside_pums']:,} edited{' in replicate 1' * (run['replicates'] > 1)}"
    lines = {
        "Product": f"{run['product']} ({run['year']})",
        **_table_lines(tables, run["matched"]),
        "Left free": ", ".join(run["left_free"] or []),
        "Blocks": f"{run['populated_blocks']:,} populated ({', '.join(by_status) or 'nothing to draw'})",
        "Method": ", ".join(by_method),
        "Households": f"{run['households']:,} ({edited})",
        "People": f"{run['people']:,} ({run['group_quarters']:,} in group quarters)",
        "Departures": run["departures"]
        and (
            f"{run['departures']:,} housing counts in {run['departed_blocks']:,} blocks contradict"
            " the counts of people, and are not met:"
            f" {run['households_added']:,} households added, {run['households_dropped']:,} dropped"
            " (see the view departures)"
        ),
        "TVD": ""
        if run["tvd"] is None
        else f"{run['tvd']:.4f} (distance from the PUMS), {run['adjusted_tvd']:.4f} adjusted for sizes",
        "Warnings": ", ".join(name for (name,) in warnings) + " (see quality_checks)" * bool(warnings),
        "Note": _uneven_replicates(run["fewest_replicates"], run["most_replicates"]),
        "Beware": " ".join(
            "The demo's invented county is in this warehouse too, and queries will count it with your data."
            f" Remove it: blocksynth drop {warehouse_flag(warehouse)}{demo_run}"
            for (demo_run,) in demo_runs
        ),
        "Warehouse": str(warehouse),
        "Try": f'blocksynth sql {warehouse_flag(warehouse)}"{_QUERY}"',
    }
    replicates = f"{run['replicates']} replicate{'s' * (run['replicates'] > 1)}"
    title = f"{state_name(run['state'])}: run {run_id}, {replicates}"
    return "\n".join([title, *(f"  {label:<11} {text}" for label, text in lines.items() if text)])


def _table_lines(tables: list[dict[str, Any]], matched: list[str]) -> dict[str, str]:
    lines = describe_uses(
        [(table["table_name"], table["usage"], table["reason"]) for table in tables], matched
    )
    for label, usage in (("Calibrated", "calibrated"), ("Held out", "held_out")):
        if scored := [table for table in tables if table["usage"] == usage]:
            lines[label] += f": {describe_misfit(scored)}"
    return lines


def describe_misfit(tables: list[dict[str, Any]]) -> str:
    """Names the worst table. One of a few people can be far off by chance, so large tables come first."""
    largest = max(table["published"] for table in tables)
    worst = max(tables, key=lambda table: (table["published"] >= largest / 20, table["misplaced"]))
    if len(tables) == 1:
        return f"{worst['misplaced']:.1%} misplaced"
    overall = sum(t["misplaced"] * t["published"] for t in tables) / max(
        sum(t["published"] for t in tables), 1
    )
    in_worst = f"{worst['misplaced']:.1%} in {worst['table_name']}"
    return f"{overall:.1%} misplaced in all, and {in_worst}, the worst large table"


def _uneven_replicates(fewest: int, most: int) -> str:
    if fewest == most:
        return ""
    return (
        f"Counties now show {fewest} to {most} replicates,"
        f" so the replicates numbered above {fewest} lack some counties."
    )


def warehouse_flag(warehouse: Path) -> str:
    if warehouse == Path(DEFAULT_WAREHOUSE).resolve():
        return ""
    shown = warehouse.relative_to(Path.cwd()) if warehouse.is_relative_to(Path.cwd()) else warehouse
    return f"--warehouse {shlex.quote(str(shown))} "
