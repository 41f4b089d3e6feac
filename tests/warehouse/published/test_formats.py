"""Format versions. `python tests/released_formats.py` writes the file for the current one."""

import json
import os
import shutil
from pathlib import Path

import duckdb
import pytest
from released_formats import FOLDER, contents, unpack

import blocksynth
from blocksynth import BlocksynthError
from blocksynth.cli import main
from blocksynth.warehouse.protection import store
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.published.file import changing, reading
from blocksynth.warehouse.published.runs import drop_run
from support import drawn_rows, query

VERSIONS = range(1, layout.FORMAT_VERSION + 1)


def stored_columns(warehouse):
    return query(
        warehouse,
        "select table_name, column_name, data_type, is_nullable from duckdb_columns()"
        " semi join duckdb_tables() using (table_oid) where schema_name = 'run_store' order by all",
    )


def test_every_format_has_its_file_and_its_migration():
    assert {path.name for path in FOLDER.glob("*.xz")} == {f"v{version}.duckdb.xz" for version in VERSIONS}
    assert sorted(layout.MIGRATIONS) == list(VERSIONS[:-1])


@pytest.mark.parametrize("version", VERSIONS)
def test_a_released_format_keeps_its_rows_and_takes_a_run(version, synthesize, town, published, tmp_path):
    warehouse = unpack(version, tmp_path)
    with changing(warehouse):
        pass  # migrates it, and gives it today's views
    assert stored_columns(warehouse) == stored_columns(published), "a stored table changed with no migration"
    with reading(warehouse) as db:
        for relation, held in json.loads((FOLDER / f"v{version}.json").read_text()).items():
            assert contents(db, relation, held["columns"]) == held, relation

    assert synthesize(town.sf1, town.pums, warehouse=warehouse, replicates=3) == [3]
    assert drawn_rows(warehouse) == drawn_rows(published)


@pytest.mark.parametrize("locked", ["file", "folder"])
@pytest.mark.long
def test_an_older_format_is_read_where_it_cannot_be_written(locked, tmp_path, monkeypatch, capsys):
    place = tmp_path / "archive"
    place.mkdir()
    warehouse = unpack(1, place)
    before, held = warehouse.read_bytes(), json.loads((FOLDER / "v1.json").read_text())
    # Permissions do not bind root, so the refusals are staged.
    if locked == "file":
        monkeypatch.setattr(os, "access", lambda path, mode, **_: Path(path) != warehouse)
    else:
        (place / f".{warehouse.name}.lock").mkdir()
    monkeypatch.chdir(tmp_path)
    assert blocksynth.read("persons", warehouse).height == held["main.persons"]["rows"]
    for command in (["sql", "tvd"], ["export", "households", "--to", "homes.csv"], ["report"]):
        assert main([*command, "--warehouse", str(warehouse)]) == 0
    assert f"Wrote {held['main.households']['rows']:,} rows" in capsys.readouterr().out
    assert warehouse.read_bytes() == before


def test_a_users_relations_keep_names_that_later_formats_take(tmp_path):
    warehouse = unpack(1, tmp_path)
    with duckdb.connect(str(warehouse)) as db:
        db.execute(
            "create table Departures as select 'bus' as mode; create view protections as select 7 as mine"
        )
    for _ in range(2):
        with changing(warehouse):
            pass
    assert query(warehouse, "from departures, protections") == [("bus", 7)]
    for ours in ("all_runs.departures", "protected_persons"):
        assert query(warehouse, f"select count(*) from {ours}") == [(0,)]
    assert query(warehouse, "select distinct product, year, matched from runs") == [("sf1", 2010, None)]


@pytest.mark.parametrize("version", [1, 2])
def test_a_users_relations_keep_the_names_that_format_3_takes(version, tmp_path):
    warehouse = unpack(version, tmp_path)
    with duckdb.connect(str(warehouse)) as db:
        db.execute("create table table_fit as select 1 as a; create view table_misses as select 2 as b")
    assert main(["report", "--to", str(tmp_path / "report.html"), "--warehouse", str(warehouse)]) == 0
    assert query(warehouse, "from table_fit, table_misses") == [(1, 2)]
    assert query(warehouse, "select count(*) from all_runs.table_fit") == [(0,)]
    assert query(warehouse, "select distinct held_out_tables from runs") == [([],)]


def test_a_migration_spares_the_users_relations_among_all_runs(tmp_path):
    warehouse = unpack(1, tmp_path)
    with duckdb.connect(str(warehouse)) as db:
        db.execute("create table all_runs.protected_persons as select 1 as a")
        db.execute("create view all_runs.departures as select 2 as b")
    with changing(warehouse):
        pass
    assert query(warehouse, "from all_runs.protected_persons, all_runs.departures") == [(1, 2)]
    assert query(warehouse, "select count(*) from departures") == [(0,)]
    with reading(warehouse) as db, pytest.raises(BlocksynthError, match=r"all_runs\.protected_persons"):
        store.prepare(db, tmp_path)


def test_a_newer_format_is_refused_and_left_alone(synthesize, town, published, tmp_path):
    warehouse = shutil.copy(published, tmp_path / "newer.duckdb")
    with duckdb.connect(str(warehouse)) as db:
        db.execute("update run_store.format set version = version + 1")
    before = warehouse.read_bytes()
    for use in (
        lambda: reading(warehouse).__enter__(),
        lambda: drop_run(warehouse, 1, 0, print),
        lambda: synthesize(town.sf1, town.pums, warehouse=warehouse),
    ):
        with pytest.raises(BlocksynthError, match=f"format {layout.FORMAT_VERSION + 1}.*Upgrade blocksynth"):
            use()
    assert warehouse.read_bytes() == before


def test_migrations_run_in_order_once_and_all_or_none(published, tmp_path, monkeypatch):
    warehouse, now = shutil.copy(published, tmp_path / "older.duckdb"), layout.FORMAT_VERSION
    migrations = {
        now: lambda db: db.execute("alter table run_store.runs add column later integer default 1"),
        now + 1: lambda db: db.execute("select error('the migration fails')").fetchall(),
    }
    monkeypatch.setattr(layout, "FORMAT_VERSION", now + 2)
    monkeypatch.setattr(layout, "MIGRATIONS", migrations)
    with pytest.raises(duckdb.Error, match="the migration fails"), reading(warehouse):
        pass
    assert warehouse.read_bytes() == published.read_bytes()

    migrations[now + 1] = lambda db: db.execute("update run_store.runs set later = later + 1")
    for _ in range(2):
        with reading(warehouse) as db:
            found = db.execute("select later, format.version from run_store.runs, run_store.format")
            assert found.fetchall() == [(2, now + 2)]
    assert drawn_rows(warehouse) == drawn_rows(published)
