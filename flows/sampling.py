"""Sampler tasks, and the loop that keeps workers supplied with batches."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from blocksynth.flows.progress import block_progress, say
from blocksynth.flows.run_context import Run
from blocksynth.flows.workers.packed_model import Packable, PackedModel
from blocksynth.flows.workers.pool import Order, Work
from blocksynth.sampler.batches.mixing import Mixing, compare_chains, summarise_mixing
from blocksynth.sampler.batches.model import DrawSettings, Model
from blocksynth.sampler.fitting.fit import Fitter
from blocksynth.warehouse.staging import fit_batches, sampler_arrays
from blocksynth.warehouse.staging.checkpoints import SolutionRows
from blocksynth.warehouse.staging.fit_batches import FitBatch, FittedRows
from blocksynth.warehouse.staging.fit_inputs import read_fitter
from blocksynth.warehouse.staging.sampler_arrays import Batch

# These three may run on another machine: they take arrays, return arrays and touch no file.


@task(name="sample batch", task_run_name="sample {order.title}", cache_policy=NO_CACHE, persist_result=False)
def sample_batch(model: Model | PackedModel[Model], order: Order[Batch]) -> SolutionRows:
    return sampler_arrays.solution_rows(_opened(model), order.recipe, order.batch)


@task(
    name="compare chains", task_run_name="compare {order.title}", cache_policy=NO_CACHE, persist_result=False
)
def compare_batch(model: Model | PackedModel[Model], order: Order[Batch]) -> np.ndarray:
    return compare_chains(_opened(model), order.recipe, order.batch.labels, order.batch.counts)


@task(name="fit batch", task_run_name="fit {order.title}", cache_policy=NO_CACHE, persist_result=False)
def fit_batch(model: Fitter | PackedModel[Fitter], order: Order[FitBatch]) -> FittedRows:
    return fit_batches.fitted_rows(_opened(model), order.recipe, order.batch)


def _opened(model: Packable | PackedModel[Packable]) -> Packable:
    return model.open() if isinstance(model, PackedModel) else model


def sample_blocks(run: Run, model: Model, recipe: DrawSettings, title: str) -> None:
    """Draw every queued block into the schema `solved`."""
    staging, digest = run.staging, sampler_arrays.pass_digest(model, recipe)
    batches = sampler_arrays.pull_batches(staging, model.residents)
    with block_progress(title, sampler_arrays.count_queued(staging)) as advance:
        resumed = _work_through(
            run, sample_batch, model, recipe, digest, batches, staging.add_solutions, advance
        )
    if resumed:
        say(f"Resumed: {resumed:,} blocks came from the finished batches of an earlier try.")


def fit_blocks(run: Run, recipe: DrawSettings) -> None:
    """Fit every queued block into the schema `fitted`."""
    staging, fitter = run.staging, read_fitter(run.staging)
    digest, batches = fit_batches.fit_digest(fitter, recipe), fit_batches.pull_batches(staging, fitter)
    with block_progress("Fitting", fit_batches.count_queued(staging)) as advance:
        resumed = _work_through(run, fit_batch, fitter, recipe, digest, batches, staging.add_fitted, advance)
    if resumed:
        say(f"{resumed:,} blocks had been fitted in an earlier try.")


def _work_through(
    run: Run,
    work: Task[..., Any],
    model: Packable,
    recipe: DrawSettings,
    stage_digest: str,
    batches: Iterable[Work],
    keep: Callable[[Sequence[pa.Table]], None],
    advance: Callable[[int], None],
) -> int:
    """Returns the number of blocks in the batches that an earlier try had finished, which are reused."""
    checkpoints, pool, resumed = run.checkpoints, run.pool, 0

    def collect_one() -> None:
        (digest, blocks), rows = pool.collect()
        checkpoints.save(digest, rows)
        keep(rows)
        advance(blocks)

    for batch in batches:
        digest, blocks = sampler_arrays.digest_of((stage_digest, batch)), len(batch.labels)
        if (rows := checkpoints.load(digest)) is not None:
            keep(rows)
            advance(blocks)
            resumed += blocks
            continue
        span = f"{batch.labels[0]:015} to {batch.labels[-1]:015}"
        pool.submit(work, (digest, blocks), model, Order(span, recipe, batch))
        while pool.is_full:
            collect_one()
    while pool.pending:
        collect_one()
    return resumed


def measure_mixing(run: Run, model: Model, recipe: DrawSettings) -> Mixing:
    recipe, batches = sampler_arrays.plan_mixing(run.staging, recipe, parts=4)
    for part, batch in enumerate(batches, 1):
        run.pool.submit(compare_batch, part, model, Order(f"chains, part {part}", recipe, batch))
    parts = dict(run.pool.collect() for _ in batches)
    return summarise_mixing([parts[part] for part in sorted(parts)])
