"""Time publishing a small state into an empty warehouse, and into one of ten large states.

    python benchmarks/publishing.py LARGE.duckdb [SMALL.duckdb]

Each file is a warehouse of one state. The ten are copies of the large one's run under other state codes.
"""

import argparse
import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from blocksynth.warehouse.options import checked_options
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.published.file import reading
from blocksynth.warehouse.published.runs import RunRecord, drop_run, publish
from blocksynth.warehouse.statements import connect, literal, one

TEN_STATES = ["01", "04", "05", "06", "08", "09", "12", "13", "16", "17"]


def publish_copy(source: Path, state: str, target: Path) -> float:
    """The seconds that publishing takes, with the source's last run staged in memory as that of `state`."""
    with connect() as staged:
        staged.execute(f"attach {literal(source)} as source (read_only); create schema run_store")
        run_id = one(staged, "select max(run_id) from source.run_store.counties")
        for table in layout.ROW_TABLES:
            moved = {"run_id": "0", "state": literal(state), "geoid": f"{literal(state)} || geoid[3:]"}
            columns = staged.sql(f"from source.run_store.{table}").columns
            replaced = ", ".join(f"{value} as {name}" for name, value in moved.items() if name in columns)
            staged.execute(
                f"create table memory.run_store.{table} as select * replace ({replaced})"
                f" from source.run_store.{table} as rows where rows.run_id = {run_id}"
            )
        start = time.perf_counter()
        publish(staged, RunRecord(checked_options(), [], state, state), target, 0, print)
        return time.perf_counter() - start


def describe(warehouse: Path) -> str:
    with reading(warehouse) as db:
        households = one(db, "select count(*) from households")
    return f"{households:,} households, {warehouse.stat().st_size / 1e6:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("large", type=Path)
    parser.add_argument("small", type=Path, nargs="?", help="default: the large one")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    small = given.small or given.large
    with tempfile.TemporaryDirectory(dir=given.large.parent) as folder:
        ten, target = Path(folder) / "ten.duckdb", Path(folder) / "target.duckdb"
        seconds = [publish_copy(given.large, state, ten) for state in TEN_STATES]
        print(f"Small state: {describe(small)}\nTen states: {describe(ten)}")
        print(f"Publishing the first of the ten {seconds[0]:.2f} s, the tenth {seconds[-1]:.2f} s")
        for name, start in (("an empty warehouse", None), ("the ten", ten)):
            seconds = []
            for _ in range(given.repeats):
                target.unlink(missing_ok=True)
                if start:
                    shutil.copy(start, target)
                    os.sync()
                seconds.append(publish_copy(small, "10", target))
            print(f"Publishing the small state into {name}: median {statistics.median(seconds):.2f} s")
        began = time.perf_counter()
        drop_run(target, 1, 0, print)
        print(f"Dropping one of the ten: {time.perf_counter() - began:.2f} s, leaving {describe(target)}")


if __name__ == "__main__":
    main()
