"""Sampling on a real Dask scheduler and workers, all on 127.0.0.1."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from processes import Background, flow_runs, free_port, parts_of, wait_for

from blocksynth import BlocksynthError, UsageError
from blocksynth.flows.request import checked_request
from blocksynth.flows.workers import cluster, packed_model
from blocksynth.sampler.batches.model import Model
from support import drawn_rows

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DASK = [sys.executable, "-m", "dask"]
PRELOAD = "import blocksynth.flows.synthesis"
HANG_ON_THIRD_BATCH = """
import itertools, threading
from blocksynth.flows import jobs

# Dask runs a preload twice, so what it wraps must not be kept in a global.
def draw_or_hang(*given, draw=jobs.solve_batch, count=itertools.count()):
    if next(count) == 2:
        print("hanging", flush=True)
        threading.Event().wait()
    return draw(*given)
jobs.solve_batch = draw_or_hang
"""


def start_scheduler(address):
    return Background(*DASK, "scheduler", "--port", address.rsplit(":", 1)[1], *LOCAL)


@pytest.fixture(scope="module")
def scheduler():
    address = f"tcp://127.0.0.1:{free_port()}"
    with start_scheduler(address) as process:
        process.until_it_says("Scheduler at")
        yield address


@pytest.fixture
def worker(tmp_path):
    """Starts a worker that is told of neither the Prefect server nor the warehouse."""
    folder = tmp_path / "worker"
    folder.mkdir()

    def start(address, code="", **variables):
        preload = folder / f"preload_{len(list(folder.iterdir()))}.py"
        preload.write_text(f"import blocksynth.flows\n{code}")
        environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
        options = ["--nthreads", 1, "--no-nanny", "--preload", preload, *LOCAL]
        return Background(*DASK, "worker", address, *options, env=environment | variables, cwd=folder)

    return start


@pytest.fixture
def run(synthesize, town, tmp_path, request):
    warehouse = tmp_path / f"{request.node.name[-20:]}.duckdb"

    def start(address, wait=600):
        synthesize(town.sf1, town.pums, warehouse=warehouse, replicates=3, dask=address, wait=wait)

    start.warehouse = warehouse
    return start


def when_it_says(process, text, action):
    """The flow keeps the main thread, so this happens beside it."""
    aside = ThreadPoolExecutor(1)
    future = aside.submit(lambda: (process.until_it_says(text), action())[1])
    aside.shutdown(wait=False)
    return future


@pytest.mark.long
def test_rows_equal_a_local_runs_though_a_worker_dies(scheduler, worker, run, published, prefect_api):
    with worker(scheduler, HANG_ON_THIRD_BATCH) as doomed:
        replacement = when_it_says(
            doomed, "hanging", lambda: doomed.process.kill() or worker(scheduler, PRELOAD)
        )
        try:
            run(scheduler)
        finally:
            doomed.process.kill()
            replacement.result().__exit__()
    assert drawn_rows(run.warehouse) == drawn_rows(published)
    (flow_run,) = flow_runs(prefect_api, run.warehouse)
    assert wait_for(
        lambda: any(
            task["name"].startswith("sample 1000") and task["state_type"] == "COMPLETED"
            for task in parts_of(prefect_api, "task_runs", flow_run)
        )
    )


@pytest.mark.long
def test_workers_need_not_reach_prefect(scheduler, worker, run, published, capfd):
    cut_off = {"http_proxy": "http://127.0.0.1:9", "no_proxy": "", "NO_PROXY": ""}
    with worker(scheduler, **cut_off):
        run(scheduler)
    assert "cannot reach Prefect's API" in capfd.readouterr().err
    assert drawn_rows(run.warehouse) == drawn_rows(published)


@pytest.mark.long
def test_a_worker_of_another_version_stops_the_run_before_it_loads(scheduler, worker, run, capfd):
    with (
        worker(scheduler, "blocksynth.__version__ = '0.0.1'"),
        pytest.raises(BlocksynthError, match=r"tcp://127.0.0.1:\d+ has blocksynth 0.0.1"),
    ):
        run(scheduler)
    assert "Loading" not in capfd.readouterr().err


def test_a_batch_is_refused_by_other_sampler_code(monkeypatch):
    sent = packed_model.PackedModel(Model(*[None] * len(Model.__dataclass_fields__)))
    assert sent.open() is sent.open()
    monkeypatch.setattr(packed_model, "code_digest", lambda: "another")
    monkeypatch.setattr(packed_model, "sampler_identity", packed_model.sampler_identity.__wrapped__)
    with pytest.raises(BlocksynthError, match="Install the same blocksynth"):
        sent.open()


@pytest.mark.long
def test_a_cluster_without_workers_is_explained(scheduler, run):
    with pytest.raises(BlocksynthError, match="has no workers"):
        run(scheduler, wait=0)


@pytest.mark.long
def test_a_scheduler_that_dies_is_explained_and_the_batches_kept(worker, run):
    address = f"tcp://127.0.0.1:{free_port()}"
    with start_scheduler(address) as doomed, worker(address, HANG_ON_THIRD_BATCH) as hanging:
        doomed.until_it_says("Scheduler at")
        when_it_says(hanging, "hanging", doomed.process.kill)
        with pytest.raises(BlocksynthError, match="Lost the Dask scheduler"):
            run(address)
    assert list(run.warehouse.parent.glob("*.work/*/*.batch"))


@pytest.mark.long
def test_a_wrong_address_is_explained(run, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(BlocksynthError, match=f"No Dask scheduler answers at {address}"):
        run(address)


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:9", "127.0.0.1:99999"])
def test_what_is_no_address_is_a_wrong_call(address, town):
    with pytest.raises(UsageError, match="scheduler's address"):
        checked_request(sf1=town.sf1, pums=town.pums, dask=address)


def test_the_missing_extra_is_named(town, monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with pytest.raises(UsageError, match="pip install prefect-dask"):
        checked_request(sf1=town.sf1, pums=town.pums, dask="127.0.0.1:9")
