"""The steps behind `blocksynth check`: a run's loading and gates, with no server, warehouse or real draw."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from blocksynth.errors import GateFailed
from blocksynth.expectations import observations as observe
from blocksynth.flows.console import progress_bar
from blocksynth.flows.request import Request
from blocksynth.flows.workers.compiling import await_kernels, prepare_kernels
from blocksynth.warehouse.catalogue.usage import describe_plan
from blocksynth.warehouse.sources.run_files import gather_files
from blocksynth.warehouse.stages import draw, encode, load, reconcile
from blocksynth.warehouse.stages.database import open_run_database
from blocksynth.warehouse.states import state_name

_MOST_LISTED = 1000


def check_state(request: Request, state: str | None) -> str:
    """What the files hold, if they are usable. Otherwise raises with every problem found."""
    print("Loading and checking the inputs", file=sys.stderr)
    files = gather_files(state, request.asked, request.sf1, request.pums, options=request.options)
    workers = request.execution.workers
    with tempfile.TemporaryDirectory() as folder, open_run_database(Path(folder), workers) as db:
        loaded = load.load(db, request.options, files)
        prepare_kernels()
        return _describe(loaded, _pass_gates(loaded, workers))


def _pass_gates(loaded: load.Loaded, workers: int) -> reconcile.Reconciled:
    # These are slow to import, and unreadable files never get this far.
    from blocksynth.expectations.gate import judge
    from blocksynth.sampler.batches.housing import reconcile_housing

    verdict = judge("inputs", observe.inputs(loaded, _MOST_LISTED))
    # Contradictory blocks are set aside, so the others can still be checked.
    if any(not result.passed and result.name != "tables_agree" for result in verdict.results):
        raise GateFailed("\n\n".join(verdict.errors))
    reconciled = reconcile.reconcile(encode.encode(loaded), reconcile_housing)
    errors = judge("encoding", observe.encoding(reconciled)).errors
    if not errors:
        errors = judge(
            "solutions", observe.unfillable(_try_to_fill(reconciled, workers), _MOST_LISTED)
        ).errors
    if verdict.errors or errors:
        raise GateFailed("\n\n".join(verdict.errors + errors))
    return reconciled


def _try_to_fill(reconciled: reconcile.Reconciled, workers: int) -> draw.Queued:
    """Look for any one solution to each block, which is the only way to know that it has one."""
    from blocksynth.flows import drawing
    from blocksynth.flows.workers.pool import open_threads
    from blocksynth.sampler.batches.inputs import build_model

    settings = replace(drawing.draw_settings(reconciled.options), effort=0.0)
    queued = draw.begin(
        reconciled, drawing.default_batch_size(reconciled.units, settings), is_first_pass=False
    )
    model = build_model(**draw.model_inputs(queued))
    print(f"Looking for a way to fill each of {queued.blocks:,} blocks", file=sys.stderr)
    await_kernels()
    with open_threads(workers) as pool:
        drawing.draw_blocks(pool, queued, model, settings, progress_bar("Blocks", queued.blocks))
    return queued


def _describe(loaded: load.Loaded, reconciled: reconcile.Reconciled) -> str:
    blocks, people, households = reconcile.count_blocks(reconciled)
    sample_people, sample_households = load.count_microdata(loaded)
    published = "no count of" if households is None else f"{households:,}"
    lines = [
        f"{state_name(loaded.state)}: the files are usable.",
        f"  Blocks     {blocks:,}, with {people:,} people and {published} households",
        *(f"  {label + ' ':<11}{text}" for label, text in describe_plan(loaded.plan).items()),
        f"  Microdata  {sample_people:,} people, {sample_households:,} households",
        *(f"  Note       {note}" for note in loaded.notes),
        *(f"  Warning    {warning}" for warning in loaded.warnings),
    ]
    return "\n".join(lines)
