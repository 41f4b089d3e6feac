"""Measure what the suites judge. Every function here only reads."""

from typing import TYPE_CHECKING, Any, NamedTuple

from blocksynth.errors import InputError
from blocksynth.expectations.suites import DRIFT, MEMORY, PROTECTIONS, READABLE, Check, suite_for
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.statements import Connection, render

if TYPE_CHECKING:
    from blocksynth.sampler.batches.mixing import Mixing
    from blocksynth.warehouse.stages import assemble, calibrate, database, draw, load, reconcile

_LISTED = 10


class Observation(NamedTuple):
    """For most checks, the number of offenders and a line on each of the first few."""

    value: float
    lines: list[str]


Observations = dict[Check, Observation]


def reading_and_inputs(loaded: "load.Loaded | InputError") -> Observations:
    if isinstance(loaded, InputError):
        return {READABLE: Observation(len(loaded.problems), list(loaded.problems))}
    return {READABLE: Observation(0, []), **inputs(loaded)}


def inputs(loaded: "load.Loaded", listed: int = _LISTED) -> Observations:
    cells = [Sum.of(cell) for cell in loaded.cells]
    return _observe(loaded, "inputs", listed, cells=cells, borrow_pums=loaded.options.borrow_pums)


def encoding(reconciled: "reconcile.Reconciled") -> Observations:
    return _observe(reconciled, "encoding")


def solutions(result: "draw.Drawn | calibrate.Calibrated", replicates: int) -> Observations:
    return _worst_replicate(result, "solutions", replicates, placements=result.placements)


def unfillable(queued: "draw.Queued", listed: int) -> Observations:
    checks = [
        check for check in suite_for("solutions", queued.options) if check.name == "blocks_can_be_filled"
    ]
    return {check: _find_offenders(queued.db, "solutions", check, listed) for check in checks}


def published(assembled: "assemble.Assembled") -> Observations:
    return _worst_replicate(assembled, "published", assembled.options.replicates)


def mixing(measured: "Mixing") -> Observations:
    """Memory is taken three standard errors down, so that chance on a few blocks raises no warning."""
    sample = f"from {measured.pairs} pairs of chains on {measured.blocks} blocks"
    memory, memory_z, drift, drift_z = measured.memory, measured.memory_z, measured.drift, measured.drift_z
    surely = memory * (1 - 3 / memory_z) if memory_z > 3 else 0.0
    return {
        MEMORY: Observation(surely, [f"memory {memory:.3f} (z = {memory_z:.1f}) {sample}"]),
        DRIFT: Observation(abs(drift_z), [f"drift {drift:+.2f} (z = {drift_z:.1f}) {sample}"]),
    }


def observe_protection(db: Connection, method: str, **arguments: Any) -> Observations:
    """Of one protected replicate, in a warehouse that is about to be published."""
    return {check: _find_offenders(db, method, check, _LISTED, **arguments) for check in PROTECTIONS[method]}


def worst_of(replicates: list[Observations]) -> Observations:
    return {
        check: max((seen[check] for seen in replicates), key=lambda one: one.value) for check in replicates[0]
    }


def _worst_replicate(
    result: "database.StageResult", gate: str, replicates: int, **arguments: Any
) -> Observations:
    return worst_of([_observe(result, gate, replicate=r, **arguments) for r in range(1, replicates + 1)])


def _observe(
    result: "database.StageResult", gate: str, listed: int = _LISTED, **arguments: Any
) -> Observations:
    checks = suite_for(gate, result.options)
    return {check: _find_offenders(result.db, gate, check, listed, **arguments) for check in checks}


def _find_offenders(db: Connection, gate: str, check: Check, listed: int, **arguments: Any) -> Observation:
    offenders = render(f"checks/{gate}/{check.name}", **arguments)
    first = f"select place, detail, count(*) over () from ({offenders}) order by place, detail limit {listed}"
    rows = db.sql(first).fetchall()
    total = rows[0][2] if rows else 0
    more = [f"and {total - len(rows):,} more"] if total > len(rows) else []
    return Observation(total, [f"{place}: {detail}" for place, detail, _ in rows] + more)
