"""The stages of a run in order, as Prefect tasks, each followed by its gate."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from blocksynth.expectations import observations as observe
from blocksynth.flows import drawing, jobs
from blocksynth.flows.batches import run_batches
from blocksynth.flows.gates import enforce, stage_task
from blocksynth.flows.progress import block_progress, say, warn
from blocksynth.flows.run_context import Run
from blocksynth.flows.workers.compiling import await_kernels
from blocksynth.sampler.batches import mixing
from blocksynth.sampler.batches.housing import reconcile_housing
from blocksynth.sampler.batches.inputs import build_model
from blocksynth.sampler.batches.model import Model
from blocksynth.sampler.calibration.inputs import build_calibrator
from blocksynth.warehouse.catalogue.usage import describe_plan
from blocksynth.warehouse.published import layout, runs
from blocksynth.warehouse.sources.run_files import RunFiles
from blocksynth.warehouse.stages import assemble, calibrate, draw, encode, load, reconcile
from blocksynth.warehouse.statements import Connection

_MIXING_BATCHES = 4


def load_inputs(run: Run, db: Connection, files: RunFiles) -> load.Loaded:
    say("Loading and checking the inputs")
    loaded = _load(run, db, files)
    _gate(run, "inputs", lambda: observe.reading_and_inputs(loaded))
    assert isinstance(loaded, load.Loaded)  # or the gate would have stopped the run
    runs.refuse_other_year(run.execution.warehouse, loaded.plan.year)
    return loaded


def synthesize_and_publish(run: Run, loaded: load.Loaded) -> int:
    """Every stage after loading. Returns the run's id in the warehouse."""
    reconciled = _reconcile(run, _encode(run, loaded))
    _gate(run, "encoding", lambda: observe.encoding(reconciled))
    load.discard_counts(loaded)

    first_pass = _first_pass(run, reconciled) if loaded.options.smoothing is not None else None
    drawn, model = _draw(run, reconciled, is_first_pass=False, first_pass=first_pass)
    _warn_and_note(run, draw.margin_warnings(drawn))
    calibrated = _calibrate(run, drawn)
    say("Checking the draws")
    _gate(run, "solutions", lambda: observe.solutions(calibrated, loaded.options.replicates))
    if loaded.options.method == "auto":
        measured = _measure_mixing(run, drawn, model)
        _gate(run, "mixing", lambda: observe.mixing(measured))

    say("Building and publishing")
    assembled = _assemble(run, calibrated)
    layout.preview(assembled.db)
    _gate(run, "published", lambda: observe.published(assembled))
    return _publish(run, assembled)


@stage_task("gate", "gate: {stage}")
def _gate(run: Run, stage: str, measure: Callable[[], observe.Observations]) -> None:
    with run.timing("gates"):
        enforce(stage, measure(), run.record.checks)


@stage_task("load SF1 and PUMS")
def _load(run: Run, db: Connection, files: RunFiles) -> load.Loaded | load.Unreadable:
    """Problems are returned and not raised, so that the gate can record them."""
    try:
        with run.timing("load"):
            loaded = load.load(db, run.record.options, files)
    except load.Unreadable as error:
        run.record.state, run.record.notes = error.state, error.notes
        return error
    run.record.state, run.record.notes, run.record.plan = loaded.state, [*loaded.notes], loaded.plan
    for note in loaded.notes:
        say(f"Note: {note}")
    _warn_and_note(run, loaded.warnings)
    for label, text in describe_plan(loaded.plan).items():
        say(f"{label}: {text}")
    return loaded


def _warn_and_note(run: Run, warnings: list[str]) -> None:
    run.record.notes += warnings
    for warning in warnings:
        warn(warning)


@stage_task("encode types and targets")
def _encode(run: Run, loaded: load.Loaded) -> encode.Encoded:
    with run.timing("encode"):
        return encode.encode(loaded)


@stage_task("reconcile housing and people")
def _reconcile(run: Run, encoded: encode.Encoded) -> reconcile.Reconciled:
    with run.timing("encode"):
        return reconcile.reconcile(encoded, reconcile_housing)


def _first_pass(run: Run, reconciled: reconcile.Reconciled) -> draw.FirstPass:
    drawn, _ = _draw(run, reconciled, is_first_pass=True)
    say("Checking the draws")
    _gate(run, "first_pass_solutions", lambda: observe.solutions(drawn, replicates=1))
    return draw.as_first_pass(drawn)


def _draw(
    run: Run, reconciled: reconcile.Reconciled, is_first_pass: bool, first_pass: draw.FirstPass | None = None
) -> tuple[draw.Drawn, Model]:
    settings = drawing.draw_settings(reconciled.options, is_first_pass)
    batch_size = run.execution.batch_size or drawing.default_batch_size(reconciled.units, settings)
    with run.timing("encode"):
        queued = draw.begin(reconciled, batch_size, is_first_pass=is_first_pass, first_pass=first_pass)
        model = build_model(**draw.model_inputs(queued))
    title = "Sampling a first pass, to reweight from" if is_first_pass else "Sampling"
    say(f"{title}: {queued.blocks:,} blocks")
    if not run.execution.dask:
        await_kernels(will_calibrate=queued.plan.calibrates)
    with run.timing("sample"):
        progress = block_progress(title, queued.blocks)
        resumed = drawing.draw_blocks(run.pool, queued, model, settings, progress, run.checkpoints)
    if resumed:
        say(f"Resumed: {resumed:,} blocks came from the finished batches of an earlier try.")
    with run.timing("build"):
        return draw.finish(queued), model


def _calibrate(run: Run, drawn: draw.Drawn) -> calibrate.Calibrated:
    queued = calibrate.begin(drawn)
    if queued.blocks:
        say(f"Calibrating people and households to their tables: {queued.blocks:,} blocks")
        with run.timing("fit"):
            resumed = run_batches(
                run.pool,
                jobs.CALIBRATE,
                build_calibrator(**calibrate.model_inputs(queued)),
                drawing.draw_settings(drawn.options),
                calibrate.batches(queued),
                partial(calibrate.add_rows, queued),
                progress=block_progress("Calibrating", queued.blocks),
                checkpoints=run.checkpoints,
            )
        if resumed:
            say(f"{resumed:,} blocks had been calibrated in an earlier try.")
    return calibrate.finish(queued)


def _measure_mixing(run: Run, drawn: draw.Drawn, model: Model) -> mixing.Mixing:
    with run.timing("mixing"):
        batches, units = draw.mixing_batches(drawn, mixing.PAIRS, _MIXING_BATCHES)
        settings = drawing.draw_settings(drawn.options)
        pairs = mixing.pairs_for_each(sum(len(batch.geoids) for batch in batches), units, settings.effort)
        parts: list[pa.Table] = []
        run_batches(
            run.pool, jobs.COMPARE_CHAINS, model, replace(settings, replicates=pairs), batches, parts.extend
        )
        return mixing.summarise_mixing([np.column_stack(part.columns) for part in parts])


@stage_task("build households, persons and blocks")
def _assemble(run: Run, calibrated: calibrate.Calibrated) -> assemble.Assembled:
    with run.timing("build"):
        return assemble.assemble(calibrated)


@stage_task("publish")
def _publish(run: Run, assembled: assemble.Assembled) -> int:
    return runs.publish(assembled.db, run.record, run.execution.warehouse, run.execution.wait, warn)
