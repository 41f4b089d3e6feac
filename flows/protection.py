"""The flow behind `blocksynth protect`."""

from pathlib import Path
from typing import Literal

import polars as pl
from prefect.artifacts import create_markdown_artifact

from blocksynth.expectations.observations import Observations, observe_protection, worst_of
from blocksynth.flows.failures import explaining_failures
from blocksynth.flows.gates import enforce, stage_task
from blocksynth.flows.progress import rename_flow_run, say, warn
from blocksynth.flows.protector import Protector
from blocksynth.flows.server.hosting import hosted_flow
from blocksynth.flows.workers.compiling import announce_compiling
from blocksynth.warehouse.checkpoints import open_checkpoints
from blocksynth.warehouse.options import DEFAULT_WAIT_SECONDS, DEFAULT_WAREHOUSE
from blocksynth.warehouse.protection import store
from blocksynth.warehouse.protection.replicates import BlockArrays, read_blocks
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
    """Apply a model of the Census Bureau's disclosure avoidance to the synthetic population.

    Each replicate of each county's latest run is treated as the confidential data, and a protected copy of
    it is stored in the same warehouse. These are models for research: they do not protect real data.

    Args:
        method: `swap` exchanges households between tracts, in pairs that have the same size and number of
            adults. `topdown` adds noise to counts of persons, as the 2020 census's TopDown algorithm did.
        name: The name to store the protection under. The default is the method. A protection of the same
            name with other settings is replaced. With the same settings, only runs that lack it are added.
        rate: For `swap` only: the share of households that are moved, from 0 to 1, counting both households
            of each pair. The default is 0.02.
        rho: For `topdown` only: the privacy-loss budget ρ, in zero-concentrated differential privacy. A
            larger budget means less noise. The default is 2.556, that of the 2020 redistricting data.
        seed: The seed of the random numbers. The same runs, settings and seed give the same rows.
        points: For `swap` only: a file or data frame with the `geoid`, `latitude` and `longitude` of blocks.
            It is needed if the run's block tables had no coordinates, and replaces any that they had.
        warehouse: The DuckDB file that holds the runs.
        wait: How many seconds to wait if another program is writing the warehouse.

    Returns:
        The protection's name. It selects the rows of `protected_persons` and `protected_households`, and is
        what `blocksynth.bias` takes.

    Raises:
        UsageError: An argument is not valid, or belongs to the other method.
        InputError: The `points` cannot be read.
        GateFailed: The protected data changed a count that the method must keep, so nothing was stored.
        BlocksynthError: The warehouse has no published run or cannot be written, or swapping lacks the
            coordinates of a block that has people.
    """
    request = checked_protection(**locals())
    path = require_warehouse(request.warehouse)
    coordinates = read_points(request.points, say) if request.points else None
    settings = store.Settings.of(request, coordinates)
    announce_compiling()
    rename_flow_run(f"{settings} → {path.name}")
    with (
        open_checkpoints(path, f"protect-{settings.digest}", warn) as checkpoints,
        explaining_failures(checkpoints.folder),
    ):
        protector = Protector(settings, checkpoints)
        with reading(path) as db:
            store.prepare(db, checkpoints.folder)
            earlier = store.stored_settings(db, request.name)
            runs = store.runs_to_protect(db, request.name, settings)
            _protect_runs(db, protector, request.name, runs, coordinates)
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


def _protect_runs(
    db: Connection, protector: Protector, name: str, runs: list[store.ShownRun], points: pl.DataFrame | None
) -> None:
    # The blocks of every run are read first, so that missing coordinates are reported before any work.
    is_swap = protector.settings.method == "swap"
    blocks_by_run = [read_blocks(db, run.run_id, points, needs_coordinates=is_swap) for run in runs]
    for run, blocks in zip(runs, blocks_by_run, strict=True):
        say(f"Protecting run {run.run_id}: {protector.settings}")
        replicates = store.replicates_of(name, run)
        if resumed := sum(protect_replicate(db, protector, run, blocks, each) for each in replicates):
            say(f"Resumed: {resumed:,} of {run.replicates:,} replicates were finished by an earlier try.")


@stage_task("protect replicate", "protect replicate {replicate.replicate}")
def protect_replicate(
    db: Connection, protector: Protector, run: store.ShownRun, blocks: BlockArrays, replicate: store.Replicate
) -> bool:
    return protector.protect(db, run, blocks, replicate)


@stage_task("gate", "gate: {stage}")
def gate(stage: str, observations: Observations) -> list[CheckResult]:
    checks: list[CheckResult] = []
    enforce(stage, observations, checks)
    return checks


@stage_task("publish")
def publish(request: ProtectRequest, protector: Protector, runs: list[store.ShownRun], compact: bool) -> None:
    """Add the rows to a copy of the warehouse, which replaces the original only if the gates pass.

    The gates query the copy's views, so they check exactly what users will read.
    """
    say("Checking and publishing")
    with changing(request.warehouse, wait=request.wait, on_wait=warn, compact=compact) as db:
        store.prepare(db, protector.checkpoints.folder)
        store.begin_protection(db, request.name, protector.settings, runs)
        for run in runs:
            observed = []
            for replicate in store.replicates_of(request.name, run):
                store.add_rows(db, request.method, replicate, protector.rows(replicate))
                observed.append(observe_protection(db, request.method, **replicate._asdict()))
            store.add_checks(db, request.name, run, gate(request.method, worst_of(observed)))
