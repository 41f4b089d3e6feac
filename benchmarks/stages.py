"""Time by stage, and peak memory, of whole `blocksynth run` processes on any input.

    python benchmarks/stages.py --sf1 PATH --pums PATH [run's options] [--versus="--workers 1"]...

Each --versus is a further run with those options added, given as a ratio to the first.
Run it twice if the kernels have not been compiled yet.
"""

import argparse
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import blocksynth

BLOCKSYNTH = [sys.executable, "-P", "-m", "blocksynth"]


def watch(command: list[str], **options: Any) -> dict[str, float]:
    """Wall time, and the most memory that the process and its children held at once."""
    start, peak, ended = time.perf_counter(), 0, threading.Event()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, **options)

    def follow() -> None:
        nonlocal peak
        while not ended.wait(0.2):
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))

    threading.Thread(target=follow, daemon=True).start()
    code = process.wait()
    ended.set()
    if code:
        sys.exit(f"{shlex.join(command)} ended with code {code}")
    return {"wall, s": time.perf_counter() - start, "peak memory, GiB": peak / 2**30}


def measure(options: list[str], warehouse: Path, **process: Any) -> dict[str, float]:
    totals = watch([*BLOCKSYNTH, "run", *options, "--warehouse", str(warehouse), "--force"], **process)
    (run,) = blocksynth.read(
        "select map_entries(stage_seconds) as stages,"
        " (select 100 * avg((not in_pums)::int) from households) as outside"
        " from runs order by run_id desc limit 1",
        warehouse,
    ).to_dicts()
    stages = {f"{stage['key']}, s": stage["value"] for stage in run["stages"]}
    return {
        **stages,
        "start-up, publishing, s": totals["wall, s"] - sum(stages.values()),
        **totals,
        "warehouse, MB": warehouse.stat().st_size / 1e6,
        "outside the PUMS, %": run["outside"] or 0.0,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--versus", action="append", default=[], metavar="OPTIONS")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="where to leave the first run's warehouse")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        first = measure(options, arguments.keep or Path(folder) / "first.duckdb")
        others = [
            measure([*options, *shlex.split(more)], Path(folder) / f"{i}.duckdb")
            for i, more in enumerate(arguments.versus)
        ]
    print(f"{'':24}{'as given':>10}", *(f"{more:>26}" for more in arguments.versus))
    for name, value in first.items():
        cells = [
            f"{other.get(name, 0):>17.2f} {other.get(name, 0) / max(value, 1e-9):>6.2f} ×" for other in others
        ]
        print(f"{name:24}{value:>10.2f}", *cells)


if __name__ == "__main__":
    main()
