"""Calibrate: hand the drawn blocks to the sampler, and take back their donors, sexes, ages and tenures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from blocksynth.warehouse.catalogue.partitions import Partition, flags_used, partitions_of
from blocksynth.warehouse.stages.arrays import Batch, Columns, as_rows, fetch_columns, queued_batches
from blocksynth.warehouse.stages.database import Schema, StageResult
from blocksynth.warehouse.stages.draw import Drawn
from blocksynth.warehouse.statements import literal, one

if TYPE_CHECKING:
    from blocksynth.sampler.calibration.calibrate import Calibrated as CalibratedBatch

_BATCH_TABLES = {
    "units": "calibrate/to_sampler/units",
    "ages": "encode/to_sampler/ages",
    "quarters": "encode/to_sampler/quarters",
    "tenures": "reconcile/to_sampler/tenures",
    "calibrated": "calibrate/to_sampler/published_cells",
}


@dataclass(frozen=True)
class Queued(StageResult):
    """A calibration that is ready for the sampler."""

    blocks: int
    is_reweighted: bool


@dataclass(frozen=True)
class Calibrated(StageResult):
    is_reweighted: bool
    placements: str = "calibrate.placements"


def begin(drawn: Drawn) -> Queued:
    schema = Schema(drawn.db, "calibrate").clear()
    schema.build("queue", batch_size=drawn.batch_size, has_targets=bool(_targets(drawn)))
    schema.build("units")
    schema.build("changes")
    blocks = one(drawn.db, "select count(*) from calibrate.queue")
    return Queued(drawn.db, drawn.options, drawn.plan, blocks, drawn.is_reweighted)


def model_inputs(queued: Queued) -> dict[str, Any]:
    """The keyword arguments of the sampler's `build_calibrator`."""
    targets = _targets(queued)
    used_flags = flags_used(targets)
    return {
        "person_categories": fetch_columns(queued, "encode/to_sampler/person_categories"),
        "people": fetch_columns(queued, "encode/to_sampler/people", donor_persons="draw.donor_persons"),
        "donors": fetch_columns(queued, "calibrate/to_sampler/donors"),
        "effort": queued.options.effort,
        "has_tenure_quotas": any(cell.topic == "tenure" for cell in queued.plan.quotas.cells),
        "household_partitions": [_lookup(queued, each) for each in targets if each.counted == "households"],
        "person_partitions": [_lookup(queued, each) for each in targets if each.counted == "people"],
        "flags": fetch_columns(queued, "calibrate/to_sampler/flags", flags=used_flags) if used_flags else {},
    }


def _targets(result: StageResult) -> list[Partition]:
    return [partition for partition in partitions_of(result.plan.uses) if partition.is_target]


def _lookup(queued: Queued, partition: Partition) -> Columns:
    """The partition's cell for every combination of its attributes, in the order of their codes."""
    attributes = {name: ", ".join(map(_constant, values)) for name, values in partition.attributes.items()}
    return fetch_columns(queued, "calibrate/to_sampler/lookup", attributes=attributes, partition=partition)


def _constant(value: object) -> str:
    return "null" if value is None else literal(value) if isinstance(value, str) else str(value)


def batches(queued: Queued) -> Iterator[Batch]:
    last_cell = sum(len(partition.cells) for partition in _targets(queued))
    return queued_batches(
        queued, "calibrate.queue", _BATCH_TABLES, only_with_quarters=False, last_cell=last_cell
    )


def calibrated_rows(batch: Batch, result: "CalibratedBatch") -> tuple[pa.Table, pa.Table]:
    """A calibrated batch as rows of the tables `units` and `changes`."""
    block, replicate, donor, tenure, gq_type = result.units.T
    draw = block.astype(np.int64) << 32 | replicate
    keys = {
        "replicate": replicate + 1,
        "block_id": batch.block_ids[block],
        "place": np.arange(len(draw)) - np.searchsorted(draw, draw),
        "donor_id": donor,
    }
    unit, number, sex, age, relationship = result.changes.T
    changed = {name: column[unit] for name, column in keys.items()}
    return (
        as_rows(**keys, tenure=tenure, gq_type=gq_type),
        as_rows(**changed, person_number=number, sex=sex, age=age, relationship=relationship),
    )


def add_rows(queued: Queued, rows: Sequence[pa.Table]) -> None:
    for table, frame in zip(("units", "changes"), rows, strict=True):
        Schema(queued.db, "calibrate").append(table, frame)


def finish(queued: Queued) -> Calibrated:
    Schema(queued.db, "calibrate").view("placements")
    return Calibrated(queued.db, queued.options, queued.plan, queued.is_reweighted)
