"""Read a replicate as arrays for a method of disclosure avoidance, and turn its result into rows."""

from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.protection.store import Replicate
from blocksynth.warehouse.statements import Connection, render

# The variables by which TopDown counts people, in the order of its histogram's axes.
_VARIABLES = ("quarters", "adult", "hispanic", "race")


class BlockArrays(NamedTuple):
    """A run's blocks, in order of GEOID. The GEOIDs of blocks and tracts are integers."""

    block_ids: np.ndarray
    geoids: np.ndarray
    tracts: np.ndarray
    populations: np.ndarray
    has_housing: np.ndarray
    latitudes: np.ndarray
    longitudes: np.ndarray


class HouseholdArrays(NamedTuple):
    """A replicate's households. `blocks` are positions in `BlockArrays`.

    `sql/protection/households.sql` defines the swap keys and the profiles.
    """

    blocks: np.ndarray
    household_ids: np.ndarray
    swap_keys: np.ndarray
    profiles: np.ndarray


class HistogramArrays(NamedTuple):
    """The non-empty cells of the blocks' histograms of persons. `blocks` are positions in `BlockArrays`.

    `categories` has a column for each cell, and rows for group quarters, adulthood, Hispanic origin and race.
    """

    blocks: np.ndarray
    categories: np.ndarray
    people: np.ndarray


def read_blocks(
    db: Connection, run_id: int, points: pl.DataFrame | None, *, needs_coordinates: bool
) -> BlockArrays:
    """The run's blocks. Coordinates in `points` replace those that the run has."""
    blocks = db.sql(render("protection/blocks", run_id=run_id)).pl()
    if points is not None:
        blocks = blocks.update(points, on="geoid").sort("geoid")
    unlocated = blocks.filter(pl.col("population") > 0, (pl.col("latitude") + pl.col("longitude")).is_null())
    if needs_coordinates and len(unlocated):
        remedy = "Give --points a CSV of" if points is None else "Add to the file of --points their"
        raise BlocksynthError(
            f"Swapping needs to know where blocks are. Run {run_id} has no coordinates for"
            f" {len(unlocated):,} with people, such as {unlocated['geoid'][0]:015}."
            f" {remedy} geoid, latitude and longitude."
        )
    columns = ("block_id", "geoid", "tract", "population", "has_housing", "latitude", "longitude")
    return BlockArrays(*(column.to_numpy() for column in blocks.fill_null(0).select(columns)))


def read_households(db: Connection, replicate: Replicate, blocks: BlockArrays) -> HouseholdArrays:
    households = db.sql(render("protection/households", **replicate._asdict())).pl()
    return HouseholdArrays(
        np.searchsorted(blocks.geoids, households["geoid"].to_numpy()),
        households["household_id"].to_numpy(),
        households["swap_key"].to_numpy(),
        households["profile"].rank("dense").to_numpy(),
    )


def read_histogram(db: Connection, replicate: Replicate, blocks: BlockArrays) -> HistogramArrays:
    cells = db.sql(render("protection/histogram", **replicate._asdict())).pl()
    return HistogramArrays(
        np.searchsorted(blocks.geoids, cells["geoid"].to_numpy()),
        np.array([cells[variable].to_numpy() for variable in _VARIABLES], np.int8),
        cells["people"].to_numpy(),
    )


def swap_rows(blocks: BlockArrays, households: HouseholdArrays, pairs: np.ndarray) -> pa.Table:
    """A row for each swapped household. Each row of `pairs` has two positions in `households`."""
    moved = pairs.ravel()
    return pa.table(
        {
            "pair": np.arange(len(moved)) // 2,
            "block_id": blocks.block_ids[households.blocks[moved]],
            "household_id": households.household_ids[moved],
        }
    )


def histogram_rows(blocks: BlockArrays, histogram: HistogramArrays) -> pa.Table:
    """A row for each cell of the protected histograms."""
    return pa.table(
        {
            "block_id": blocks.block_ids[histogram.blocks],
            **dict(zip(_VARIABLES, histogram.categories, strict=True)),
            "people": histogram.people.astype(np.int32),
        }
    )
