"""Encode: turn the microdata into donors and household types, and the published cells into targets."""

from dataclasses import dataclass

import pyarrow as pa

from blocksynth.warehouse.catalogue.plan import Plan
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.stages.database import Schema, StageResult
from blocksynth.warehouse.stages.load import Loaded
from blocksynth.warehouse.statements import one

_TEXT, _NUMBER = pa.string(), pa.int32()
_CONTROLS = pa.schema(
    {
        "dimension": _NUMBER,
        **dict.fromkeys(("name", "cells", "universe", "counted", "condition"), _TEXT),
        **dict.fromkeys(("level_2", "level_3"), pa.list_(_TEXT)),
        **dict.fromkeys(("people_factor", "households_factor"), _NUMBER),
        **dict.fromkeys(("is_inferred", "is_soft"), pa.bool_()),
    }
)
_QUOTA_CELLS = pa.schema(
    {
        **dict.fromkeys(("cell", "race_group", "least_age", "most_age"), _NUMBER),
        **dict.fromkeys(("topic", "sex", "gq_type", "tenure"), _TEXT),
    }
)
_RACE_GROUPS = pa.schema({"race_group": _NUMBER, "race": _TEXT, "is_hispanic": pa.bool_()})


@dataclass(frozen=True)
class Encoded(StageResult):
    largest_household: int  # of the microdata


def encode(loaded: Loaded) -> Encoded:
    schema, plan = Schema(loaded.db, "encode").clear(), loaded.plan
    _encode_categories(schema, plan)
    _encode_targets(schema, plan)
    for table in ("pums_persons", "invented_gq_persons", "donor_persons"):
        schema.build(table)
    schema.drop("pums_persons")
    describe_donors(schema, "", plan)
    return Encoded(loaded.db, loaded.options, plan, one(loaded.db, "select largest from encode.sample_sizes"))


def describe_donors(schema: Schema, prefix: str, plan: Plan) -> None:
    """From the table `donor_persons` with this prefix, make the donors and types with the same prefix.

    The draw uses it too, for the households that it has edited.
    """
    for table in ("described_donors", "compositions", "donors", "types"):
        arguments = {"prefix": f"{schema.stage}.{prefix}", "is_papers": plan.is_papers}
        schema.build(prefix + table, file=f"encode/{table}", **arguments)


def _encode_categories(schema: Schema, plan: Plan) -> None:
    schema.put("controls", _controls(plan))
    schema.put("race_groups", _race_groups(plan))
    schema.build("sample_sizes")
    schema.build("person_categories", age_groups=3 if plan.asks_about("senior") else 2)
    schema.build("category_groups")
    schema.build(
        "household_categories",
        reconciles_housing=plan.housing is not None,
        counts_children=plan.asks_about("has_child"),
    )
    schema.build("contributions", controls=plan.controls)


def _encode_targets(schema: Schema, plan: Plan) -> None:
    schema.build("published_totals", margins={name: cells.sql for name, cells in plan.margins.items()})
    schema.build("targets", file="encode/block_sums", sums=[control.cells for control in plan.controls])
    cells = [cell._asdict() | {"cell": i} for i, cell in enumerate(plan.quotas.cells)]
    schema.put("quota_cells", pa.Table.from_pylist(cells, _QUOTA_CELLS))
    schema.build(
        "quotas", file="encode/block_sums", sums=[cell.cells for cell in plan.quotas.cells] or [Sum()]
    )
    schema.build("age_targets")
    schema.build("quarters_targets")


def _controls(plan: Plan) -> pa.Table:
    people, households = (plan.factors(margin) for margin in ("people", "households"))
    rows = []
    for i, control in enumerate(plan.controls):
        is_inferred = control.name == "group_quarters" and plan.infers_group_quarters
        own = {
            "dimension": i,
            "cells": "inferred" if is_inferred else str(control.cells),
            "people_factor": people and people[i],
            "households_factor": households and households[i],
            "is_inferred": is_inferred,
        }
        rows.append(vars(control) | own)
    return pa.Table.from_pylist(rows, _CONTROLS)


def _race_groups(plan: Plan) -> pa.Table:
    rows = [
        {"race_group": i, "race": race, "is_hispanic": is_hispanic}
        for i, group in enumerate(plan.quotas.race_groups)
        for race, is_hispanic in group
    ]
    return pa.Table.from_pylist(rows, _RACE_GROUPS)
