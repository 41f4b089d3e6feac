"""`blocksynth runs` and `blocksynth drop`"""

import sys
from pathlib import Path

from blocksynth.commands.arguments import Commands, add_command, add_format, add_wait, add_warehouse
from blocksynth.commands.sql import sql
from blocksynth.commands.waiting import saying_if_slow
from blocksynth.warehouse.options import DEFAULT_WAIT_SECONDS


def register(commands: Commands) -> None:
    parser = add_command(commands, "runs", list_runs, "list the warehouse's runs")
    add_format(parser)
    add_warehouse(parser)
    parser = add_command(commands, "drop", drop, "remove one run from the warehouse and free its disk space")
    parser.add_argument("run_id", type=int, metavar="RUN_ID")
    add_warehouse(parser)
    add_wait(parser)


def list_runs(style: str, warehouse: Path) -> None:
    from blocksynth.warehouse.statements import render

    sql(render("queries/run_list"), style, warehouse)


def drop(run_id: int, warehouse: Path, wait: float = DEFAULT_WAIT_SECONDS) -> None:
    from blocksynth.warehouse.published.file import require_warehouse
    from blocksynth.warehouse.published.runs import drop_run

    before = require_warehouse(warehouse).stat().st_size
    with saying_if_slow(f"Rewriting {warehouse} without run {run_id}"):
        drop_run(warehouse, run_id, wait, lambda message: print(message, file=sys.stderr))
    after = warehouse.stat().st_size
    print(f"Dropped run {run_id}. {warehouse} went from {before / 1e6:,.1f} to {after / 1e6:,.1f} MB.")
