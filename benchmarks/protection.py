"""Time and peak memory of whole `blocksynth protect` processes, as ratios to the run that they protect.

    python benchmarks/protection.py --tables PATH --pums PATH [run's options] [--points FILE]

It also prints TopDown's errors. Blocks with no coordinates get invented ones, which serve only to time the
swap. Run it twice if the kernels have not been compiled yet.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import polars as pl
from stages import watch

import blocksynth
from blocksynth.warehouse.exports.reading import querying
from blocksynth.warehouse.statements import render

# Tracts on a grid, in the order of their codes, with their blocks scattered in them.
POINTS = """
    select
        geoid,
        coalesce(latitude, 30 + (square // 40 + hash(geoid) % 1000 / 1000) / 10) as latitude,
        coalesce(longitude, -90 + (square % 40 + hash(geoid) // 1000 % 1000 / 1000) / 10) as longitude
    from (select *, dense_rank() over (order by geoid[:11]) as square from blocks)
"""


def print_errors(warehouse: Path, replicates: int) -> None:
    with querying(warehouse) as db:
        errors = db.sql(render("report/protection_errors"), params=[1, "topdown", replicates]).pl()
    for title, topic, measure in (
        ("mean absolute error, by the digits of the level's codes", "level", "mean_absolute_error"),
        ("bias, by the least population of the blocks", "size", "bias"),
    ):
        with pl.Config(float_precision=2, tbl_hide_dataframe_shape=True):
            print(f"TopDown's {title}")
            print(errors.filter(topic=topic).pivot("people", index="category", values=measure))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--points", type=Path, metavar="FILE")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        warehouse, points = Path(folder) / "protected.duckdb", arguments.points or Path(folder) / "points.csv"

        def measure(*words: str) -> dict[str, float]:
            totals = watch([sys.executable, "-m", "blocksynth", *words, "--warehouse", str(warehouse)])
            return {**totals, "warehouse, MB": warehouse.stat().st_size / 1e6}

        results = {"run": measure("run", *options)}
        if not arguments.points:
            blocksynth.read(POINTS, warehouse).write_csv(points)
        results["topdown"] = measure("protect", "topdown")
        results["swap"] = measure("protect", "swap", "--points", str(points))
        print_errors(warehouse, blocksynth.read("select replicates from runs", warehouse).item())
    print(f"{'':20}", *(f"{name:>16}" for name in results))
    for figure, first in results["run"].items():
        cells = [f"{each[figure]:>9.2f} {each[figure] / first:>4.2f} ×" for each in results.values()]
        print(f"{figure:20}", *cells)


if __name__ == "__main__":
    main()
