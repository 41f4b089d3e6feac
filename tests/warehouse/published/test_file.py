"""Changing a warehouse while other programs use it."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest
from processes import other_client

from blocksynth import BlocksynthError
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.published.file import WarehouseBusy, changing, reading
from support import query


@pytest.fixture
def warehouse(tmp_path):
    path = tmp_path / "it's a.duckdb"
    with changing(path) as db:
        db.execute("create table marks as select 0 as mark")
    return path


def add_mark(warehouse, mark, **options):
    with changing(warehouse, **options) as db:
        db.execute("insert into marks values (?)", [mark])


def marks(warehouse):
    return [mark for (mark,) in query(warehouse, "from marks order by mark")]


def can_be_written_from_elsewhere(warehouse):
    code = "import duckdb, sys; duckdb.connect(sys.argv[1])"
    return subprocess.run([sys.executable, "-c", code, warehouse], capture_output=True).returncode == 0


def leave_a_log(warehouse):
    with other_client(warehouse, "write") as writer:
        writer.ask("insert into marks values (1)")
        writer.kill()
    assert Path(f"{warehouse}.wal").exists()


def test_a_reader_keeps_its_view_and_holds_nothing_up(warehouse):
    with other_client(warehouse, "read") as reader:
        add_mark(warehouse, 1, wait=0)
        assert reader.ask("from marks") == "[(0,)]"
        assert marks(warehouse) == [0, 1]


def test_a_reader_in_the_same_process_holds_nothing_up(warehouse):
    with duckdb.connect(str(warehouse), read_only=True):
        add_mark(warehouse, 1, wait=0)
        with reading(warehouse) as db:
            assert db.execute("select max(mark) from marks").fetchall() == [(1,)]


def test_during_a_change_others_can_read_but_not_write(warehouse):
    with changing(warehouse) as db:
        db.execute("insert into marks values (1)")
        with other_client(warehouse, "read") as reader:
            assert reader.ask("from marks") == "[(0,)]"
        assert not can_be_written_from_elsewhere(warehouse)
    assert can_be_written_from_elsewhere(warehouse)


def test_a_writer_is_named_and_waited_for(warehouse):
    with other_client(warehouse, "write") as writer:
        writer.ask("insert into marks values (1)")
        for use in (lambda: add_mark(warehouse, 9, wait=0), lambda: reading(warehouse).__enter__()):
            with pytest.raises(WarehouseBusy, match=rf"python.*\(PID {writer.pid}\).*Close it there"):
                use()
        add_mark(warehouse, 2, wait=600, on_wait=lambda message: writer.stdin.close())
    assert marks(warehouse) == [0, 1, 2]


def test_a_writer_in_the_same_process_is_named_and_keeps_its_lock(warehouse):
    with duckdb.connect(str(warehouse)):
        for use in (lambda: add_mark(warehouse, 9, wait=0), lambda: reading(warehouse).__enter__()):
            with pytest.raises(WarehouseBusy, match=f"your own connection.*{os.getpid()}.*close"):
                use()
        assert not can_be_written_from_elsewhere(warehouse)


def test_the_callers_own_writer_stops_a_run_before_any_work(synthesize, town, warehouse, capfd):
    with duckdb.connect(str(warehouse)), pytest.raises(BlocksynthError, match="your own connection"):
        synthesize(town.sf1, town.pums, warehouse=warehouse)
    assert "Loading" not in capfd.readouterr().err


def test_a_killed_writers_commits_are_kept_once_even_under_a_reader(warehouse):
    leave_a_log(warehouse)
    with other_client(warehouse, "read"):
        add_mark(warehouse, 2, wait=0)
    assert marks(warehouse) == [0, 1, 2]
    assert not Path(f"{warehouse}.wal").exists()


def test_a_killed_writers_commits_outlast_a_crash_at_the_rename(warehouse, monkeypatch):
    def crash(*_):
        raise KeyboardInterrupt

    leave_a_log(warehouse)
    monkeypatch.setattr(Path, "replace", crash)
    with pytest.raises(KeyboardInterrupt):
        add_mark(warehouse, 2)
    assert marks(warehouse) == [0, 1]


def test_the_log_of_a_deleted_file_stays_out_of_a_new_one(warehouse):
    leave_a_log(warehouse)
    warehouse.unlink()
    with changing(warehouse) as db:
        db.execute("create table marks as select 5 as mark")
    assert marks(warehouse) == [5]


def test_changes_at_once_all_land(warehouse):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda mark: add_mark(warehouse, mark), [1, 2, 3]))
    assert marks(warehouse) == [0, 1, 2, 3]


def test_a_link_and_the_permissions_stay(warehouse, tmp_path):
    warehouse.chmod(0o640)
    link = tmp_path / "link.duckdb"
    link.symlink_to(warehouse)
    add_mark(link, 1)
    assert link.is_symlink() and marks(warehouse) == [0, 1]
    assert warehouse.stat().st_mode & 0o777 == 0o640


def test_what_is_not_a_warehouse_is_left_alone(tmp_path):
    text, theirs = tmp_path / "notes.csv", tmp_path / "theirs.duckdb"
    text.write_text("a,b\n1,2\n")
    with duckdb.connect(str(theirs)) as db:
        db.execute("create table households (id integer)")
    for path, reason in (
        (text, "cannot be opened as a DuckDB file"),
        (theirs, "already has main.households"),
    ):
        before = path.read_bytes()
        with pytest.raises(BlocksynthError, match=reason), changing(path):
            pass
        assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["census", "warehouse"])
def test_every_view_works_in_a_renamed_file_attached_under_any_name(name, published, tmp_path):
    moved = shutil.copy(published, tmp_path / "moved.db")
    with duckdb.connect() as db:
        db.execute(f"attach '{moved}' as {name} (read_only)")
        for relation in (f"{schema}.{view}" for schema, views in layout.PUBLISHED.items() for view in views):
            found = db.execute(f"select count(*) from {name}.{relation}").fetchall()
            assert found == query(published, f"select count(*) from {relation}")
