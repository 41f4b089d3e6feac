"""One private home, one Prefect server and one invented county for each test process."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Set before Prefect or Numba is imported, and inherited by every process that a test starts.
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

import blocksynth.flows  # noqa: E402  (switches telemetry off)

settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def prefect_api():
    """The address of a real Prefect server with its UI. Flows and `support.cli` report to it."""
    from blocksynth.flows.server.launch import prefect_server

    with prefect_server(ui=True) as server:
        from prefect.settings import PREFECT_API_URL, temporary_settings

        server.wait_until_ready()
        with temporary_settings({PREFECT_API_URL: server.url}):
            yield server.url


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
