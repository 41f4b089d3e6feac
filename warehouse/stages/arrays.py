"""How tables go out to the sampler as NumPy arrays, batch by batch, and come back as Arrow rows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from blocksynth._codes import GQ_TYPES, RACES, RELATIONSHIPS, SEXES, TENURES
from blocksynth.warehouse.stages.database import StageResult

Columns = dict[str, np.ndarray]

# The sampler's code for a value is its position here, and its code for NULL is the next number.
_VALUES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("sex", "householder_sex"), SEXES),
    **dict.fromkeys(("race", "householder_race"), RACES),
    "relationship": RELATIONSHIPS,
    "tenure": TENURES,
    "gq_type": GQ_TYPES,
}


class Batch(NamedTuple):
    """Some blocks, in order, and their rows of each table that the sampler needs.

    In those rows, the column `block` is the block's position in the batch.
    """

    block_ids: np.ndarray
    geoids: np.ndarray  # as numbers; each block's random numbers are seeded by its own
    tables: dict[str, Columns]


def as_columns(table: pa.Table) -> Columns:
    return {
        name: (
            pc.index_in(column, pa.array([*_VALUES[name], None])) if name in _VALUES else column
        ).to_numpy()
        for name, column in zip(table.column_names, table.columns, strict=True)
    }


def as_rows(**columns: np.ndarray) -> pa.Table:
    """The inverse of `as_columns`, for columns of codes and of whole numbers."""
    return pa.table(
        {
            name: pa.array([*_VALUES[name], None]).take(column)
            if name in _VALUES
            else column.astype(np.int32)
            for name, column in columns.items()
        }
    )


def fetch_columns(source: StageResult, file: str, **arguments: Any) -> Columns:
    return as_columns(source.fetch(file, **arguments))


def read_batch(source: StageResult, blocks: Columns, files: dict[str, str], **arguments: Any) -> Batch:
    """`blocks` has block_id, in order, and geoid_number. `files` names the SQL of each table to be read."""
    block_ids, tables = blocks["block_id"], {}
    for name, file in files.items():
        rows = fetch_columns(source, file, first_block=block_ids[0], last_block=block_ids[-1], **arguments)
        rows["block"] = np.searchsorted(block_ids, rows["block_id"])
        is_ours = block_ids[rows["block"]] == rows.pop("block_id")
        tables[name] = {column: values[is_ours] for column, values in rows.items()}
    return Batch(block_ids, blocks["geoid_number"], tables)


def queued_batches(
    source: StageResult, queue: str, files: dict[str, str], **arguments: Any
) -> Iterator[Batch]:
    """The batches of a stage's queue. Each is read only when it is asked for, so memory stays small."""
    blocks = as_columns(source.db.sql(f"select * from {queue} order by block_id").to_arrow_table())
    for rows in np.split(np.arange(len(blocks["batch"])), np.flatnonzero(np.diff(blocks["batch"])) + 1):
        if len(rows):
            yield read_batch(
                source, {name: column[rows] for name, column in blocks.items()}, files, **arguments
            )
