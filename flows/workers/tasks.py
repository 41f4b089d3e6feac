"""Run the sampler's batches on this machine's threads, each as a task run that Prefect's UI shows."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from blocksynth.flows.workers.pool import Order, Pool, carry_out


@functools.cache
def batch_task(name: str) -> Task[..., Any]:
    return task(name=name, task_run_name="{order.title}", cache_policy=NO_CACHE, persist_result=False)(
        carry_out
    )


class _TaskPool(Pool):
    def _start(self, model: Any, order: Order) -> Any:
        return self.runner.submit(batch_task(order.job.task_name), {"model": quote(model), "order": order})


@contextmanager
def open_task_threads(workers: int) -> Iterator[Pool]:
    runner: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=workers)
    with runner:
        yield _TaskPool(runner, workers)
