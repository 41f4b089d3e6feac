"""Read the mixing study's inputs from a published run as arrays, and store and read its results."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.published.file import changing, reading
from blocksynth.warehouse.statements import Connection, one, render


class StudyProblem(NamedTuple):
    """A run's household types from the PUMS, and the blocks whose control totals those types can meet.

    `vectors` and `weights` have a row for each type. `labels` (GEOIDs, as integers) and `counts` (control
    totals) have a row for each block.
    """

    run_id: int
    vectors: np.ndarray
    weights: np.ndarray
    labels: np.ndarray
    counts: np.ndarray


def read_study_problem(warehouse: Path, run_id: int | None) -> StudyProblem:
    """The inputs from the given run, or from the latest published run if `run_id` is None."""
    with reading(warehouse) as db:
        chosen = _published_run(db, warehouse, run_id)
        dimensions = one(db, "select count(*) from run_store.controls where run_id = ?", [chosen])
        types, blocks = (
            db.sql(render(f"study/{name}"), params=[chosen]).pl() for name in ("type_counts", "block_counts")
        )
    if blocks.is_empty():
        raise BlocksynthError(
            f"Run {chosen} has no block that PUMS households fill exactly. Give another --run."
        )
    rows, vectors = _dense(types, "type_row", dimensions)
    weights = np.zeros(len(rows))
    weights[types["type_row"].to_numpy()] = types["weight"].to_numpy()
    return StudyProblem(chosen, vectors, weights, *_dense(blocks, "label", dimensions))


def _published_run(db: Connection, warehouse: Path, run_id: int | None) -> int:
    found = one(
        db,
        "select max(run_id) from runs where status = 'published' and run_id = coalesce(?, run_id)",
        [run_id],
    )
    if found is None:
        which = "" if run_id is None else f" {run_id}"
        raise BlocksynthError(f"{warehouse} has no published run{which}. `blocksynth runs` lists its runs.")
    return found


def _dense(entries: pl.DataFrame, key: str, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    keys, row = np.unique(entries[key].to_numpy(), return_inverse=True)
    matrix = np.zeros((len(keys), dimensions), np.int32)
    matrix[row, entries["dimension"].to_numpy()] = entries["amount"].to_numpy()
    return keys, matrix


def store_study(warehouse: Path, run_id: int, tables: list[pa.Table]) -> None:
    """Replace the run's study. `tables` are in the order of `layout.STUDY_TABLES`."""
    with changing(warehouse) as db:
        _published_run(db, warehouse, run_id)
        for name, table in zip(layout.STUDY_TABLES, tables, strict=True):
            db.register("study", table)
            db.execute(f"delete from run_store.{name} where run_id = ?", [run_id])
            db.execute(
                f"insert into run_store.{name} by name"
                " select ? as run_id, lpad(label::varchar, 15, '0') as geoid, * exclude (label) from study",
                [run_id],
            )


def read_study(warehouse: Path, run_id: int) -> list[pl.DataFrame]:
    with reading(warehouse) as db:
        return [
            db.sql(f"select * from all_runs.{name} where run_id = ? order by all", params=[run_id]).pl()
            for name in layout.STUDY_TABLES
        ]
