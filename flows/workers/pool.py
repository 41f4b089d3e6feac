"""Where sampler tasks run: this machine's threads. `cluster.py` puts a Dask cluster in their place."""

from collections.abc import Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from prefect import Task
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from blocksynth.flows.workers.packed_model import Packable
from blocksynth.sampler.batches.model import DrawSettings
from blocksynth.warehouse.staging.fit_batches import FitBatch
from blocksynth.warehouse.staging.sampler_arrays import Batch

_WATCH_SECONDS = 1
Work = TypeVar("Work", Batch, FitBatch)


class Order(Generic[Work]):
    """What a task is to do. A plain class, since Prefect searches tuples and Dask makes them anew."""

    def __init__(self, title: str, recipe: DrawSettings, batch: Work) -> None:
        self.title, self.recipe = title, recipe
        self.batch: Work = batch


class Pool:
    """Tasks go in with a ticket, and their results come out with it, in the order in which they finish."""

    def __init__(self, runner: Any, threads: int) -> None:
        self.runner, self.threads = runner, threads
        self.pending: dict[Any, Any] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()

    @property
    def is_full(self) -> bool:
        """Enough to keep every thread busy, and few enough that memory does not grow with the state."""
        return len(self.pending) >= 2 * self.threads

    def submit(self, task: Task[..., Any], ticket: Any, model: Packable, order: Order[Any]) -> None:
        future = self._start(task, model, order)
        self.pending[future] = ticket
        future.add_done_callback(self._finished.put)

    def collect(self) -> tuple[Any, Any]:
        """The ticket and result of the next task to finish."""
        while True:
            self._watch()
            try:
                future = self._finished.get(timeout=_WATCH_SECONDS)
            except Empty:
                continue
            return self.pending.pop(future), self._result(future)

    def _start(self, task: Task[..., Any], model: Packable, order: Order[Any]) -> Any:
        return self.runner.submit(task, {"model": quote(model), "order": order})

    def _result(self, future: Any) -> Any:
        return future.result()

    def _watch(self) -> None:
        """Threads cannot come and go, as a cluster's workers do."""


@contextmanager
def open_threads(workers: int) -> Iterator[Pool]:
    runner: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=workers)
    with runner:
        yield Pool(runner, workers)
