"""The work that the sampler does on one batch of blocks.

A job may run on another machine, so it takes arrays, returns Arrow tables and touches no file.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from blocksynth.sampler.batches.batch import block_seeds, solve_batch
from blocksynth.sampler.batches.inputs import block_counts
from blocksynth.sampler.batches.mixing import compare_chains
from blocksynth.sampler.batches.model import DrawSettings, Model
from blocksynth.sampler.batches.residents import divide_people
from blocksynth.sampler.calibration.calibrate import Calibrator, calibrate_blocks
from blocksynth.sampler.calibration.inputs import published_counts
from blocksynth.warehouse.stages import calibrate, draw
from blocksynth.warehouse.stages.arrays import Batch


class Job(NamedTuple):
    task_name: str  # as Prefect's UI shows it
    work: Callable[[Any, DrawSettings, Batch], Sequence[pa.Table]]


def _draw_batch(model: Model, settings: DrawSettings, batch: Batch) -> Sequence[pa.Table]:
    counts = block_counts(model, len(batch.geoids), batch.tables["targets"])
    solved = solve_batch(model, settings, batch.geoids, counts)
    if model.residents:
        tables = published_counts(model.residents.cells, len(batch.geoids), batch.tables)
        solved = divide_people(model, settings, batch.geoids, counts, tables, solved)
    return draw.solution_rows(batch, solved)


def _calibrate_batch(model: Calibrator, settings: DrawSettings, batch: Batch) -> Sequence[pa.Table]:
    units, tables = batch.tables["units"], published_counts(model.ages, len(batch.geoids), batch.tables)
    placed = np.column_stack([units["block"], units["replicate"] - 1, units["donor_id"]]).astype(np.int32)
    return calibrate.calibrated_rows(
        batch, calibrate_blocks(model, tables, placed, block_seeds(settings, batch.geoids))
    )


def _compare_batch(model: Model, settings: DrawSettings, batch: Batch) -> Sequence[pa.Table]:
    counts = block_counts(model, len(batch.geoids), batch.tables["targets"])
    pairs = compare_chains(model, settings, batch.geoids, counts)
    return [pa.table(list(pairs.T), names=["geoid", "own_distance", "other_distance", "drift"])]


DRAW = Job("sample batch", _draw_batch)
CALIBRATE = Job("calibrate batch", _calibrate_batch)
COMPARE_CHAINS = Job("compare chains", _compare_batch)
