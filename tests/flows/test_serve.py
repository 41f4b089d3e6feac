"""Scheduled deployments: `blocksynth serve`, and prefect.yaml for work pools."""

import os
import shutil
import signal
import sys

import pytest
from processes import Background, flow_runs, free_port, other_client, post, recorded, without_server

from blocksynth.cli import main
from support import ROOT, cli_command, drawn_rows, query

# A sixth field counts seconds.
OFTEN = "* * * * * */5"


def deployment(api, name):
    (found,) = recorded(api, "deployments", deployments={"name": {"any_": [name]}})
    return found


def runs_in_state(api, name, state):
    states = {"state": {"type": {"any_": [state]}}}
    return recorded(api, "flow_runs", deployments={"name": {"any_": [name]}}, flow_runs=states)


def trigger(api, name, **parameters):
    url = f"{api}/deployments/{deployment(api, name)['id']}/create_flow_run"
    post(url, {"parameters": parameters})


@pytest.mark.long
def test_a_schedule_fires_on_our_own_server(prefect_api, town, published, tmp_path):
    port, warehouse = free_port(), tmp_path / "scheduled.duckdb"
    inputs = ["--sf1", os.path.relpath(town.sf1, tmp_path), "--pums", town.pums, "--replicates", 3]
    command = cli_command("serve", "--cron", OFTEN, *inputs, "--warehouse", warehouse.name, "--port", port)
    with Background(*command, env=without_server(), cwd=tmp_path) as serving:
        serving.until_it_says(f"Prefect's UI is at http://127.0.0.1:{port}")
        assert {address.ip for address in serving.listening()} == {"127.0.0.1"}
        serving.until_it_says("Delaware: run 1")
        serving.until(lambda: runs_in_state(prefect_api, "scheduled", "COMPLETED"))
        serving.signal_group(signal.SIGINT)
        assert serving.finish() == 0
        assert "Traceback" not in serving.output
    assert drawn_rows(warehouse) == drawn_rows(published)
    served = deployment(prefect_api, "scheduled")
    assert served["paused"]
    assert served["parameters"]["warehouse"] == str(warehouse)
    assert served["parameters"]["sf1"][0].startswith(str(tmp_path))
    for state in ("SCHEDULED", "PENDING", "RUNNING"):
        assert not runs_in_state(prefect_api, "scheduled", state)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.long
def test_stopping_it_stops_the_run_under_way(number, prefect_api, town, published, tmp_path):
    name = f"served-{number.name}"
    warehouse = shutil.copy(published, tmp_path / f"{name}.duckdb")
    given = [*town.arguments, "--county", "001", "--warehouse", warehouse, "--wait", 3000]
    with (
        other_client(warehouse, "write"),
        Background(*cli_command("serve", "--cron", "0 0 29 2 *", *given)) as serving,
    ):
        serving.until_it_says(f"Prefect's UI is at {prefect_api.removesuffix('/api')}")
        if number == signal.SIGTERM:
            trigger(prefect_api, name, seed=-1)
            serving.until_it_says("blocksynth: --seed must be")
        trigger(prefect_api, name)
        serving.until_it_says("Waiting up to")
        serving.process.send_signal(number)
        assert serving.finish() == (0 if number == signal.SIGTERM else -number)
        assert "Traceback" not in serving.output
    assert query(warehouse, "select count(*) from runs") == [(1,)]
    if number == signal.SIGTERM:
        assert [run["state_type"] for run in flow_runs(prefect_api, warehouse)] == ["CANCELLED"]


@pytest.mark.parametrize(
    "wrong",
    [
        ["--cron", "nightly"],
        ["--cron", "61 * * * *"],
        ["--cron", "0 0 30 2 *"],
        ["--timezone", "Mars/Olympus", "--cron", "0 2 * * *"],
        ["--name", "a/b", "--cron", "0 2 * * *"],
        ["--seed", "-1", "--cron", "0 2 * * *"],
    ],
)
def test_a_wrong_call_is_refused(wrong, prefect_api, town, capsys):
    assert main(["serve", *wrong, *map(str, town.arguments)]) == 2
    assert wrong[0] in capsys.readouterr().err


@pytest.mark.long
def test_prefect_yaml_deploys_to_a_work_pool_that_runs_it(prefect_api, town, tmp_path):
    from prefect import get_client
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.workers.process import ProcessWorker

    # `prefect work-pool create` would have the server look up worker types on the internet.
    template = ProcessWorker.get_default_base_job_template()
    with get_client(sync_client=True) as client:
        client.create_work_pool(WorkPoolCreate(name="blocksynth", type="process", base_job_template=template))
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    prefect = [sys.executable, "-m", "prefect", "--no-prompt"]
    options = {"cwd": tmp_path, "env": os.environ | {"BLOCKSYNTH_FOLDER": str(tmp_path)}}
    with Background(*prefect, "deploy", "--all", **options) as deploying:
        assert deploying.finish() == 0
    assert deployment(prefect_api, "households")["entrypoint"] == "blocksynth.flows.exporting.export"

    trigger(prefect_api, "nightly", sf1=[str(town.sf1)], pums=[str(town.pums)], county=["001"])
    worker = ["worker", "start", "--pool", "blocksynth", "--type", "process", "--install-policy", "never"]
    with Background(*prefect, *worker, "--run-once", **options) as working:
        assert working.finish() == 0
    assert query(tmp_path / "blocksynth.duckdb", "select state, status from runs") == [("10", "published")]
