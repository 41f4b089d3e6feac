"""Carry a 2020 run's housing counts to the rule that settles them, and back as rows of `encoded.housing`."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from blocksynth.sampler.editing import housing as rule
from blocksynth.warehouse.catalogue.housing import IN_LARGE_HOUSEHOLDS, Candidates
from blocksynth.warehouse.catalogue.plan import Plan
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.statements import Connection, one, render


def settle_housing(db: Connection, plan: Plan) -> pa.Table:
    assert plan.housing is not None
    housing = plan.housing

    def fetch(sums: Sequence[Sum]) -> np.ndarray:
        columns = db.sql(render("sampling/housing", sums=sums)).fetchnumpy().values()
        return np.column_stack([np.ma.filled(column, 0) for column in columns]).astype(np.int64)

    def counts(sums: Sequence[Sum]) -> np.ndarray:
        return fetch(sums)[:, 3:-1]

    def candidates(who: Candidates) -> rule.Candidates:
        people = counts([cells for group in who.people for cells in group])
        return rule.Candidates(
            people.reshape(len(people), len(who.people), len(who.residents)), counts(who.residents)
        )

    block_ids, labels, households, people = fetch([]).T
    sizes, heads = (counts([c.cells for c in controls]) for controls in (housing.sizes, housing.householders))
    tenures = {at: cell for at, cell in enumerate(plan.fitted.cells) if cell.topic == "tenure"}
    published = [
        counts([c.cells for c in housing.households]),
        sizes,
        heads,
        counts([c.cells for c in tenures.values()]),
    ]
    largest = one(db, "select largest from encoded.ordinary_households")
    drawn = [
        households[:, None][:, : len(housing.households)],
        rule.reconcile_sizes(sizes, households, people, largest),
        rule.reconcile_householders(
            heads, households, candidates(housing.adults), candidates(housing.children)
        ),
        rule.reconcile_shares(published[-1], households, labels),
    ]
    dimension_of = {control.name: at for at, control in enumerate(plan.controls)}
    keys: list[tuple[str, int | None, int | None]]
    keys = [(control.name, dimension_of[control.name], None) for control in housing.controls]
    keys += [(f"tenure_{cell.tenure}", None, at) for at, cell in tenures.items()]
    if (at := dimension_of.get(IN_LARGE_HOUSEHOLDS)) is not None:
        keys.append((IN_LARGE_HOUSEHOLDS, at, None))
        published.append(counts([plan.controls[at].cells]))
        drawn.append((people - drawn[1][:, :6] @ np.arange(1, 7))[:, None])
    before, after = np.hstack(published), np.hstack(drawn)
    row, column = np.nonzero(before != after)
    named = {
        name: pa.array([key[at] for key in keys], kind).take(column)
        for at, (name, kind) in enumerate(
            [("control", pa.string()), ("dimension", pa.int16()), ("cell", pa.int16())]
        )
    }
    return pa.table(
        {"block_id": block_ids[row], **named, "published": before[row, column], "drawn": after[row, column]}
    )
