"""`blocksynth protect` and `blocksynth bias`"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from blocksynth.commands.arguments import Commands, add_command, add_format, add_wait, add_warehouse
from blocksynth.commands.run import call_flow
from blocksynth.warehouse.protection.request import DEFAULT_RATE, DEFAULT_RHO, checked_protection


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "protect", protect, "apply a model of disclosure avoidance to each county's latest run"
    )
    add = parser.add_argument
    add("method", choices=["swap", "topdown"], help="household swapping, or the 2020 census's TopDown")
    add(
        "--rate",
        type=float,
        metavar="F",
        help=f"swap: the share of households moved (default {DEFAULT_RATE})",
    )
    add("--points", type=Path, metavar="FILE", help="swap: blocks' geoid, latitude and longitude, as a CSV")
    add("--rho", type=float, metavar="F", help=f"topdown: the privacy budget (default {DEFAULT_RHO})")
    add(
        "--name",
        metavar="NAME",
        help="the name to store it under; it replaces a protection of that name (default: the method)",
    )
    add(
        "--seed", type=int, metavar="N", help="the same runs, options and seed give the same rows (default 0)"
    )
    add_warehouse(parser)
    add_wait(parser)

    parser = add_command(commands, "bias", bias, "compare a query's result before and after a protection")
    add = parser.add_argument
    add("query", metavar="QUERY", help="one query over persons or households, which is run on each replicate")
    add(
        "--protection",
        required=True,
        metavar="NAME",
        help="the name that `blocksynth protect` stored it under",
    )
    add(
        "--by",
        action="append",
        metavar="COLUMN",
        help="a numeric column that identifies rows and is not a statistic (repeatable)",
    )
    add(
        "--missing-as-zero",
        action="store_true",
        help="count a row that is missing before or after the protection as 0",
    )
    add_format(parser)
    add_warehouse(parser)


def protect(**parameters: Any) -> None:
    request = checked_protection(**parameters)
    from blocksynth.warehouse.published.file import require_warehouse

    require_warehouse(request.warehouse)
    call_flow("protect", parameters)


def bias(
    query: str,
    protection: str,
    style: str,
    warehouse: Path,
    by: Sequence[str] = (),
    missing_as_zero: bool = False,
) -> None:
    from blocksynth.warehouse.exports.printing import result_text
    from blocksynth.warehouse.exports.reading import querying
    from blocksynth.warehouse.protection.bias import compare

    with querying(warehouse) as db:
        comparison = compare(db, query, protection, by, missing_as_zero)
        sys.stdout.writelines(result_text(db, comparison.sql, style))
    sys.stdout.flush()
    for note in comparison.notes:
        print(f"Note: {note}", file=sys.stderr)
