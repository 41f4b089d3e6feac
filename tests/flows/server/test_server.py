"""The Prefect server that blocksynth starts for itself. It shares its history with `prefect_api`."""

import shutil
import signal
import socket
import sys

import pytest
from processes import Background, flow_runs, free_port, other_client, parts_of, without_server

from blocksynth import BlocksynthError
from blocksynth.flows.server.launch import Server, configured_api_url, prefect_server
from blocksynth.flows.server.process import _setting_up
from blocksynth.flows.server.settings import server_environment
from support import cli_command, query

STAGES = {"load SF1 and PUMS", "gate: inputs", "encode types and targets", "gate: published", "publish"}


def start_run(town, warehouse):
    command = cli_command("run", *town.arguments, "--county", "001", "--warehouse", warehouse)
    # A proxy must not come between a run and its server.
    return Background(*command, env=without_server(http_proxy="http://127.0.0.1:9"))


def test_a_plain_run_is_recorded_whole_and_leaves_nothing_running(prefect_api, town, tmp_path):
    warehouse = tmp_path / "plain.duckdb"
    with start_run(town, warehouse) as run:
        run.until_it_says("Sampling")
        assert {address.ip for address in run.listening()} == {"127.0.0.1"}
        run.process.wait()
        assert (run.process.returncode, run.family()) == (0, [])
        assert "drawn directly" in run.output and "Traceback" not in run.output
    (flow_run,) = flow_runs(prefect_api, warehouse)
    assert flow_run["name"] == "Delaware, county 001, seed 0 → plain.duckdb"
    assert flow_run["state_type"] == "COMPLETED"
    tasks = parts_of(prefect_api, "task_runs", flow_run)
    assert {task["state_type"] for task in tasks} == {"COMPLETED"}
    assert {task["name"] for task in tasks} >= STAGES
    assert any(task["name"].startswith("sample 10001") for task in tasks)
    artifacts = parts_of(prefect_api, "artifacts", flow_run)
    assert {artifact["key"] for artifact in artifacts} >= {"summary", "gate-inputs", "gate-published"}
    progress = [(each["description"], each["data"]) for each in artifacts if each["type"] == "progress"]
    assert sorted(progress) == [("Calibrating", 100), ("Sampling", 100)]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.long
def test_the_server_ends_with_its_run_and_records_the_crash(number, prefect_api, town, published, tmp_path):
    warehouse = shutil.copy(published, tmp_path / f"crashed-{number.name}.duckdb")
    with other_client(warehouse, "write"), start_run(town, warehouse) as run:
        run.until_it_says("Waiting up to")
        assert len(run.family()) == 2
        run.signal_group(number)
        assert run.finish() == (130 if number == signal.SIGINT else -number)
        assert "Traceback" not in run.output
    (flow_run,) = flow_runs(prefect_api, warehouse)
    assert flow_run["state_type"] == "CRASHED"
    states = {task["state_type"] for task in parts_of(prefect_api, "task_runs", flow_run)}
    assert "COMPLETED" in states and "RUNNING" not in states


@pytest.mark.long
def test_a_run_ends_when_its_server_dies(prefect_api, town, published, tmp_path):
    warehouse = shutil.copy(published, tmp_path / "orphan.duckdb")
    with other_client(warehouse, "write"), start_run(town, warehouse) as run:
        run.until_it_says("Loading")
        (server,) = (process for process in run.family() if process.pid != run.process.pid)
        server.kill()
        assert run.finish() == 1
        assert "blocksynth: Prefect's server stopped" in run.output and "Traceback" not in run.output


_SCRIPT = """
import sys
import prefect
from blocksynth.flows import synthesize

for _ in range(2):
    assert synthesize(sys.argv[1], sys.argv[2], warehouse=sys.argv[3], county="001") == [1]
"""


@pytest.mark.long
def test_a_script_needs_no_server_and_lands_in_the_same_history(prefect_api, town, tmp_path):
    warehouse = tmp_path / "script.duckdb"
    command = [sys.executable, "-c", _SCRIPT, town.sf1, town.pums, warehouse]
    with Background(*command, env=without_server(), cwd=tmp_path) as script:
        assert script.finish() == 0
        assert "Traceback" not in script.output and "temporary server" not in script.output
    assert query(warehouse, "select status from runs") == [("published",)]
    first, second = flow_runs(prefect_api, warehouse)
    assert first["state_type"] == second["state_type"] == "COMPLETED"
    assert {task["name"] for task in parts_of(prefect_api, "task_runs", first)} >= STAGES


def test_a_server_in_the_users_profile_is_found(monkeypatch, tmp_path):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert configured_api_url() is None
    (tmp_path / "profiles.toml").write_text(
        'active = "mine"\n[profiles.mine]\nPREFECT_API_URL = "http://127.0.0.1:9/api"\n'
    )
    assert configured_api_url() == "http://127.0.0.1:9/api"


def test_a_configured_server_that_is_down_is_named():
    from prefect.settings import temporary_settings

    url = f"http://127.0.0.1:{free_port()}/api"
    with temporary_settings({"api.url": url}), pytest.raises(BlocksynthError, match=f"{url} does not answer"):
        Server(url).wait_until_ready()


def test_a_port_in_use_and_a_home_that_cannot_be_made_are_explained(monkeypatch, tmp_path):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(BlocksynthError, match="another --port"),
    ):
        prefect_server(port=taken.getsockname()[1]).__enter__()
    (tmp_path / "file").touch()
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "file" / "home"))
    with pytest.raises(BlocksynthError, match="BLOCKSYNTH_HOME"):
        prefect_server().__enter__()


def test_only_a_half_made_history_is_thrown_away(tmp_path):
    history = tmp_path / "prefect.db"
    with pytest.raises(KeyboardInterrupt), _setting_up(tmp_path):
        history.write_text("half")
        raise KeyboardInterrupt
    with _setting_up(tmp_path):
        assert not history.exists()
        history.write_text("whole")
    with pytest.raises(KeyboardInterrupt), _setting_up(tmp_path):
        raise KeyboardInterrupt
    with _setting_up(tmp_path):
        assert history.read_text() == "whole"


@pytest.mark.parametrize("ui", [False, True])
def test_only_serve_fires_schedules_and_no_server_sends_analytics(ui, tmp_path, monkeypatch):
    from prefect.settings import Settings

    for name, value in server_environment(tmp_path, 1, ui, schedules=False).items():
        monkeypatch.setenv(name, value)
    server = Settings().server
    assert not server.services.scheduler.enabled and not server.analytics_enabled
    assert server.services.task_run_recorder.enabled
