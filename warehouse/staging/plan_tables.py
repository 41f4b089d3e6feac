"""A run's plan, in the forms that the files of `sql/` read."""

from typing import Any

import pyarrow as pa

from blocksynth.warehouse.catalogue.plan import Plan

_TEXT, _NUMBER = pa.string(), pa.int32()
_CONTROLS = pa.schema(
    {
        "dimension": _NUMBER,
        **dict.fromkeys(("name", "cells", "universe", "counted", "condition"), _TEXT),
        **dict.fromkeys(("level_2", "level_3"), pa.list_(_TEXT)),
        **dict.fromkeys(("people_factor", "households_factor"), _NUMBER),
    }
)
_FITTED_CELLS = pa.schema(
    {
        **dict.fromkeys(("cell", "pool", "least_age", "most_age"), _NUMBER),
        **dict.fromkeys(("topic", "cells", "sex", "gq_type", "tenure"), _TEXT),
    }
)
_POOLS = pa.schema({"pool": _NUMBER, "race": _TEXT, "is_hispanic": pa.bool_()})


def plan_context(plan: Plan) -> dict[str, Any]:
    return {
        "controls": plan.controls,
        "identities": plan.identities,
        "margins": {name: cells.sql for name, cells in plan.margins.items()},
        "year": plan.year,
        "settles_housing": plan.housing is not None,
        "is_papers": plan.is_papers,
        "bands": 3 if plan.asks_about("senior") else 2,
        "counts_children": plan.asks_about("has_child"),
    }


def plan_tables(plan: Plan) -> dict[str, pa.Table]:
    people, homes = (plan.factors(margin) for margin in ("people", "households"))
    controls = [
        vars(control)
        | {
            "dimension": i,
            "cells": str(control.cells),
            "people_factor": people and people[i],
            "households_factor": homes and homes[i],
        }
        | ({"cells": "inferred"} if control.name == "group_quarters" and plan.infers_group_quarters else {})
        for i, control in enumerate(plan.controls)
    ]
    cells = [
        cell._asdict() | {"cell": i, "cells": str(cell.cells)} for i, cell in enumerate(plan.fitted.cells)
    ]
    pools = [
        {"pool": i, "race": race, "is_hispanic": is_hispanic}
        for i, pool in enumerate(plan.fitted.pools)
        for race, is_hispanic in pool
    ]
    return {
        "controls": pa.Table.from_pylist(controls, _CONTROLS),
        "fitted_cells": pa.Table.from_pylist(cells, _FITTED_CELLS),
        "pools": pa.Table.from_pylist(pools, _POOLS),
    }
