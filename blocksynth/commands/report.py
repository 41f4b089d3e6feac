"""`blocksynth report`"""

from pathlib import Path

from blocksynth.commands.arguments import Commands, add_command, add_warehouse
from blocksynth.commands.waiting import saying_if_slow
from blocksynth.warehouse.options import require

DEFAULT_REPORT = Path("report.html")


def register(commands: Commands) -> None:
    parser = add_command(
        commands, "report", report, "write one offline page that says how far to trust a run"
    )
    add = parser.add_argument
    add("--to", type=Path, default=DEFAULT_REPORT, metavar="FILE.html", help="default: %(default)s")
    add(
        "--run",
        type=int,
        metavar="N",
        help="only this run, which may be earlier or failed (default: each county's latest)",
    )
    add("--overwrite", action="store_true", help="replace the file even if it is not an earlier report")
    add_warehouse(parser)


def report(to: Path, warehouse: Path, run: int | None = None, overwrite: bool = False) -> None:
    require(to.suffix.lower() in (".html", ".htm"), "--to must end in .html")
    from blocksynth.report.page import write_report

    with saying_if_slow("Working out the report's figures"):
        run_ids = write_report(warehouse.expanduser(), to.expanduser(), run, overwrite=overwrite)
    print(
        f"Wrote the report on run{'s' * (len(run_ids) > 1)} {', '.join(map(str, sorted(run_ids)))} to {to}."
    )
