"""Whole commands, as ratios to another installation, to one worker, and to a yardstick of your own.

    python benchmarks/releases.py --against OLD/.venv/bin/blocksynth \\
        --replicated "--sf1 PATH --pums PATH" --scaling "--sf1 PATH --pums PATH" \\
        --run "--tables PATH --pums PATH" [--floor COMMAND] [--run ... [--floor ...]]

Each installation gets an empty home, so that its first run compiles and sets up Prefect's history.
Then the two take turns, and the median of --repeats is given. Run it on an idle machine.
The progress of the runs goes to standard error.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

from stages import BLOCKSYNTH, measure, watch

from blocksynth import demo

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
import simulated


class Installation:
    def __init__(self, command: list[str], home: Path, *unset: str) -> None:
        self.command, self.home = command, home
        shared = ("PREFECT_", "NUMBA_CACHE_DIR", *unset)
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith(shared)}
        self.environment["BLOCKSYNTH_HOME"] = str(home)

    def _new_warehouse(self) -> Path:
        self.home.mkdir(exist_ok=True)
        return Path(tempfile.mkdtemp(dir=self.home)) / "w.duckdb"

    def seconds(self, *arguments: str) -> float:
        command = [*self.command, *arguments, "--warehouse", str(self._new_warehouse())]
        return watch(command, env=self.environment)["wall, s"]

    def stages(self, options: str) -> dict[str, float]:
        return measure(shlex.split(options), self._new_warehouse(), env=self.environment)


def compare(title: str, ours: Callable[[], float], theirs: Callable[[], float], repeats: int) -> None:
    turns = [(ours(), theirs()) for _ in range(repeats)]
    mine, other = (median(side) for side in zip(*turns, strict=True))
    print(f"{title:44}{mine:8.1f} s against {other:6.1f} s {mine / other:6.2f} ×", flush=True)


def small_county(folder: Path) -> list[str]:
    """The demo's county, with the paper's tables."""
    county = demo.invent_county()
    tables, pums = (
        simulated.write_nhgis(county, folder / "blocks.csv"),
        demo.write_pums(county, folder / "pums.txt"),
    )
    return ["run", "--sf1", str(tables), "--pums", str(pums)]


def floor_seconds(command: str) -> float:
    said = subprocess.run(shlex.split(command), capture_output=True, text=True, check=True).stdout
    if not (found := re.search(r"floor_seconds\W+([\d.]+)", said)):
        raise SystemExit(f"{command} printed no floor_seconds")
    return float(found[1])


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--against", type=Path, metavar="COMMAND", help="the other installation's `blocksynth`")
    add("--replicated", metavar="OPTIONS", help="inputs for five replicates, against the other installation")
    add("--scaling", metavar="OPTIONS", help="inputs for sampling with one worker against two")
    add("--run", action="append", default=[], metavar="OPTIONS", help="a run whose time and memory to give")
    add("--floor", action="append", default=[], metavar="COMMAND", help="prints that --run's floor_seconds")
    add("--repeats", type=int, default=3, metavar="N", help="of the small county and the demo (default 3)")
    arguments = parser.parse_args()
    if len(arguments.floor) > len(arguments.run) or (arguments.replicated and not arguments.against):
        parser.error("--floor needs its --run, and --replicated needs --against")
    return arguments


def main(arguments: argparse.Namespace, folder: Path) -> None:
    new, county = Installation(BLOCKSYNTH, folder / "new"), small_county(folder)
    if arguments.against:
        old = Installation([str(arguments.against.absolute())], folder / "old", "PYTHONPATH")

        def against(title: str, command: list[str], repeats: int = 1) -> None:
            compare(title, lambda: new.seconds(*command), lambda: old.seconds(*command), repeats)

        against("The first run ever", county)
        against("One small county, warm", county, arguments.repeats)
        for installation in (new, old):
            installation.seconds("demo")  # compiles what the county did not need
        against("The demo, warm", ["demo"], arguments.repeats)
        if arguments.replicated:
            against("Five replicates", ["run", *shlex.split(arguments.replicated), "--replicates", "5"])
    else:
        new.seconds("demo")
    if arguments.scaling:
        one, two = (f"{arguments.scaling} --workers {workers}" for workers in (1, 2))
        title = "Sampling with one worker, against two"
        compare(title, lambda: new.stages(one)["sample, s"], lambda: new.stages(two)["sample, s"], 1)
    for place, options in enumerate(arguments.run):
        figures = new.stages(options)
        if place < len(arguments.floor):
            figures["wall / floor"] = figures["wall, s"] / floor_seconds(arguments.floor[place])
        print(options, *(f"  {name:26}{value:9.2f}" for name, value in figures.items()), sep="\n", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(parse_arguments(), Path(temporary))
