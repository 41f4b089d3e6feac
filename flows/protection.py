"""The flow behind `blocksynth protect`."""

from pathlib import Path
from typing import Literal

from prefect.artifacts import create_markdown_artifact

from blocksynth.expectations.observations import Observations, observe_protection, worst_of
from blocksynth.flows.failures import explaining_failures
from blocksynth.flows.gates import enforce, stage_task
from blocksynth.flows.progress import rename_flow_run, say, warn
from blocksynth.flows.server.hosting import hosted_flow
from blocksynth.flows.workers.compiling import announce_compiling
from blocksynth.warehouse.checkpoints import open_checkpoints
from blocksynth.warehouse.options import DEFAULT_WAIT_SECONDS, DEFAULT_WAREHOUSE
from blocksynth.warehouse.protection import store
from blocksynth.warehouse.protection.replicates import Protector
from blocksynth.warehouse.protection.request import ProtectRequest, checked_protection
from blocksynth.warehouse.protection.summary import summarise_protection
from blocksynth.warehouse.published.file import changing, reading, require_warehouse
from blocksynth.warehouse.published.runs import CheckResult
from blocksynth.warehouse.sources.points import read_points
from blocksynth.warehouse.statements import Connection


@hosted_flow(name="protect", persist_result=False)
def protect(
    method: Literal["swap", "topdown"],
    *,
    name: str | None = None,
    rate: float | None = None,
    rho: float | None = None,
    seed: int = 0,
    points: Path | str | None = None,
    warehouse: Path | str = DEFAULT_WAREHOUSE,
    wait: float = DEFAULT_WAIT_SECONDS,
) -> str:
    """Store a protected copy of each replicate of the shown runs, and return its name.

    The parameters are the options of `blocksynth protect`.
    """
    request = checked_protection(**locals())
    path = require_warehouse(request.warehouse)
    located = read_points(request.points, say) if request.points else None
    settings = store.Settings.of(request, located)
    announce_compiling()
    rename_flow_run(f"{settings} → {path.name}")
    with (
        open_checkpoints(path, f"protect-{settings.digest}", warn) as checkpoints,
        explaining_failures(checkpoints.folder),
    ):
        protector = Protector(request.name, settings, located, checkpoints)
        with reading(path) as db:
            store.prepare(db, checkpoints.folder)
            earlier = store.stored_settings(db, request.name)
            runs = store.runs_to_protect(db, request.name, settings)
            _protect_runs(db, protector, runs)
        if runs:
            publish(request, protector, runs, compact=earlier is not None)
        else:
            say("The shown runs already have this protection, so nothing is added.")
        if earlier not in (None, settings):
            say(f"This replaces the earlier {request.name!r} ({earlier}). --name keeps several side by side.")
        checkpoints.discard()
    summary = summarise_protection(path, request.name)
    create_markdown_artifact(f"```\n{summary}\n```", key="summary", description="Summary")
    print(summary, flush=True)
    return request.name


def _protect_runs(db: Connection, protector: Protector, runs: list[store.ShownRun]) -> None:
    # All are read first, so that a run without coordinates is refused before any work.
    for run in runs:
        protector.read_blocks(db, run)
    for run in runs:
        say(f"Protecting run {run.run_id}: {protector.settings}")
        if resumed := sum(protect_replicate(db, protector, run, r + 1) for r in range(run.replicates)):
            say(f"Resumed: {resumed:,} of {run.replicates:,} replicates were finished by an earlier try.")


@stage_task("protect replicate", "protect replicate {replicate}")
def protect_replicate(db: Connection, protector: Protector, run: store.ShownRun, replicate: int) -> bool:
    return protector.protect(db, run, replicate)


@stage_task("gate", "gate: {stage}")
def gate(stage: str, observations: Observations) -> list[CheckResult]:
    checks: list[CheckResult] = []
    enforce(stage, observations, checks)
    return checks


@stage_task("publish")
def publish(request: ProtectRequest, protector: Protector, runs: list[store.ShownRun], compact: bool) -> None:
    """The gates read the very views that will be published, in the copy that then replaces the warehouse."""
    say("Checking and publishing")
    with changing(request.warehouse, wait=request.wait, on_wait=warn, compact=compact) as db:
        store.prepare(db, protector.checkpoints.folder)
        store.begin_protection(db, request.name, protector.settings, runs)
        for run in runs:
            seen = []
            for replicate in range(1, run.replicates + 1):
                store.turn_to(db, request.name, run, replicate)
                store.add_rows(db, request.method, protector.rows(run, replicate))
                seen.append(observe_protection(db, request.method))
            store.add_checks(db, request.name, run, gate(request.method, worst_of(seen)))
