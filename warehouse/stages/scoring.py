"""Part of the stage `assemble`: recount every table from the rows that will be published."""

from typing import Any

import pyarrow as pa

from blocksynth.warehouse.catalogue.partitions import Partition, flags_used, partitions_of
from blocksynth.warehouse.catalogue.plan import Plan
from blocksynth.warehouse.stages.database import Schema
from blocksynth.warehouse.statements import one

# Small replicates are recounted together, since each query has an overhead. This bounds their memory.
_PEOPLE_AT_ONCE = 2_000_000
_USES = pa.schema(
    {
        "position": pa.int32(),
        **dict.fromkeys(("table_name", "title", "usage", "reason", "reason_if_missed"), pa.string()),
        **dict.fromkeys(("is_target", "is_promised"), pa.bool_()),
    }
)
_CELLS = pa.schema({"run_id": pa.int32(), "cell": pa.int16(), "table_name": pa.string(), "name": pa.string()})
_MISSES = pa.schema(
    dict.fromkeys(("run_id", "replicate", "cell", "block_id", "published", "drawn"), pa.int32())
)


def score_tables(schema: Schema, plan: Plan, replicates: int) -> None:
    partitions = partitions_of(plan.uses)
    uses = [vars(use) | {"position": i, "table_name": use.name} for i, use in enumerate(plan.uses)]
    cells = [
        {"run_id": 0, "cell": cell.number, "table_name": cell.table, "name": str(cell.cells)}
        for partition in partitions
        for cell in partition.cells
    ]
    schema.put("table_uses", pa.Table.from_pylist(uses, _USES))
    schema.put("table_cells", pa.Table.from_pylist(cells, _CELLS))
    schema.put("table_misses", _MISSES.empty_table())
    _recount(schema, partitions, replicates)
    schema.build("table_fit", replicates=replicates)
    schema.build("tract_cells")


def _recount(schema: Schema, partitions: list[Partition], replicates: int) -> None:
    schema.build("donor_members", flags=flags_used(partitions))
    people = one(schema.db, "select coalesce(sum(population), 0) from assemble.blocks")
    step = max(_PEOPLE_AT_ONCE // max(people, 1), 1)
    for first in range(1, replicates + 1, step):
        some: dict[str, Any] = {"first_replicate": first, "last_replicate": min(first + step - 1, replicates)}
        for counted in sorted({partition.counted for partition in partitions}):
            schema.build("members", counted=counted, **some)
            for partition in (partition for partition in partitions if partition.counted == counted):
                schema.extend("table_misses", partition=partition, **some)
            schema.drop("members")
    schema.drop("donor_members")
