"""The steps behind `blocksynth check`: a run's loading and gates, with no server, warehouse or draws."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from blocksynth.errors import GateFailed
from blocksynth.expectations.observations import observe
from blocksynth.flows.console import progress_bar
from blocksynth.flows.request import Request
from blocksynth.flows.workers.compiling import await_kernels, prepare_kernels
from blocksynth.warehouse.sources.run_files import gather_files
from blocksynth.warehouse.staging.database import Staging
from blocksynth.warehouse.statements import one
from blocksynth.warehouse.states import state_name


def check_state(request: Request, state: str | None) -> str:
    """What the files hold, if they are usable. Otherwise raises with every problem found."""
    print("Loading and checking the inputs", file=sys.stderr)
    inputs = gather_files(state, request.asked, request.sf1, request.pums, options=request.options)
    with tempfile.TemporaryDirectory() as folder:
        staging = Staging(request.options, Path(folder), request.execution.workers)
        with staging.db:
            staging.load(inputs)
            prepare_kernels()
            if problems := _find_problems(staging, request.execution.workers):
                raise GateFailed("\n\n".join(problems))
            return _describe(staging)


def _find_problems(staging: Staging, workers: int) -> list[str]:
    from blocksynth.expectations.gate import judge  # slow to import, and unreadable files never get this far

    staging.compare_tables()
    verdict = judge("inputs", observe(staging, "inputs", listed=1000))
    # Contradictory blocks are set aside, so the others can still be checked.
    if any(not result.passed and result.name != "tables_agree" for result in verdict.results):
        return verdict.errors
    staging.encode()
    if errors := judge("encoding", observe(staging, "encoding")).errors:
        return verdict.errors + errors
    _try_to_fill(staging, workers)
    return (
        verdict.errors
        + judge("solutions", observe(staging, "solutions", ["blocks_can_be_filled"], 1000)).errors
    )


def _try_to_fill(staging: Staging, workers: int) -> None:
    """Look for any one solution to each block, which is the only way to know that it has one."""
    from blocksynth.warehouse.staging import sampler_arrays
    from blocksynth.warehouse.staging.conflicts import explain_conflicts

    recipe = replace(sampler_arrays.recipe_for(staging.options, first_pass=False), effort=0.0)
    staging.begin_pass(False, sampler_arrays.default_batch_size(staging, recipe))
    model = sampler_arrays.read_model(staging)
    solve = partial(sampler_arrays.solution_rows, model, recipe)
    print(
        f"Looking for a way to fill each of {sampler_arrays.count_queued(staging):,} blocks", file=sys.stderr
    )
    await_kernels()
    batches = list(sampler_arrays.pull_batches(staging, model.residents))
    with ThreadPoolExecutor(workers) as pool, progress_bar("Batches", len(batches)) as show:
        for done, rows in enumerate(pool.map(solve, batches), 1):
            staging.add_solutions(rows)
            show(done)
    explain_conflicts(staging, model)


def _describe(staging: Staging) -> str:
    blocks, people, households = one(
        staging.db, "select (count(*), sum(population), sum(published_households)) from encoded.blocks"
    )
    units, persons = one(
        staging.db,
        "select (count(*) filter (relationship = 'householder'), count(*)) from raw.pums_persons",
    )
    homes = "no count of" if households is None else f"{households:,}"
    lines = [
        f"{state_name(str(staging.state))}: the files are usable.",
        f"  Blocks     {blocks:,}, with {people:,} people and {homes} households",
        f"  Matches    {', '.join(staging.plan.matched)} of {staging.plan.product}",
        f"  Left free  {', '.join(staging.plan.left_free) or 'only what no table counts'}",
        f"  Microdata  {persons:,} people, {units:,} households",
        *(f"  Note       {note}" for note in staging.notes),
    ]
    return "\n".join(lines)
