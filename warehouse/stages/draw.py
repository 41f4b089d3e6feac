"""Draw: hand the types and targets to the sampler, and take back the households of each block."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.catalogue.tables import table_of
from blocksynth.warehouse.stages.arrays import Batch, Columns, fetch_columns, queued_batches, read_batch
from blocksynth.warehouse.stages.database import Schema, StageResult
from blocksynth.warehouse.stages.encode import describe_donors
from blocksynth.warehouse.stages.reconcile import Reconciled
from blocksynth.warehouse.statements import one

if TYPE_CHECKING:
    from blocksynth.sampler.batches.batch import Solved

_TARGETS = {"targets": "reconcile/to_sampler/targets"}
# Who can live in a block's group quarters depends on these, so the draw needs them where they are published.
_QUARTERS = {"ages": "encode/to_sampler/ages", "quarters": "encode/to_sampler/quarters"}
_SOLUTION_TABLES = ("outcomes", "units", "edited_units", "moved_targets")
_MOST_COUNTS_NAMED = 8
_NO_RESIDENTS = "group quarters by sex and age need people whom the households cannot spare"


class FirstPass(NamedTuple):
    """All that is kept of the pilot draw of a reweighted run: its types, and the number drawn of each."""

    types: pa.Table
    totals: pa.Table


@dataclass(frozen=True)
class Queued(StageResult):
    """A draw that is ready for the sampler."""

    blocks: int
    batch_size: int
    is_reweighted: bool
    has_quarters_table: bool


@dataclass(frozen=True)
class Drawn(StageResult):
    batch_size: int
    is_reweighted: bool
    placements: str = "draw.placements"


def begin(
    reconciled: Reconciled, batch_size: int, *, is_first_pass: bool, first_pass: FirstPass | None = None
) -> Queued:
    """Weight the types and queue the blocks. A first pass draws the whole state, with the PUMS's weights."""
    db, options = reconciled.db, reconciled.options
    schema, boost = Schema(db, "draw").clear(), 1.0 if is_first_pass else options.multiracial_boost
    if first_pass:
        schema.put("first_pass_types", first_pass.types)
        schema.put("first_pass_totals", first_pass.totals)
        schema.build("reweighted", smoothing=options.smoothing, boost=boost)
    schema.build("weights", is_reweighted=first_pass is not None, boost=boost)
    schema.build("queue", batch_size=batch_size, is_first_pass=is_first_pass)
    for table in (*_SOLUTION_TABLES, "conflicts"):
        schema.build(table)
    blocks = one(db, "select count(*) from draw.queue")
    has_quarters_table = bool(one(db, "select count(*) from encode.quarters_targets"))
    return Queued(
        db, options, reconciled.plan, blocks, batch_size, first_pass is not None, has_quarters_table
    )


def model_inputs(queued: Queued) -> dict[str, Any]:
    """The keyword arguments of the sampler's `build_model`."""
    controls = queued.plan.controls
    inputs: dict[str, Any] = {
        name: fetch_columns(queued, f"draw/to_sampler/{name}") for name in ("types", "type_counts", "donors")
    }
    for name in ("person_categories", "household_categories", "contributions", "compositions"):
        inputs[name] = fetch_columns(queued, f"encode/to_sampler/{name}")
    if queued.has_quarters_table:
        inputs["people"] = fetch_columns(
            queued, "encode/to_sampler/people", donor_persons="encode.donor_persons"
        )
        inputs["gq_categories"] = fetch_columns(queued, "draw/to_sampler/gq_categories")
    inputs["coarser_sums"] = [[c.level_2 for c in controls], [c.level_3 for c in controls]]
    inputs["soft"] = {i: _cost_of_moving(control) for i, control in enumerate(controls) if control.is_soft}
    return inputs | {"dimensions": len(controls)}


def _cost_of_moving(control: Control) -> float:
    """A count that is only inferred gives way before one that is published."""
    return 1000.0 if control.cells else 1.0


def batches(queued: Queued) -> Iterator[Batch]:
    files = _TARGETS | (_QUARTERS if queued.has_quarters_table else {})
    return queued_batches(queued, "draw.queue", files, only_with_quarters=True)


def solution_rows(batch: Batch, solved: "Solved") -> tuple[pa.Table, ...]:
    """A solved batch as rows of the tables that `add_solutions` fills."""
    blocks, replicates = solved.status.shape
    outcomes = {
        "replicate": np.tile(np.arange(1, replicates + 1, dtype=np.int32), blocks),
        "block_id": np.repeat(batch.block_ids, replicates),
        "status": pa.array(solved.status.ravel(), pa.string()),
        "accuracy": solved.level.ravel(),
        "method": pa.array(solved.method.ravel(), pa.string()),
        "search_cut_short": solved.cut_short.ravel(),
    }
    block, replicate, donor = solved.units.T
    units = {"replicate": replicate + 1, "block_id": batch.block_ids[block], "donor_id": donor}
    edited = [
        {
            "replicate": r + 1,
            "block_id": int(batch.block_ids[b]),
            "donor_id": household.donor,
            "household_category": household.category,
            "members": np.repeat(np.arange(len(household.members)), household.members).tolist(),
        }
        for b, r, household in solved.edited
    ]
    moved = [
        {"block_id": int(batch.block_ids[b]), "dimension": dimension, "amount": amount}
        for b, counts in solved.moved.items()
        for dimension, amount in counts.items()
    ]
    return pa.table(outcomes), pa.table(units), pa.Table.from_pylist(edited), pa.Table.from_pylist(moved)


def add_solutions(queued: Queued, rows: Sequence[pa.Table]) -> None:
    for table, frame in zip(_SOLUTION_TABLES, rows, strict=True):
        Schema(queued.db, "draw").append(table, frame)


def impossible_blocks(queued: Queued) -> list[Batch]:
    """A batch of the first blocks that no households can fill, if there are any."""
    blocks = fetch_columns(queued, "draw/to_sampler/impossible_blocks")
    return [read_batch(queued, blocks, _TARGETS)] if len(blocks["block_id"]) else []


def add_conflicts(queued: Queued, batch: Batch, conflicts: list[dict[int, int]]) -> None:
    """For each of the impossible blocks, `conflicts` has the counts that cannot all be met, by dimension."""
    has_quarters = fetch_columns(queued, "draw/to_sampler/impossible_blocks")["has_quarters_table"]
    reasons = []
    for conflict, has_table in zip(conflicts, has_quarters, strict=True):
        counts = sorted(conflict.items(), key=lambda pair: pair[1] == 0)[:_MOST_COUNTS_NAMED]
        named = [f"{_described(queued.plan.controls[dimension])} = {count}" for dimension, count in counts]
        more = f", and {len(conflict) - len(named)} more" if len(conflict) > len(named) else ""
        reasons.append(f"{', '.join(named)}{more}" or (_NO_RESIDENTS if has_table else None))
    rows = pa.table({"block_id": batch.block_ids, "counts": pa.array(reasons, pa.string())})
    Schema(queued.db, "draw").append("conflicts", rows)


def _described(control: Control) -> str:
    cells = str(control.cells)
    names_one_cell = cells != control.name and len(control.cells.terms) == 1
    return f"{control.name} ({cells})" if names_one_cell else control.name


def finish(queued: Queued) -> Drawn:
    """Give people and types to the households that the sampler has edited."""
    schema = Schema(queued.db, "draw")
    for table in ("edits", "edit_pairings", "edit_stand_ins", "edited_donor_persons"):
        schema.build(table)
    describe_donors(schema, "edited_", queued.plan)
    for table in ("donors", "types", "blocks", "bad_blocks"):
        schema.build(table)
    schema.view("placements")
    schema.view("donor_persons")
    return Drawn(queued.db, queued.options, queued.plan, queued.batch_size, queued.is_reweighted)


def margin_warnings(drawn: Drawn) -> list[str]:
    (unmet,) = drawn.fetch("draw/unmet_margins").to_pylist()
    if not unmet["blocks"]:
        return []
    strict = {name for count in drawn.plan.counts.controls for name in count.cells.names}
    cells = {name for i in unmet["dimensions"] for name in drawn.plan.controls[i].cells.names} - strict
    tables = sorted({table_of(name) for name in cells})
    return [
        f"In {unmet['blocks']:,} of the blocks, such as {unmet['example']}, no households can meet"
        f" {', '.join(tables)} as well as the other tables. Those blocks meet the other tables."
    ]


def as_first_pass(drawn: Drawn) -> FirstPass:
    totals = drawn.fetch("draw/type_totals", placements=drawn.placements, replicate=1, is_first_pass=True)
    return FirstPass(drawn.db.sql("select * from draw.types").to_arrow_table(), totals)


def mixing_batches(drawn: Drawn, most_blocks: int, parts: int) -> tuple[list[Batch], int]:
    """A random sample of the blocks that a chain solved, in up to so many batches; and their units."""
    blocks = fetch_columns(drawn, "draw/to_sampler/mixing_blocks", seed=drawn.options.seed, most=most_blocks)
    order = np.argsort(blocks["block_id"])
    if not len(order):
        return [], 0
    whole = read_batch(drawn, {name: column[order] for name, column in blocks.items()}, _TARGETS)
    return [_every_nth(whole, first, parts) for first in range(min(parts, len(order)))], int(
        blocks["units"].sum()
    )


def _every_nth(batch: Batch, first: int, step: int) -> Batch:
    def thinned(rows: Columns) -> Columns:
        is_kept = rows["block"] % step == first
        return {name: column[is_kept] for name, column in (rows | {"block": rows["block"] // step}).items()}

    tables = {name: thinned(rows) for name, rows in batch.tables.items()}
    return Batch(batch.block_ids[first::step], batch.geoids[first::step], tables)
