"""`blocksynth ui`, seen through a browser."""

import signal
from uuid import uuid4

import httpx
import pytest
from playwright.sync_api import expect
from processes import Background, flow_runs, free_port, parts_of, wait_for, without_server

from blocksynth import GateFailed
from blocksynth._folders import data_folder
from browser import open_page
from support import cli_command, cli_here


@pytest.fixture(scope="module")
def history(synthesize, prefect_api, town, tmp_path_factory):
    """A published run, and one stopped by a block whose tables contradict each other."""
    folder = tmp_path_factory.mktemp("history")
    synthesize(town.sf1, town.pums, warehouse=folder / "watched.duckdb")
    lines = town.sf1.read_text().splitlines()
    lines[-1] = lines[-1].rsplit(",", 1)[0] + ",999"
    (folder / "wrong.csv").write_text("\n".join(lines) + "\n")
    with pytest.raises(GateFailed) as failure:
        synthesize(folder / "wrong.csv", town.pums, warehouse=folder / "stopped.duckdb", seed=5)
    (good,), (bad,) = (flow_runs(prefect_api, folder / f"{name}.duckdb") for name in ("watched", "stopped"))
    wait_for(lambda: "FAILED" in {task["state_type"] for task in parts_of(prefect_api, "task_runs", bad)})
    return good, bad, str(failure.value)


def leave_a_run_unfinished(api):
    """What a power cut leaves: a running flow, listed by a server that is gone."""
    with httpx.Client(base_url=api, timeout=120, trust_env=False) as client:
        flow = client.post("/flows/", json={"name": "synthesize"}).json()
        run = {"flow_id": flow["id"], "name": "cut-off.duckdb", "state": {"type": "RUNNING"}}
        run_id = client.post("/flow_runs/", json=run).raise_for_status().json()["id"]
    (data_folder().parent / "prefect" / "reporting" / uuid4().hex).write_text(f"{run_id}\n")


@pytest.mark.long
def test_the_ui_shows_past_runs(history, prefect_api, tmp_path):
    good, bad, why = history
    leave_a_run_unfinished(prefect_api)
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    expect.set_options(timeout=120_000)
    with Background(*cli_command("ui", "--port", port, "--no-browser"), env=without_server()) as ui:
        ui.until_it_says(f"Prefect's UI is at {address}/v2/\n")
        assert ui.listening() == {("127.0.0.1", port)}
        assert flow_runs(prefect_api, tmp_path / "cut-off.duckdb")[0]["state_type"] == "CRASHED"

        with open_page(1400, 1100) as page:
            page.set_default_timeout(120_000)

            def see(picture, *texts):
                for text in texts:
                    expect(page.get_by_text(text).first).to_be_visible()
                page.screenshot(path=tmp_path / f"{picture}.png")

            page.goto(f"{address}/v2/")
            page.get_by_role("link", name="Runs", exact=True).first.click()
            see("runs", "Delaware, seed 0 → watched.duckdb", "Delaware, seed 5 → stopped.duckdb")
            page.goto(f"{address}/v2/runs/flow-run/{good['id']}")
            page.get_by_role("tab", name="Task Runs").click()
            see("tasks", "gate: published", "sample 1000")
            page.get_by_role("tab", name="Artifacts").click()
            see("artifacts", "summary", "gate-solutions", "Sampling")
            page.goto(f"{address}/v2/runs/flow-run/{bad['id']}")
            see("failed", "Failed", why.splitlines()[0])
            assert page.aborted == []

        ui.process.send_signal(signal.SIGTERM)
        assert ui.finish() == 0
        assert "Traceback" not in ui.output


def test_with_a_server_of_the_users_it_names_that_one(prefect_api):
    done = cli_here("ui", "--no-browser")
    assert (done.returncode, done.stdout) == (0, f"Prefect's UI is at {prefect_api.removesuffix('/api')}\n")
