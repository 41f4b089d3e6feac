"""`blocksynth demo`"""

import os
import sys
from pathlib import Path

from blocksynth.commands.arguments import Commands, add_command, add_warehouse
from blocksynth.commands.report import DEFAULT_REPORT
from blocksynth.commands.run import run
from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.options import DEMO_COUNTY, require

FOLDER = "blocksynth-demo"
_REPLICATES = 3


def register(commands: Commands) -> None:
    add_warehouse(add_command(commands, "demo", demo, "invent a small county and synthesise it, end to end"))


def demo(warehouse: Path) -> None:
    warehouse = warehouse.expanduser()
    require(not warehouse.is_dir(), f"--warehouse must name a file, and {warehouse} is a folder")
    _refuse_real_data(warehouse)
    folder = warehouse.parent / FOLDER
    print(f"Inventing a county, and writing it in the Census Bureau's formats to {folder}", file=sys.stderr)
    sf1, pums = _write_inputs(folder)
    run(sf1=[sf1], pums=[pums], replicates=_REPLICATES, warehouse=warehouse)
    print(f"  {'Report':<11} {_write_report(warehouse, folder)}")
    print(
        "All of this data is invented, though it is filed as Delaware's county 001."
        "\nBefore real work, delete the warehouse or give another --warehouse."
    )


def _refuse_real_data(warehouse: Path) -> None:
    """Invented people would hide a real county 001, and add to the totals of any other."""
    from blocksynth.warehouse.published.file import peeking
    from blocksynth.warehouse.statements import one

    if not warehouse.exists() or warehouse.stat().st_size == 0:
        return
    with peeking(warehouse) as (db, version):
        real = "select count(*) from run_store.blocks where county_name is distinct from ?"
        if version is not None and one(db, real, [DEMO_COUNTY]):
            raise BlocksynthError(
                f"{warehouse} holds runs of your own, and the demo's invented people would mix with them."
                " Give it a file of its own: `blocksynth demo --warehouse demo.duckdb`."
            )


def _write_inputs(folder: Path) -> tuple[Path, Path]:
    from blocksynth.demo import DETAIL_TABLES, PAPER_TABLES, invent_county, write_pums, write_sf1_zip

    county = invent_county(
        county_name=DEMO_COUNTY, by_life_stage=True, tables=(*PAPER_TABLES, *DETAIL_TABLES)
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return write_sf1_zip(county, folder / "invented.sf1.zip"), write_pums(
            county, folder / "invented.pums.txt"
        )
    except OSError as error:
        raise BlocksynthError(
            f"Could not write {folder}: {error.strerror}. Give a --warehouse in a writable folder."
        ) from error


def _write_report(warehouse: Path, folder: Path) -> Path:
    """Beside the warehouse, unless a file that the demo did not write has the name."""
    from blocksynth.report.page import is_report, write_report

    target = warehouse.parent / DEFAULT_REPORT
    if os.path.lexists(target) and not is_report(target, of_demo=True):
        print(f"{target} is not the demo's, so it is left alone.", file=sys.stderr)
        target = folder / DEFAULT_REPORT
    write_report(warehouse, target, of_demo=True)
    return target
