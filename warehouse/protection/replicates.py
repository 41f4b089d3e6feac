"""One replicate's way out of a warehouse as arrays, through a method, and back as rows to store."""

from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from blocksynth.errors import BlocksynthError
from blocksynth.sampler.disclosure import budget
from blocksynth.sampler.disclosure.swapping import Blocks, Households, swap
from blocksynth.sampler.disclosure.topdown import Counts, top_down
from blocksynth.warehouse.checkpoints import Checkpoints
from blocksynth.warehouse.digests import digest_of
from blocksynth.warehouse.protection.store import Settings, ShownRun, turn_to
from blocksynth.warehouse.statements import Connection, render

_TRUTH_OF = {"swap": "protection/households", "topdown": "protection/histogram"}
_AXES = ("quarters", "adult", "hispanic", "race")


class Protector:
    """Keeps each replicate's rows in a checkpoint until they are published, so memory holds one at a time."""

    def __init__(
        self, name: str, settings: Settings, points: pl.DataFrame | None, checkpoints: Checkpoints
    ) -> None:
        self.name, self.settings, self.points, self.checkpoints = name, settings, points, checkpoints
        self._blocks: dict[int, pl.DataFrame] = {}
        self._digests: dict[tuple[int, int], str] = {}

    def read_blocks(self, db: Connection, run: ShownRun) -> None:
        """The points that were given take the place of the run's own."""
        turn_to(db, self.name, run, 1)
        blocks = db.sql(render("protection/blocks")).pl()
        if self.points is not None:
            blocks = blocks.update(self.points, on="geoid").sort("geoid")
        lost = blocks.filter(pl.col("population") > 0, (pl.col("latitude") + pl.col("longitude")).is_null())
        if self.settings.method == "swap" and len(lost):
            cure = "Give --points a CSV of" if self.points is None else "Add to the file of --points their"
            raise BlocksynthError(
                f"Swapping needs to know where blocks are. Run {run.run_id} has no coordinates for"
                f" {len(lost):,} with people, such as {lost['geoid'][0]:015}."
                f" {cure} geoid, latitude and longitude."
            )
        self._blocks[run.run_id] = blocks.fill_null(0)

    def protect(self, db: Connection, run: ShownRun, replicate: int) -> bool:
        """Returns whether an earlier try had already finished this replicate."""
        turn_to(db, self.name, run, replicate)
        blocks, truth = self._blocks[run.run_id], db.sql(render(_TRUTH_OF[self.settings.method])).pl()
        columns = (column.to_numpy() for column in (*blocks, *truth))
        digest = digest_of((self.settings.digest, f"{replicate} {run.is_whole_state}", *columns))
        self._digests[run.run_id, replicate] = digest
        if self.checkpoints.load(digest) is not None:
            return True
        self.checkpoints.save(digest, [_protected(self.settings, run, replicate, blocks, truth)])
        return False

    def rows(self, run: ShownRun, replicate: int) -> pa.Table:
        """What `store.add_rows` takes."""
        if saved := self.checkpoints.load(self._digests[run.run_id, replicate]):
            return saved[0]
        raise BlocksynthError(f"A file has gone from {self.checkpoints.folder}. Run the command again.")


def _protected(
    settings: Settings, run: ShownRun, replicate: int, blocks: pl.DataFrame, truth: pl.DataFrame
) -> pa.Table:
    branch = np.random.SeedSequence(settings.seed, spawn_key=(int(run.state), replicate))
    seed = int(branch.generate_state(1, np.uint64)[0])
    at = np.searchsorted(blocks["geoid"].to_numpy(), truth["geoid"].to_numpy())
    if settings.method == "swap":
        return pa.table(_swapped(blocks, truth, at, rate=settings.rate, seed=seed))
    top = budget.STATE if run.is_whole_state else budget.COUNTY
    return pa.table(_counted(blocks, truth, at, top=top, rho=settings.rho, seed=seed))


def _swapped(blocks: pl.DataFrame, homes: pl.DataFrame, at: np.ndarray, **options: Any) -> dict[str, Any]:
    places = blocks.select(pl.col("geoid") // 10**4, "population", "longitude", "latitude")
    households = Households(at, homes["swap_key"].to_numpy(), homes["profile"].rank("dense").to_numpy())
    moved = swap(households, Blocks(*(column.to_numpy() for column in places)), **options).ravel()
    return {
        "pair": np.arange(len(moved)) // 2,
        "block_id": blocks["block_id"].to_numpy()[at[moved]],
        "household_id": homes["household_id"].to_numpy()[moved],
    }


def _counted(blocks: pl.DataFrame, cells: pl.DataFrame, at: np.ndarray, **options: Any) -> dict[str, Any]:
    numbers = np.ravel_multi_index([cells[axis].to_numpy() for axis in _AXES], budget.SHAPE)
    truth = Counts(at, numbers, cells["people"].to_numpy())
    counts = top_down(blocks["geoid"].to_numpy(), blocks["has_housing"].to_numpy(), truth, **options)
    axes = np.array(np.unravel_index(counts.cells, budget.SHAPE), np.int8)
    return {
        "block_id": blocks["block_id"].to_numpy()[counts.blocks],
        **dict(zip(_AXES, axes, strict=True)),
        "people": counts.people.astype(np.int32),
    }
