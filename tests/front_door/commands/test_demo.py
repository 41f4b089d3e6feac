import shutil

import pytest

from blocksynth.cli import main
from support import query


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_demo_runs_again_and_replaces_only_its_own_report(prefect_api, tmp_path, capsys):
    report = tmp_path / "report.html"
    assert main(["demo"]) == 0
    assert "invented" in capsys.readouterr().out
    assert "This is the demo" in report.read_text()
    assert "This run is sound" in report.read_text()
    assert main(["sql", "select max(replicate) as last from persons", "--format", "csv"]) == 0
    assert capsys.readouterr().out == "last\n3\n"

    assert main(["demo"]) == 0
    assert query("blocksynth.duckdb", "select run_id from runs") == [(1,)]
    assert sorted(path.suffix for path in (tmp_path / "blocksynth-demo").iterdir()) == [".txt", ".zip"]

    report.write_text("mine")
    assert main(["demo"]) == 0
    assert report.read_text() == "mine"
    assert "blocksynth-demo/report.html" in capsys.readouterr().out
    assert "This is the demo" in (tmp_path / "blocksynth-demo/report.html").read_text()


def test_the_demo_stays_out_of_a_warehouse_with_other_runs(published, tmp_path, capsys):
    warehouse = shutil.copy(published, tmp_path / "blocksynth.duckdb")
    assert main(["demo"]) == 1
    assert "--warehouse demo.duckdb" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [warehouse]
    assert warehouse.read_bytes() == published.read_bytes()


@pytest.mark.long
def test_a_run_beside_the_demo_says_how_to_remove_it(prefect_api, town, capsys):
    assert main(["demo"]) == 0
    assert "Beware" not in capsys.readouterr().out
    run = ["run", *map(str, town.arguments), "--county", "003"]
    assert main(run) == 0
    assert (
        "invented county is in this warehouse too, and queries will count it with your data."
        " Remove it: blocksynth drop 1" in capsys.readouterr().out
    )
    assert main(["drop", "1"]) == main(run) == 0
    assert "Beware" not in capsys.readouterr().out
