"""Runs that are killed or run out of room. The warehouse stays whole, and the same command resumes."""

import os
import shutil
from signal import SIGINT, SIGKILL, SIGTERM

import pytest
from crash_driver import driven
from processes import DEADLINE, wait_for

from blocksynth import BlocksynthError
from blocksynth.warehouse.stages import load
from support import drawn_rows, query

STAGES = "blocksynth.warehouse.stages"
# Where to halt, and whether finished batches exist by then.
POINTS = {
    "load": ({"halt": f"{STAGES}.load.compare_tables"}, False),
    "encode": ({"halt": f"{STAGES}.encode.encode", "in_query": True}, False),
    "sample": ({"halt": f"{STAGES}.draw.add_solutions", "after": 2}, True),
    "calibrate": ({"halt": f"{STAGES}.calibrate.add_rows"}, True),
    "assemble": ({"halt": f"{STAGES}.assemble.assemble"}, True),
    "insert": ({"halt": "blocksynth.warehouse.published.runs.insert_row", "after": 3}, True),
    "rename": ({"halt": "blocksynth.warehouse.published.file._sync"}, True),
}


@pytest.fixture(scope="module")
def unbroken(synthesize, town, tmp_path_factory):
    warehouse = tmp_path_factory.mktemp("unbroken") / "unbroken.duckdb"
    synthesize(town.sf1, town.pums, warehouse=warehouse, seed=7)
    return drawn_rows(warehouse)


@pytest.fixture
def warehouse(published, tmp_path):
    (tmp_path / "store").mkdir()
    return shutil.copy(published, tmp_path / "store" / "crashes.duckdb")


@pytest.fixture
def command(town, warehouse):
    return ["run", *town.arguments, "--warehouse", warehouse, "--seed", 7]


def batches(warehouse):
    return list(warehouse.parent.glob("*.work/*/*.batch"))


def leftovers(warehouse):
    return {path.name for path in warehouse.parent.iterdir()} - {warehouse.name, f".{warehouse.name}.lock"}


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.long
def test_a_killed_run_changes_nothing_and_resumes(
    point, command, warehouse, published, synthesize, town, unbroken, tmp_path, capfd
):
    halt, has_batches = POINTS[point]
    with driven(tmp_path, *command, **halt) as process:
        assert query(warehouse, "select run_id from runs") == [(1,)], "a reader gets in during the run"
        os.kill(process.pid, SIGKILL)
    assert warehouse.read_bytes() == published.read_bytes()
    assert bool(batches(warehouse)) == has_batches

    capfd.readouterr()
    assert synthesize(town.sf1, town.pums, warehouse=warehouse, seed=7, workers=1) == [2]
    assert ("Resumed" in capfd.readouterr().err) == has_batches
    assert drawn_rows(warehouse) == unbroken
    assert not leftovers(warehouse)


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.long
def test_ctrl_c_stops_a_run_cleanly(point, command, warehouse, published, tmp_path):
    halt, has_batches = POINTS[point]
    with driven(tmp_path, *command, **halt) as process:
        os.kill(process.pid, SIGINT)
        process.join(DEADLINE)
    said = (tmp_path / "output").read_text()
    assert process.exitcode == 130, said
    assert "blocksynth: stopped." in said and "Traceback" not in said
    assert warehouse.read_bytes() == published.read_bytes()
    assert leftovers(warehouse) == ({"crashes.duckdb.work"} if has_batches else set())


@pytest.mark.parametrize("number", [SIGINT, SIGTERM])
@pytest.mark.long
def test_a_batch_that_never_ends_does_not_hold_up_a_stop(number, command, warehouse, published, tmp_path):
    with driven(tmp_path, *command, halt="blocksynth.flows.jobs.solve_batch") as process:
        wait_for(lambda: os.kill(process.pid, number) or process.join(0.5) or not process.is_alive(), 120)
    assert process.exitcode == (130 if number == SIGINT else -SIGTERM)
    assert warehouse.read_bytes() == published.read_bytes()


@pytest.mark.long
def test_a_run_killed_just_after_publishing_is_not_published_twice(
    command, warehouse, synthesize, town, unbroken, tmp_path
):
    with driven(tmp_path, *command, halt="blocksynth.warehouse.published.file._sync", after=1) as process:
        os.kill(process.pid, SIGKILL)
    assert drawn_rows(warehouse) == unbroken
    assert synthesize(town.sf1, town.pums, warehouse=warehouse, seed=7) == [2]
    assert not leftovers(warehouse)


@pytest.mark.parametrize("room", ["for no batch", "for no copy", "for no new rows"])
@pytest.mark.long
def test_a_full_disk_is_explained(room, command, warehouse, published, synthesize, town, unbroken, tmp_path):
    size = warehouse.stat().st_size
    largest = {"for no batch": 1500, "for no copy": size // 2, "for no new rows": size}[room]
    with driven(tmp_path, *command, largest_file=largest) as process:
        process.join(DEADLINE)
    said = (tmp_path / "output").read_text()
    assert process.exitcode == 1, said
    assert "blocksynth: Could not write" in said and "free space" in said and "Traceback" not in said
    assert drawn_rows(warehouse) == drawn_rows(published)
    assert bool(batches(warehouse)) == (room != "for no batch")
    if room == "for no new rows":
        synthesize(town.sf1, town.pums, warehouse=warehouse, seed=7)
        assert drawn_rows(warehouse) == unbroken


@pytest.mark.parametrize("setting", ["max_temp_directory_size = '1MB'", "temp_directory = '{file}/spill'"])
def test_no_room_to_spill_is_explained(setting, synthesize, town, warehouse, monkeypatch):
    def overflow(db, *_):
        db.execute(f"set {setting.format(file=warehouse)}; set memory_limit = '60MB'")
        db.execute("create table big as select hash(i) from range(50_000_000) as t(i)").fetchall()

    monkeypatch.setattr(load, "load", overflow)
    with pytest.raises(BlocksynthError, match=r"(?s)Could not write in .*free space"):
        synthesize(town.sf1, town.pums, warehouse=warehouse, seed=7)


def test_too_little_memory_is_explained(synthesize, town, warehouse, monkeypatch):
    monkeypatch.setenv("BLOCKSYNTH_MEMORY_LIMIT", "1MB")
    with pytest.raises(BlocksynthError, match=r"(?s)out of memory.*BLOCKSYNTH_MEMORY_LIMIT"):
        synthesize(town.sf1, town.pums, warehouse=warehouse, seed=7)
    assert query(warehouse, "select status from runs") == [("published",), ("failed",)]


@pytest.mark.long
def test_two_runs_at_once_are_both_published(command, warehouse, synthesize, town, unbroken, tmp_path):
    with (
        driven(tmp_path / "a", *command, "--county", "001") as one,
        driven(tmp_path / "b", *command, "--county", "003") as other,
        driven(tmp_path / "c", *command, "--county", "003") as twin,
    ):
        for process in (one, other, twin):
            process.join(DEADLINE)
    assert [one.exitcode, other.exitcode, twin.exitcode] == [0, 0, 0]
    assert query(warehouse, "select run_id from runs where is_shown") == [(2,), (3,)]
    assert drawn_rows(warehouse) == unbroken
    assert not leftovers(warehouse)
