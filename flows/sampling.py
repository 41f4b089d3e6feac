"""Sampler tasks, and the loop that keeps workers supplied with batches."""

from typing import Any

import numpy as np
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture, as_completed
from prefect.utilities.annotations import quote

from blocksynth.flows.progress import block_progress, say
from blocksynth.flows.run import Run
from blocksynth.sampler.mixing import Mixing, compare_chains, summarise_mixing
from blocksynth.sampler.model import Model, Recipe
from blocksynth.warehouse import exchange
from blocksynth.warehouse.checkpoints import SolutionRows

# These two may run on another machine: they take arrays, return arrays and touch no file.


@task(name="sample batch", task_run_name="sample {title}", cache_policy=NO_CACHE, persist_result=False)
def sample_batch(title: str, model: Model, recipe: Recipe, batch: exchange.Batch) -> SolutionRows:
    return exchange.solution_rows(model, recipe, batch)


@task(
    name="compare chains",
    task_run_name="compare chains, part {part}",
    cache_policy=NO_CACHE,
    persist_result=False,
)
def compare_batch(part: int, model: Model, recipe: Recipe, batch: exchange.Batch) -> np.ndarray:
    return compare_chains(model, recipe, batch.labels, batch.counts)


def _submit(remote: Any, name: object, *arguments: object) -> PrefectFuture[Any]:
    return remote.submit(name, *map(quote, arguments))


def sample_blocks(run: Run, model: Model, recipe: Recipe, title: str) -> None:
    """Draw every queued block into the schema `solved`, reusing the batches that an earlier try finished."""
    staging, checkpoints = run.staging, run.checkpoints
    pending: dict[PrefectFuture[Any], tuple[str, int]] = {}
    pass_digest, resumed = exchange.pass_digest(model, recipe), 0
    with block_progress(title, exchange.count_queued(staging)) as advance:

        def collect_one() -> None:
            future = next(as_completed(list(pending)))
            digest, blocks = pending.pop(future)
            rows = future.result()
            checkpoints.save(digest, rows)
            staging.add_solutions(rows)
            advance(blocks)

        for batch in exchange.pull_batches(staging):
            digest, blocks = exchange.digest_of((pass_digest, batch)), len(batch.labels)
            if (rows := checkpoints.load(digest)) is not None:
                staging.add_solutions(rows)
                advance(blocks)
                resumed += blocks
                continue
            span = f"{batch.labels[0]:015} to {batch.labels[-1]:015}"
            pending[_submit(sample_batch, span, model, recipe, batch)] = digest, blocks
            # Enough to keep every worker busy, and few enough that memory does not grow with the state.
            if len(pending) >= 2 * run.execution.workers:
                collect_one()
        while pending:
            collect_one()
    if resumed:
        say(f"Resumed: {resumed:,} blocks came from the finished batches of an earlier try.")


def measure_mixing(run: Run, model: Model, recipe: Recipe) -> Mixing:
    batches = exchange.mixing_batches(run.staging, parts=4)
    futures = [_submit(compare_batch, i + 1, model, recipe, batch) for i, batch in enumerate(batches)]
    return summarise_mixing(np.vstack([np.empty((0, 3)), *(future.result() for future in futures)]))
