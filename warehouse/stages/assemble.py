"""Assemble: make the run's rows of the warehouse's stored tables. Until it is published, its run_id is 0."""

from dataclasses import dataclass

import pyarrow as pa

from blocksynth.warehouse.stages.calibrate import Calibrated
from blocksynth.warehouse.stages.database import Schema, StageResult
from blocksynth.warehouse.stages.scoring import score_tables


@dataclass(frozen=True)
class Assembled(StageResult):
    pass


def assemble(calibrated: Calibrated) -> Assembled:
    schema, options = Schema(calibrated.db, "assemble").clear(), calibrated.options
    schema.put("options", pa.table({"run_id": [0], "replicates": [options.replicates]}))
    schema.build("types", is_reweighted=calibrated.is_reweighted)
    schema.build("variants")
    # One replicate at a time, so that memory does not grow with their number.
    for replicate in range(1, options.replicates + 1):
        add = schema.build if replicate == 1 else schema.extend
        add("units", replicate=replicate)
        add(
            "type_totals",
            file="draw/type_totals",
            placements=calibrated.placements,
            replicate=replicate,
            is_first_pass=False,
        )
    schema.build("draws", is_reweighted=calibrated.is_reweighted)
    for table in ("controls", "counties", "donors", "donor_persons", "outcomes", "departures", "pyramid"):
        schema.build(table)
    schema.build("blocks", year=calibrated.plan.year)
    score_tables(schema, calibrated.plan, options.replicates)
    return Assembled(calibrated.db, options, calibrated.plan)
