"""Run sampler tasks on a Dask cluster, through prefect-dask."""

import importlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

from distributed import KilledWorker
from prefect.runtime import flow_run
from prefect.settings import get_current_settings
from prefect_dask import DaskTaskRunner

from blocksynth.errors import BlocksynthError
from blocksynth.flows.server.internals import module_of_current_flow
from blocksynth.flows.workers.packed_model import PackedModel, sampler_identity
from blocksynth.flows.workers.pool import Order, Pool, carry_out
from blocksynth.flows.workers.tasks import batch_task

_CONNECT_SECONDS = 10
_RESUME = "The same command resumes from the finished batches."


class Cluster(Pool):
    def __init__(self, runner: DaskTaskRunner, wait: float, warn: Callable[[str], None]) -> None:
        super().__init__(runner, threads=0)
        self._client, self._wait, self._warn = runner.client, wait, warn
        self._vetted: set[str] = set()
        self._recorded = True
        self._model: Any = None
        self._packed: Any = None
        self._watch()

    def _start(self, model: Any, order: Order) -> Any:
        with self._explaining_losses():
            if model is not self._model:
                # As a task's result it is sent once, and made again if the workers that hold it die.
                self._model, packed = model, PackedModel(model)
                self._packed = self._client.submit(lambda: packed, key=f"model-{uuid4()}")
            if self._recorded:
                task = batch_task(order.job.task_name)
                return self.runner.submit(task, {"model": self._packed, "order": order})
            return self._client.submit(carry_out, self._packed, order, key=f"batch-{uuid4()}")

    def _result(self, future: Any) -> Any:
        with self._explaining_losses():
            return future.result()

    def _watch(self) -> None:
        """Follow the cluster's size, vet the workers that are new, and wait a while if there are none."""
        with self._explaining_losses():
            deadline = time.monotonic() + self._wait
            if not (workers := self._client.nthreads()):
                self._warn(f"The Dask cluster has no workers. Waiting up to {self._wait:g} seconds for one.")
            while not workers:
                if time.monotonic() > deadline:
                    raise BlocksynthError(
                        f"The Dask cluster at {self.runner.address} has no workers."
                        f" Start one with `dask worker`, or give a longer --wait. {_RESUME}"
                    )
                time.sleep(0.25)
                workers = self._client.nthreads()
            self.threads = sum(workers.values())
            if new := sorted(workers.keys() - self._vetted):
                self._vet(new)
                self._vetted.update(new)

    def _vet(self, workers: list[str]) -> None:
        # A worker that dies meanwhile gives no answer, and Dask hands its tasks to the others.
        answers = self._client.run(_questions(), workers=workers, on_error="ignore")
        ours = sampler_identity()
        if others := [f"  {worker} has {has}" for worker, (has, _) in answers.items() if has != ours]:
            cure = "Install the same blocksynth on every worker, and restart them."
            raise BlocksynthError(
                "\n".join([f"This run has {ours}, but some Dask workers differ:", *others, cure])
            )
        if self._recorded and not all(reaches for _, reaches in answers.values()):
            self._recorded = False
            self._warn(
                f"Some Dask workers cannot reach Prefect's API at {get_current_settings().api.url}, so"
                " batches will not show as task runs. The rows are the same. To see them, set"
                " PREFECT_API_URL to a server that every worker can reach."
            )

    @contextmanager
    def _explaining_losses(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise BlocksynthError(
                "Several Dask workers died on one batch. Give them more memory, or give a smaller"
                " --batch-size."
            ) from error
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise BlocksynthError(
                f"Lost the Dask scheduler at {self.runner.address}. Start it again. {_RESUME}"
            ) from error


def _questions() -> Callable[[], Any]:
    """What a worker has installed, and whether it finds this flow run at Prefect's address."""
    api, run = get_current_settings().api, flow_run.id
    url, flows_module = api.url, module_of_current_flow()
    key, login = (secret and secret.get_secret_value() for secret in (api.key, api.auth_string))

    # Nested functions travel as code, so they also run where blocksynth is missing.
    def ask() -> tuple[str, bool]:
        try:
            from blocksynth.flows.server.internals import can_read_flow_run
            from blocksynth.flows.workers import packed_model
        except Exception as error:
            return f"no usable blocksynth ({error})", False
        if not can_read_flow_run(run, str(url), key or None, login or None):
            return packed_model.sampler_identity(), False
        # A task run brings its flow along, and several threads importing that at once can deadlock.
        importlib.import_module(flows_module)

        return packed_model.sampler_identity(), True

    async def ask_aside() -> tuple[str, bool]:
        import asyncio

        # Dask calls this on the worker's event loop, which must go on answering the scheduler.
        return await asyncio.to_thread(ask)

    return ask_aside


@contextmanager
def open_cluster(address: str, wait: float, warn: Callable[[str], None]) -> Iterator[Cluster]:
    with DaskTaskRunner(address=address, client_kwargs={"timeout": _CONNECT_SECONDS}) as runner:
        try:
            runner.client  # noqa: B018  (connects)
        except (OSError, ValueError) as error:
            raise BlocksynthError(
                f"No Dask scheduler answers at {address}. Give --dask the address that `dask scheduler`"
                " prints, such as tcp://127.0.0.1:8786."
            ) from error
        yield Cluster(runner, wait, warn)
