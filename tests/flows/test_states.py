"""Several states in one flow."""

import pytest
from processes import flow_runs

from blocksynth import BlocksynthError, demo
from blocksynth.warehouse import sources
from blocksynth.warehouse.sources.run_files import gather_files
from support import query, write_town


@pytest.mark.long
def test_one_state_fails_and_the_others_are_published(synthesize, prefect_api, tmp_path):
    towns = [
        write_town(tmp_path / state, state=state, blocks=30, pums_households=500)
        for state in ("10", "32", "44")
    ]
    whole = towns[1].sf1.read_text()
    towns[1].sf1.write_text(whole[: whole.rindex(",")])
    warehouse = tmp_path / "states.duckdb"
    given = {
        "sf1": [town.sf1 for town in towns],
        "pums": [town.pums for town in towns],
        "state": ["DE", "NV", "RI"],
        "warehouse": warehouse,
    }
    with pytest.raises(BlocksynthError, match=r"(?s)^Nevada failed: .*2 of 3 states are published"):
        synthesize(**given)
    assert query(warehouse, "select distinct state from households order by 1") == [("10",), ("44",)]
    assert query(warehouse, "select state from runs where status = 'failed'") == [("32",)]
    assert [
        (run["name"].split(", seed")[0], run["state_type"]) for run in flow_runs(prefect_api, warehouse)
    ] == [
        ("Delaware, Nevada, Rhode Island", "FAILED"),
        ("Delaware", "COMPLETED"),
        ("Nevada", "FAILED"),
        ("Rhode Island", "COMPLETED"),
    ]

    towns[1].sf1.write_text(whole)
    assert synthesize(**given) == [1, 4, 3], "mending one state's file repeats no other state"


def test_each_state_gets_its_own_files_from_a_folder(tmp_path, monkeypatch):
    files = {}
    for state in ("10", "32"):
        invented = demo.invent_county(state=state, blocks=10, pums_households=200)
        files[state] = (
            [demo.write_sf1_zip(invented, tmp_path / f"{state}.zip")],
            [demo.write_pums(invented, tmp_path / f"{state}.txt")],
        )
    (tmp_path / "notes.md").write_text("Not data")
    monkeypatch.setattr(sources, "download_tables", lambda *_: files["10"][0], raising=False)
    monkeypatch.setattr(sources, "download_microdata", lambda *_: files["32"][1], raising=False)

    def gathered(state, asked=("10", "32")):
        return gather_files(state, asked, [tmp_path], [tmp_path])[1:3]

    assert (gathered("10"), gathered("32")) == (files["10"], files["32"])
    assert gathered("44", ["10", "44"]) == (files["10"][0], files["32"][1]), "what is absent is downloaded"

    # A damaged zip goes to the state that has nothing else. With no such state it could be anyone's.
    damaged = files["32"][0][0]
    whole = damaged.read_bytes()
    damaged.write_bytes(whole[: len(whole) // 2])
    assert (gathered("10")[0], gathered("32")[0]) == (files["10"][0], [tmp_path])
    (tmp_path / "again.zip").write_bytes(whole)
    assert gathered("10")[0] == [tmp_path]
