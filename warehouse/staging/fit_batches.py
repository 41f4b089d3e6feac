"""Carry drawn blocks to the fit in batches, and the fitted units back as Arrow rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from blocksynth.sampler.batches.batch import block_seeds
from blocksynth.sampler.batches.model import DrawSettings
from blocksynth.sampler.fitting.fit import Fitter, fit_blocks
from blocksynth.sampler.fitting.tables import Tables
from blocksynth.warehouse.staging.database import Staging
from blocksynth.warehouse.staging.fit_inputs import WORDS, coded, read_tables
from blocksynth.warehouse.staging.sampler_arrays import code_digest, digest_of
from blocksynth.warehouse.statements import one


class FitBatch(NamedTuple):
    block_ids: np.ndarray
    labels: np.ndarray
    units: np.ndarray
    tables: Tables


class FittedRows(NamedTuple):
    """One batch's rows for the tables of these names in the schema `fitted`."""

    units: pa.Table
    changes: pa.Table


def count_queued(staging: Staging) -> int:
    return one(staging.db, "select count(*) from fitted.queue")


def fit_digest(fitter: Fitter, recipe: DrawSettings) -> str:
    """Changes with anything but the blocks that could change a fit."""
    return digest_of((repr(recipe), code_digest(), fitter.cells, fitter.suits, fitter.donors))


def pull_batches(staging: Staging, fitter: Fitter) -> Iterator[FitBatch]:
    queue = coded(staging.db.sql("select * from fitted.queue order by block_id").to_arrow_table())
    for rows in np.split(np.arange(len(queue["batch"])), np.flatnonzero(np.diff(queue["batch"])) + 1):
        block_ids = queue["block_id"][rows]
        tables = read_tables(staging, fitter.cells, block_ids)
        units = coded(staging.fetch("fitting/units"))
        columns = [np.searchsorted(block_ids, units["block_id"]), units["replicate"] - 1, units["donor_id"]]
        yield FitBatch(block_ids, queue["label"][rows], np.column_stack(columns).astype(np.int32), tables)


def fitted_rows(fitter: Fitter, recipe: DrawSettings, batch: FitBatch) -> FittedRows:
    fitted = fit_blocks(fitter, batch.tables, batch.units, block_seeds(recipe, batch.labels))
    block, replicate, donor, tenure, gq_type = fitted.units.T
    draw = block * recipe.replicates + replicate
    keys = {
        "replicate": replicate + 1,
        "block_id": batch.block_ids[block],
        "place": np.arange(len(draw)) - np.searchsorted(draw, draw),
        "donor_id": donor,
    }
    unit, number, sex, age, role = fitted.changes.T
    changed = {name: column[unit] for name, column in keys.items()}
    return FittedRows(
        _worded(**keys, tenure=tenure, gq_type=gq_type),
        _worded(**changed, person_number=number, sex=sex, age=age, relationship=role),
    )


def _worded(**columns: np.ndarray) -> pa.Table:
    return pa.table(
        {
            name: pa.array([*WORDS[name], None]).take(column) if name in WORDS else column.astype(np.int32)
            for name, column in columns.items()
        }
    )
