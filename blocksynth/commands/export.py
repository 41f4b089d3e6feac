"""`blocksynth export`"""

import sys
from pathlib import Path
from typing import Any

from blocksynth.commands.arguments import Commands, add_command, add_warehouse
from blocksynth.commands.waiting import saying_if_slow
from blocksynth.warehouse.exports.request import FORMATS, LAYOUTS, checked_export


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "export", export, "write a table or a query's result to Parquet, CSV or Arrow"
    )
    add = parser.add_argument
    add("table", metavar="TABLE_OR_QUERY", help="such as households, all_runs.persons or a query")
    add("--to", type=Path, required=True, metavar="FILE", help=f"ending in {', '.join(FORMATS)}")
    add(
        "--layout",
        choices=LAYOUTS,
        help="use the columns of the paper's program (households) or of the Bureau's privacy-protected"
        " microdata files (persons); the file then holds one replicate, by default the first",
    )
    add(
        "--protection",
        metavar="NAME",
        help="with protected_persons or protected_households: only this protection's rows",
    )
    add("--overwrite", action="store_true", help="replace the file if it exists")
    add_warehouse(parser)
    add = parser.add_argument_group("filters (each repeatable)").add_argument
    add("--replicate", action="append", type=int, metavar="N", help="only this replicate")
    add("--county", action="append", metavar="FIPS", help="only this county (three digits)")
    add("--state", action="append", metavar="ST", help="only this state: DE, 10 or delaware")


def export(**parameters: Any) -> None:
    request = checked_export(**parameters)
    from blocksynth.warehouse.exports.writing import write_export

    with saying_if_slow(f"Sorting the rows and writing {request.target}"):
        exported = write_export(request)
    for warning in exported.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    print(exported)
