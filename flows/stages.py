"""The stages of a run as Prefect tasks, each followed by its gate."""

from collections.abc import Callable

from blocksynth.errors import InputError
from blocksynth.expectations.observations import (
    Observations,
    observe,
    observe_mixing,
    observe_reading,
    worst_of,
)
from blocksynth.flows.gates import enforce, stage_task
from blocksynth.flows.progress import say, warn
from blocksynth.flows.run_context import Run
from blocksynth.flows.sampling import fit_blocks, measure_mixing, sample_blocks
from blocksynth.flows.workers.compiling import await_kernels
from blocksynth.warehouse.published import runs
from blocksynth.warehouse.sources.run_files import RunFiles
from blocksynth.warehouse.staging import fit_batches, sampler_arrays
from blocksynth.warehouse.staging.conflicts import explain_conflicts


@stage_task("gate", "gate: {stage}")
def gate(run: Run, stage: str, measure: Callable[[], Observations]) -> None:
    with run.timing("gates"):
        enforce(stage, measure(), run.record.checks)


@stage_task("load SF1 and PUMS")
def load(run: Run, inputs: RunFiles) -> InputError | None:
    """Problems are returned, for the gate to record."""
    try:
        with run.timing("load"):
            run.staging.load(inputs)
            run.staging.compare_tables()
    except InputError as error:
        return error
    finally:
        run.record.state, run.record.notes = run.staging.state, run.staging.notes
    plan = run.record.plan = run.staging.plan
    for note in run.staging.notes:
        say(f"Note: {note}")
    say(f"Matching {', '.join(plan.matched)} of {plan.product}")
    say(f"Left free: {', '.join(plan.left_free) or 'only what no table counts'}")
    return None


@stage_task("encode types and targets")
def encode(run: Run) -> None:
    with run.timing("encode"):
        run.staging.encode()


@stage_task("build households, persons and blocks")
def build(run: Run) -> None:
    with run.timing("build"):
        run.staging.build_tables()


@stage_task("publish")
def publish(run: Run) -> int:
    return runs.publish(run.staging.db, run.record, run.execution.warehouse, run.execution.wait, warn)


def load_and_encode(run: Run, inputs: RunFiles) -> None:
    say("Loading and checking the inputs")
    error = load(run, inputs)
    gate(run, "inputs", lambda: observe_reading(error) | ({} if error else observe(run.staging, "inputs")))
    runs.refuse_other_year(run.execution.warehouse, run.staging.plan.year)
    encode(run)
    gate(run, "encoding", lambda: observe(run.staging, "encoding"))


def draw_pass(run: Run, first_pass: bool) -> None:
    staging, recipe = run.staging, sampler_arrays.recipe_for(run.staging.options, first_pass)
    with run.timing("encode"):
        staging.begin_pass(
            first_pass, run.execution.batch_size or sampler_arrays.default_batch_size(staging, recipe)
        )
        model = sampler_arrays.read_model(staging)
    title = "Sampling a first pass, to reweight from" if first_pass else "Sampling"
    say(f"{title}: {sampler_arrays.count_queued(staging):,} blocks")
    if not run.execution.dask:
        await_kernels(will_fit=bool(staging.plan.fitted.cells))
    with run.timing("sample"):
        sample_blocks(run, model, recipe, title)
    with run.timing("build"):
        explain_conflicts(staging, model)
        staging.end_sampling()
    if blocks := fit_batches.count_queued(staging):
        say(f"Fitting people and households to their tables: {blocks:,} blocks")
        with run.timing("fit"):
            fit_blocks(run, recipe)

    say("Checking the draws")

    def recount(replicate: int) -> Observations:
        staging.tally(replicate)
        return observe(staging, "solutions")

    stage = "first_pass_solutions" if first_pass else "solutions"
    gate(run, stage, lambda: worst_of([recount(r + 1) for r in range(recipe.replicates)]))
    if recipe.method == "auto" and not first_pass:
        with run.timing("mixing"):
            mixing = measure_mixing(run, model, recipe)
        gate(run, "mixing", lambda: observe_mixing(mixing))


def build_and_publish(run: Run) -> int:
    say("Building and publishing")
    build(run)

    def recount(replicate: int) -> Observations:
        run.staging.set(replicate=replicate)
        return observe(run.staging, "published")

    gate(run, "published", lambda: worst_of([recount(r + 1) for r in range(run.staging.options.replicates)]))
    return publish(run)
