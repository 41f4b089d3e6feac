"""Measure what the suites judge."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple

from blocksynth.errors import InputError
from blocksynth.expectations.suites import DRIFT, MEMORY, PROTECTIONS, READABLE, Check, suite_for
from blocksynth.warehouse.staging.database import Staging
from blocksynth.warehouse.statements import Connection, render

if TYPE_CHECKING:
    import pyarrow as pa

    from blocksynth.sampler.batches.mixing import Mixing


class Observation(NamedTuple):
    value: float
    lines: list[str]


Observations = dict[Check, Observation]


def observe(staging: Staging, stage: str, only: Collection[str] = (), listed: int = 10) -> Observations:
    """The number of offenders against each check of the stage, and the first `listed` of them."""
    checks = [check for check in suite_for(stage, staging.options) if not only or check.name in only]
    return {check: _find_offenders(staging.fetch, stage, check, listed) for check in checks}


def observe_protection(db: Connection, method: str, **arguments: object) -> Observations:
    """Run the method's checks on one protected replicate, in a warehouse that is about to be published.

    `arguments` tell the checks' SQL which replicate: they are the fields of `protection.store.Replicate`.
    """

    def fetch(file: str, around: str) -> "pa.Table":
        return db.sql(around.format(render(file, **arguments))).to_arrow_table()

    return {check: _find_offenders(fetch, method, check, 10) for check in PROTECTIONS[method]}


def _find_offenders(
    fetch: Callable[[str, str], "pa.Table"], stage: str, check: Check, listed: int
) -> Observation:
    first = f"select *, count(*) over () as total from ({{}}) order by place, detail limit {listed}"
    rows = fetch(f"checks/{stage}/{check.name}", first).to_pylist()
    total = rows[0]["total"] if rows else 0
    more = [f"and {total - len(rows):,} more"] if total > len(rows) else []
    return Observation(total, [f"{row['place']}: {row['detail']}" for row in rows] + more)


def worst_of(replicates: list[Observations]) -> Observations:
    return {
        check: max((seen[check] for seen in replicates), key=lambda one: one.value) for check in replicates[0]
    }


def observe_reading(error: InputError | None) -> Observations:
    problems = list(error.problems) if error else []
    return {READABLE: Observation(len(problems), problems)}


def observe_mixing(mixing: "Mixing") -> Observations:
    """Memory is taken three standard errors down, so that chance on a few blocks raises no warning."""
    sample = f"from {mixing.pairs} pairs of chains on {mixing.blocks} blocks"
    memory = mixing.memory * (1 - 3 / mixing.memory_z) if mixing.memory_z > 3 else 0.0
    return {
        MEMORY: Observation(memory, [f"memory {mixing.memory:.3f} (z = {mixing.memory_z:.1f}) {sample}"]),
        DRIFT: Observation(
            abs(mixing.drift_z), [f"drift {mixing.drift:+.2f} (z = {mixing.drift_z:.1f}) {sample}"]
        ),
    }
