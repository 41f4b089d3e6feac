"""Publish a test state as the 2020 census would: python benchmarks/simulate_2020.py STATE_FOLDER dhc OUT.zip

The folder holds nhgis_block.csv, pums.txt and truth.csv, which has each true household's people by race and
origin. Each takes its ages, sexes, relationships and tenure from a PUMS household of its size and adults.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

from blocksynth import demo
from blocksynth._codes import RACES
from blocksynth.warehouse.catalogue.wanted import Wanted
from blocksynth.warehouse.sources import read_blocks, read_microdata

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
import simulated

KINDS = [f"{origin}_{race}" for origin in ("non_hispanic", "hispanic") for race in RACES]
SHAPE = ["in_group_quarters", "size", "adults"]


def true_people(truth: pl.DataFrame, pums: pl.DataFrame) -> pl.DataFrame:
    """The few households of a shape that the PUMS lacks are left out."""
    rng = np.random.default_rng(0)
    donors = pums.group_by("unit", "in_group_quarters", maintain_order=True)
    shapes = donors.agg(size=pl.len(), adults=(pl.col("age") >= 18).sum()).cast({"size": int, "adults": int})
    homes = truth.with_row_index("home").with_columns(
        pl.col("in_group_quarters").cast(bool), size=pl.sum_horizontal(KINDS), chance=rng.random(truth.height)
    )
    choices = shapes.group_by(SHAPE).agg(choices=pl.len())
    shapes = shapes.with_columns(choice=pl.int_range(pl.len()).over(SHAPE))
    homes = homes.join(choices, on=SHAPE).with_columns(
        choice=(pl.col("chance") * pl.col("choices")).cast(int)
    )
    homes = homes.join(shapes, on=[*SHAPE, "choice"]).sort("home")
    people = homes.select("geoid", "home", "unit").join(pums, on="unit", maintain_order="left_right")
    kinds = _kinds(homes)
    return people.select(
        "geoid",
        *("in_group_quarters", "relationship", "sex", "age", "tenure"),
        unit="home",
        race=pl.Series(RACES).gather(kinds % 7),
        is_hispanic=kinds >= 7,
    )


def _kinds(homes: pl.DataFrame) -> np.ndarray:
    """Each member's index into KINDS, with the householder first in each home."""
    counts = homes.select(KINDS).to_numpy()
    kinds = np.repeat(np.tile(np.arange(len(KINDS)), len(counts)), counts.ravel())
    home = np.repeat(np.arange(len(counts)), counts.sum(axis=1))
    heads = (homes["householder_race"] + 7 * homes["householder_hispanic"]).to_numpy()
    return kinds[np.lexsort((kinds != heads[home], home))]


def main(folder: Path, product: str, target: Path) -> None:
    blocks = read_blocks([folder / "nhgis_block.csv"], state=None, choose=lambda *_: Wanted(["P5"]))
    pums = read_microdata([folder / "pums.txt"], state=None).persons
    people = true_people(pl.read_csv(folder / "truth.csv", schema_overrides={"geoid": pl.String}), pums)
    state = demo.Invented(blocks.state, blocks.geography, blocks.counts, pums, people)
    simulated.write_raw_zip(simulated.as_product(state, product), target)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
