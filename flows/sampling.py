"""Sampler tasks, and the loop that keeps workers supplied with batches."""

import numpy as np
from prefect import task
from prefect.cache_policies import NO_CACHE

from blocksynth.flows.progress import block_progress, say
from blocksynth.flows.run_context import Run
from blocksynth.flows.workers.packed_model import PackedModel
from blocksynth.flows.workers.pool import Order
from blocksynth.sampler.batches.mixing import Mixing, compare_chains, summarise_mixing
from blocksynth.sampler.batches.model import Model, Recipe
from blocksynth.warehouse.staging import sampler_arrays
from blocksynth.warehouse.staging.checkpoints import SolutionRows

# These two may run on another machine: they take arrays, return arrays and touch no file.


@task(name="sample batch", task_run_name="sample {order.title}", cache_policy=NO_CACHE, persist_result=False)
def sample_batch(model: Model | PackedModel, order: Order) -> SolutionRows:
    return sampler_arrays.solution_rows(_opened(model), order.recipe, order.batch)


@task(
    name="compare chains", task_run_name="compare {order.title}", cache_policy=NO_CACHE, persist_result=False
)
def compare_batch(model: Model | PackedModel, order: Order) -> np.ndarray:
    return compare_chains(_opened(model), order.recipe, order.batch.labels, order.batch.counts)


def _opened(model: Model | PackedModel) -> Model:
    return model.open() if isinstance(model, PackedModel) else model


def sample_blocks(run: Run, model: Model, recipe: Recipe, title: str) -> None:
    """Draw every queued block into the schema `solved`, reusing the batches that an earlier try finished."""
    staging, checkpoints, pool = run.staging, run.checkpoints, run.pool
    pass_digest, resumed = sampler_arrays.pass_digest(model, recipe), 0
    with block_progress(title, sampler_arrays.count_queued(staging)) as advance:

        def collect_one() -> None:
            (digest, blocks), rows = pool.collect()
            checkpoints.save(digest, rows)
            staging.add_solutions(rows)
            advance(blocks)

        for batch in sampler_arrays.pull_batches(staging):
            digest, blocks = sampler_arrays.digest_of((pass_digest, batch)), len(batch.labels)
            if (rows := checkpoints.load(digest)) is not None:
                staging.add_solutions(SolutionRows(*rows))
                advance(blocks)
                resumed += blocks
                continue
            span = f"{batch.labels[0]:015} to {batch.labels[-1]:015}"
            pool.submit(sample_batch, (digest, blocks), model, Order(span, recipe, batch))
            while pool.is_full:
                collect_one()
        while pool.pending:
            collect_one()
    if resumed:
        say(f"Resumed: {resumed:,} blocks came from the finished batches of an earlier try.")


def measure_mixing(run: Run, model: Model, recipe: Recipe) -> Mixing:
    recipe, batches = sampler_arrays.plan_mixing(run.staging, recipe, parts=4)
    for part, batch in enumerate(batches, 1):
        run.pool.submit(compare_batch, part, model, Order(f"chains, part {part}", recipe, batch))
    parts = dict(run.pool.collect() for _ in batches)
    return summarise_mixing([parts[part] for part in sorted(parts)])
