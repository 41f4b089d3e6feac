import os
import threading

import pyarrow as pa
import pytest

from blocksynth import BlocksynthError
from blocksynth.warehouse.checkpoints import open_checkpoints

ROWS = (pa.table({"a": range(500)}), pa.table({"b": ["x"]}), pa.Table.from_pylist([]))


@pytest.fixture
def warehouse(tmp_path):
    return tmp_path / "w.duckdb"


def test_batches_stay_until_they_are_discarded(warehouse):
    with open_checkpoints(warehouse, "run", print) as checkpoints:
        checkpoints.save("one", ROWS)
        (checkpoints.folder / "spill").mkdir()
    with open_checkpoints(warehouse, "run", print) as checkpoints:
        assert checkpoints.load("one") == ROWS
        assert checkpoints.load("other") is None
        assert not (checkpoints.folder / "spill").exists()
        checkpoints.discard()
    assert not list(warehouse.parent.iterdir())


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: whole[:-8],
        lambda whole: bytes(4),
        lambda whole: bytes(len(whole)),
        lambda whole: whole[:900] + bytes(50) + whole[950:],
    ],
)
def test_a_damaged_batch_is_not_used(damage, warehouse):
    with open_checkpoints(warehouse, "run", print) as checkpoints:
        checkpoints.save("one", ROWS)
        file = checkpoints.folder / "one.batch"
        file.write_bytes(damage(file.read_bytes()))
        assert checkpoints.load("one") is None


def test_an_identical_run_waits_until_the_folder_is_let_go(warehouse):
    waiting, loaded = threading.Event(), []

    def twin():
        with open_checkpoints(warehouse, "run", lambda message: waiting.set()) as checkpoints:
            checkpoints.save("two", ROWS)
            loaded.append(checkpoints.load("two"))

    thread = threading.Thread(target=twin)
    with open_checkpoints(warehouse, "run", print) as first:
        first.discard()
        thread.start()
        assert waiting.wait(60) and not loaded
    thread.join()
    assert loaded == [ROWS]


def test_old_work_is_cleared_away_unless_it_is_in_use(warehouse):
    for key in ("old", "recent"):
        with open_checkpoints(warehouse, key, print) as checkpoints:
            checkpoints.save("one", ROWS)
    work = checkpoints.folder.parent
    with open_checkpoints(warehouse, "busy", print):
        for key in ("old", "busy"):
            os.utime(work / key, (0, 0))
        with open_checkpoints(warehouse, "new", print):
            pass
        assert {folder.name for folder in work.iterdir()} == {"recent", "busy"}


def test_a_folder_that_cannot_be_made_is_explained(warehouse):
    warehouse.touch()
    with pytest.raises(BlocksynthError, match="Could not write in"):
        open_checkpoints(warehouse / "below.duckdb", "run", print).__enter__()
