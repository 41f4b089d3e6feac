"""Reconcile: decide the counts that each block is filled to, where they are missing or cannot all be met.

The number in group quarters is inferred where no table gives it. In 2020, noise was added to the counts of
housing apart from those of people, so the housing counts are moved as little as the people require.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from blocksynth.warehouse.catalogue.housing import IN_LARGE_HOUSEHOLDS, Candidates, Housing
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.stages.database import Schema, StageResult
from blocksynth.warehouse.stages.encode import Encoded
from blocksynth.warehouse.statements import one, render

# The sampler's `reconcile_housing`, which the flow passes in.
HousingRule = Callable[..., dict[str, np.ndarray]]
_DEPARTURE_KEYS = pa.schema({"control": pa.string(), "dimension": pa.int16(), "tenure": pa.string()})


@dataclass(frozen=True)
class Reconciled(StageResult):
    units: int  # about how many households and residents of group quarters there are to draw


def reconcile(encoded: Encoded, rule: HousingRule) -> Reconciled:
    schema, housing = Schema(encoded.db, "reconcile").clear(), encoded.plan.housing
    schema.build("blocks", reconciles_housing=housing is not None)
    schema.build("departures")
    if housing:
        schema.append("departures", _find_departures(encoded, housing, rule))
    schema.build("targets")
    schema.build("tenure_targets")
    units = one(encoded.db, "select coalesce(sum(units), 0) from reconcile.blocks")
    return Reconciled(encoded.db, encoded.options, encoded.plan, units)


def count_blocks(reconciled: Reconciled) -> tuple[int, int, int | None]:
    """The numbers of blocks, people and published households."""
    totals = "select (count(*), sum(population), sum(published_households)) from reconcile.blocks"
    return one(reconciled.db, totals)


def _find_departures(encoded: Encoded, housing: Housing, rule: HousingRule) -> pa.Table:
    dimensions = {control.name: i for i, control in enumerate(encoded.plan.controls)}
    controls = {
        "households": housing.households,
        "sizes": housing.sizes,
        "householders": housing.householders,
        "families": housing.families,
        "people_in_large_households": [c for c in encoded.plan.controls if c.name == IN_LARGE_HOUSEHOLDS],
    }
    tenures = [cell for cell in encoded.plan.quotas.cells if cell.topic == "tenure"]
    keys: list[dict[str, Any]] = [
        *({"control": c.name, "dimension": dimensions[c.name]} for group in controls.values() for c in group),
        *({"control": f"tenure_{cell.tenure}", "tenure": cell.tenure} for cell in tenures),
    ]
    published = {name: _counts(encoded, [c.cells for c in group]) for name, group in controls.items()}
    published["tenures"] = _counts(encoded, [cell.cells for cell in tenures])
    block_ids, geoids, households, people = _block_matrix(encoded, []).T
    reconciled = rule(
        published=published,
        geoids=geoids,
        households=households,
        people=people,
        adults=_candidates(encoded, housing.adults),
        children=_candidates(encoded, housing.children),
        largest=encoded.largest_household,
    )
    before, after = (np.hstack([counts[name] for name in published]) for counts in (published, reconciled))
    row, column = np.nonzero(before != after)
    named = pa.Table.from_pylist(keys, _DEPARTURE_KEYS).take(column)
    numbers = {"block_id": block_ids[row], "published": before[row, column], "drawn": after[row, column]}
    return pa.table({name: named[name] for name in named.column_names} | numbers)


def _block_matrix(encoded: Encoded, sums: Sequence[Sum]) -> np.ndarray:
    """A row for each block: its id, GEOID and households, the sums, and its people in households."""
    columns = encoded.db.sql(render("reconcile/to_sampler/housing", sums=sums)).fetchnumpy().values()
    return np.column_stack([np.ma.filled(column, 0) for column in columns]).astype(np.int64)


def _counts(encoded: Encoded, sums: Sequence[Sum]) -> np.ndarray:
    return _block_matrix(encoded, sums)[:, 3:-1]


def _candidates(encoded: Encoded, who: Candidates) -> tuple[np.ndarray, np.ndarray]:
    """People by block, group and class; and residents of group quarters by block and class."""
    people = _counts(encoded, [cells for group in who.people for cells in group])
    return people.reshape(len(people), len(who.people), len(who.residents)), _counts(encoded, who.residents)
