"""One private home and one Prefect server for all test processes, and one invented county for each."""

import atexit
import functools
import gc
import os
import shutil
import tempfile
from pathlib import Path

import httpx
import pytest
from hypothesis import HealthCheck, settings

# Set before Prefect or Numba is imported, and inherited by every process that a test starts.
if "PYTEST_XDIST_WORKER" not in os.environ:
    _HOME = Path(tempfile.mkdtemp(prefix="blocksynth-tests-"))
    atexit.register(shutil.rmtree, _HOME, ignore_errors=True)
    for _name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[_name]
    os.environ.update(
        BLOCKSYNTH_HOME=str(_HOME),
        PREFECT_HOME=str(_HOME / "prefect"),
        BLOCKSYNTH_CENSUS_URL="http://127.0.0.1:9",
    )
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).resolve().parent.parent / ".kernels"))

import blocksynth.flows
from blocksynth.flows.server.internals import send_queued
from blocksynth.flows.server.launch import _bypass_proxy, start_server

_bypass_proxy()
settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("repeatable")


@functools.cache
def _server():
    # Without the UI's services, but with what a served deployment needs to be cancelled.
    more = {
        "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "true",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name, value in more.items():
            patch.setenv(name, value)
        server = start_server()
    atexit.register(server.stop)
    return server


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    """Under xdist the server starts here, once, while the workers collect."""
    node.workerinput["prefect_api"] = _server().url


def pytest_collection_finish():
    """What the imports have made is never garbage, so the collector need not search it."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def prefect_api(request):
    """The address of a real Prefect server. Flows and `support.cli` report to it."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    url = getattr(request.config, "workerinput", {}).get("prefect_api") or _server().url
    httpx.get(f"{url}/health", timeout=600, trust_env=False).raise_for_status()
    with pytest.MonkeyPatch.context() as patch, temporary_settings({PREFECT_API_URL: url}):
        patch.setenv("PREFECT_API_URL", url)
        yield url
        send_queued(timeout=10)


@pytest.fixture(scope="session")
def synthesize(prefect_api):
    return blocksynth.flows.synthesize


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Two small invented counties of state 10, as `support.Town`."""
    from support import write_town

    return write_town(tmp_path_factory.mktemp("town"), seed=1, blocks=240, counties=2)


@pytest.fixture(scope="session")
def published(synthesize, town, tmp_path_factory):
    """A warehouse with one run of `town`, seed 0, three replicates. Copy it before changing it."""
    warehouse = tmp_path_factory.mktemp("published") / "town.duckdb"
    synthesize(town.sf1, town.pums, warehouse=warehouse, replicates=3)
    return warehouse
