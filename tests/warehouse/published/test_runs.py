"""Listing and dropping runs, in a file that also holds a user's own things."""

import json
import shutil

import duckdb
import pytest

from blocksynth.cli import main
from blocksynth.warehouse.published import layout
from support import drawn_rows, query

THEIRS = """
create schema mine;
create type mood as enum ('calm', 'cross');
create sequence ids start 10;
create table z_towns (id integer primary key default nextval('ids'), name varchar, mood mood);
create table a_visits (town integer references z_towns (id), days integer, hours as (days * 24));
insert into z_towns (name, mood) values ('Dover', 'calm');
insert into a_visits values (10, 2);
create index by_name on z_towns (name);
create macro twice(x) as 2 * x;
create macro large(n) as table select * from households where size >= n;
create view mine.sizes as select twice(max(size)) > 0 as some from main.households;
create table mine.gone as select 1 as a;
create view mine.broken as from mine.gone;
drop table mine.gone;
comment on table z_towns is 'Places';
comment on column z_towns.name is 'As signed';
comment on view mine.sizes is 'Sizes';
"""
PROBES = [
    "from z_towns",
    "from a_visits",
    "from mine.sizes",
    "select count(*) > 0 from large(1)",
    "select index_name from duckdb_indexes()",
    "select view_name, comment from duckdb_views() where schema_name = 'mine' order by all",
    "select comment from duckdb_tables() where table_name = 'z_towns'",
    "select comment from duckdb_columns() where table_name = 'z_towns' order by column_index",
    "select constraint_type from duckdb_constraints() where table_name = 'a_visits'",
    "select comment from duckdb_columns() where table_name = 'households' order by 1",
    "select tags['storage_version'] from duckdb_databases() where path is not null",
]


def theirs(warehouse):
    return [query(warehouse, probe) for probe in PROBES]


@pytest.mark.long
def test_runs_are_listed_and_dropped_and_users_things_survive(synthesize, town, published, tmp_path, capsys):
    warehouse = shutil.copy(published, tmp_path / "runs.duckdb")
    with duckdb.connect(str(warehouse)) as db:
        db.execute(THEIRS)
    before = theirs(warehouse)
    synthesize(town.sf1, town.pums, warehouse=warehouse, county="003", seed=4)
    assert theirs(warehouse) == before
    assert query(warehouse, "select distinct county, run_id from households order by 1") == [
        ("001", 1),
        ("003", 2),
    ]
    assert query(warehouse, "select count(*) from all_runs.persons where run_id = 1") == query(
        published, "select count(*) from persons"
    )

    capsys.readouterr()
    assert main(["runs", "--format", "json", "--warehouse", str(warehouse)]) == 0
    listed = [(run["run_id"], run["counties"], run["seed"]) for run in json.loads(capsys.readouterr().out)]
    assert listed == [(1, "all", 0), (2, "003", 4)]

    size = warehouse.stat().st_size
    assert main(["drop", "2", "--warehouse", str(warehouse)]) == 0
    assert warehouse.stat().st_size <= published.stat().st_size * 1.3 and warehouse.stat().st_size < size
    assert drawn_rows(warehouse) == drawn_rows(published)
    assert theirs(warehouse) == before
    for table in (*layout.RECORD_TABLES, *layout.ROW_TABLES):
        kept = [] if table in ("departures", "pyramid") else [(1,)]  # the town's tables give neither
        assert query(warehouse, f"select distinct run_id from run_store.{table}") == kept
    with duckdb.connect(str(warehouse)) as db:
        assert db.execute("select nextval('ids')").fetchall() == [(11,)]
    assert synthesize(town.sf1, town.pums, warehouse=warehouse, county="003", seed=4) == [3]


def test_a_users_own_database_takes_runs_and_drops(synthesize, town, tmp_path):
    warehouse = tmp_path / "own.duckdb"
    with duckdb.connect(str(warehouse)) as db:
        # A type that the storage version of our own files cannot hold.
        db.execute("create table notes as select 7::variant as note")
    synthesize(town.sf1, town.pums, warehouse=warehouse, county="001")
    assert main(["drop", "1", "--warehouse", str(warehouse)]) == 0
    assert query(warehouse, "select note::integer, (select count(*) from households) from notes") == [(7, 0)]


@pytest.mark.parametrize("run_id", ["9", "-1", "9" * 50])
def test_dropping_what_is_not_there_changes_nothing(run_id, published, tmp_path, capsys):
    warehouse = shutil.copy(published, tmp_path / "runs.duckdb")
    assert main(["drop", run_id, "--warehouse", str(warehouse)]) == 1
    assert f"has no run {run_id}. `blocksynth runs`" in capsys.readouterr().err
    assert warehouse.read_bytes() == published.read_bytes()


@pytest.mark.parametrize("command", [["runs"], ["drop", "1"]])
def test_a_missing_warehouse_is_not_made(command, tmp_path, capsys):
    assert main([*command, "--warehouse", str(tmp_path / "absent.duckdb")]) == 1
    assert "There is no warehouse" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
