"""Say which counts conflict in the blocks that no households fill."""

import pyarrow as pa

from blocksynth.sampler.batches.model import Model
from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.staging.database import Staging
from blocksynth.warehouse.staging.sampler_arrays import read_batch

_MOST_NAMED = 8
_UNSEATED = "group quarters by sex and age need people whom the households cannot spare"


def explain_conflicts(staging: Staging, model: Model) -> None:
    blocks = staging.fetch("sampling/impossible_blocks")
    if not len(blocks):
        return
    from blocksynth.sampler.editing.conceivable import Conceivable  # HiGHS is seldom needed

    batch = read_batch(staging, blocks["block_id"].to_numpy(), blocks["label"].to_numpy())
    conceivable, reasons = Conceivable(model.categories), []
    quartered = staging.db.sql("select block_id from encoded.quarters_targets").fetchnumpy()["block_id"]
    for block_id, counts in zip(batch.block_ids, batch.counts, strict=True):
        conflict = sorted(conceivable.conflict(counts), key=lambda j: counts[j] == 0)
        named = [f"{_described(staging.controls[j])} = {counts[j]}" for j in conflict[:_MOST_NAMED]]
        more = f", and {len(conflict) - len(named)} more" * (len(conflict) > len(named))
        reasons.append(f"{', '.join(named)}{more}" or (_UNSEATED if block_id in quartered else None))
    staging.add_conflicts(
        pa.table({"block_id": blocks["block_id"], "counts": pa.array(reasons, pa.string())})
    )


def _described(control: Control) -> str:
    cells = str(control.cells)
    return (
        control.name
        if cells == control.name or len(control.cells.terms) != 1
        else f"{control.name} ({cells})"
    )
