"""Where the sampler's batches run. This pool is plain threads; `tasks.py` and `cluster.py` extend it."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

import pyarrow as pa

from blocksynth.flows.jobs import Job
from blocksynth.flows.workers.packed_model import PackedModel
from blocksynth.sampler.batches.model import DrawSettings
from blocksynth.warehouse.stages.arrays import Batch

_WATCH_SECONDS = 1


class Order:
    """One job on one batch. It is a plain class, since Prefect searches tuples and Dask rebuilds them."""

    def __init__(self, job: Job, settings: DrawSettings, batch: Batch) -> None:
        self.job, self.settings, self.batch = job, settings, batch
        self.title = f"{job.task_name.split()[0]} {batch.geoids[0]:015} to {batch.geoids[-1]:015}"


def carry_out(model: Any, order: Order) -> Sequence[pa.Table]:
    opened = model.open() if isinstance(model, PackedModel) else model
    return order.job.work(opened, order.settings, order.batch)


class Pool:
    """Each order goes in with a key, and its result comes out with that key as soon as it is finished."""

    def __init__(self, runner: Any, threads: int) -> None:
        self.runner, self.threads = runner, threads
        self.pending: dict[Any, Any] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()

    @property
    def is_full(self) -> bool:
        """Enough to keep every thread busy, and few enough that memory does not grow with the state."""
        return len(self.pending) >= 2 * self.threads

    def submit(self, key: Any, model: Any, order: Order) -> None:
        future = self._start(model, order)
        self.pending[future] = key
        future.add_done_callback(self._finished.put)

    def collect(self) -> tuple[Any, Any]:
        """The key and result of the next order to finish."""
        while True:
            self._watch()
            try:
                future = self._finished.get(timeout=_WATCH_SECONDS)
            except Empty:
                continue
            return self.pending.pop(future), self._result(future)

    def _start(self, model: Any, order: Order) -> Any:
        return self.runner.submit(carry_out, model, order)

    def _result(self, future: Any) -> Any:
        return future.result()

    def _watch(self) -> None:
        """For pools whose workers come and go, as a cluster's do."""


@contextmanager
def open_threads(workers: int) -> Iterator[Pool]:
    with ThreadPoolExecutor(workers) as threads:
        yield Pool(threads, workers)
