"""A run only moves forward: a stage writes its own schema, reads only earlier ones, and gates only read."""

import gc
import re
import weakref
from pathlib import Path

import pytest

from blocksynth.flows import stages as flow_stages
from blocksynth.warehouse.options import checked_options
from blocksynth.warehouse.sources.run_files import gather_files
from blocksynth.warehouse.stages import database, load, planning
from blocksynth.warehouse.stages.database import STAGES
from handmade import handmade
from support import ROOT, query

# What is published comes after every stage.
PUBLISHED = ("run_store", "main", "all_runs", "first_pass")
LAST_STAGE_BEFORE = {"inputs": "load", "encoding": "reconcile", "solutions": "calibrate"}
WRITES = r"\b(insert|update|delete|create|drop|alter|set)\b"


def code_of(path):
    return re.sub(r"--.*|'[^'\n]*'", "", Path(path).read_text(encoding="utf-8"))


def schemas_after(stage, sql):
    later = (*STAGES[STAGES.index(stage) + 1 :], *PUBLISHED)
    return set(re.findall(rf"(?<![\w.])({'|'.join(later)})\.\w", sql))


def files_in(folder):
    files = sorted((ROOT / "sql" / folder).rglob("*.sql"))
    assert files, folder
    return files


def test_a_reference_to_a_later_stage_is_noticed():
    assert schemas_after("draw", "from encode.types join calibrate.units join main.blocks") == {
        "calibrate",
        "main",
    }


@pytest.mark.parametrize("stage", STAGES)
def test_a_stages_sql_touches_no_later_stage(stage):
    assert {
        path.name: found for path in files_in(stage) if (found := schemas_after(stage, code_of(path)))
    } == {}


@pytest.mark.parametrize("gate", LAST_STAGE_BEFORE)
def test_a_gates_sql_touches_no_later_stage(gate):
    for path in files_in(f"checks/{gate}"):
        assert not schemas_after(LAST_STAGE_BEFORE[gate], code_of(path)), path


@pytest.mark.parametrize("folder", [*STAGES, "checks"])
def test_each_file_is_a_query_that_changes_nothing(folder):
    assert [
        path.name for path in files_in(folder) if re.search(WRITES, re.sub("(?s){%.*?%}", "", code_of(path)))
    ] == []


def test_no_sql_reads_a_duckdb_variable():
    assert [path.name for path in files_in("") if "getvariable" in code_of(path)] == []


def test_the_counts_that_were_read_are_freed_once_they_are_loaded(town, tmp_path, monkeypatch):
    read, real = [], planning.plan_draw
    monkeypatch.setattr(
        planning, "plan_draw", lambda *given: read.append(weakref.ref(given[1])) or real(*given)
    )
    gc.disable()
    try:
        with database.open_run_database(tmp_path, 1) as db:
            load.load(db, checked_options(), gather_files(None, [], [town.sf1], [town.pums]))
            assert read[0]() is None
    finally:
        gc.enable()


def contents(db, schemas):
    tables = db.execute(
        "select schema_name || '.' || table_name from duckdb_tables() where schema_name in ?", [schemas]
    )
    return {
        table: db.sql(f"select count(*), sum(hash(t)) from {table} as t").fetchall()
        for (table,) in tables.fetchall()
    }


def test_in_a_real_run_stages_only_move_forward_and_gates_change_nothing(synthesize, tmp_path, monkeypatch):
    """This also covers the tables that SQL is given as arguments, which reading the files cannot."""
    village = handmade(tmp_path, ["W40", "B50", "W41 W42", "@W70"], [["W40"], ["W41 W42", "B50", "@W70"]])
    run, gate, clear = database.Schema._run, flow_stages._gate, database.Schema.clear
    connections, when_finished, gates = [], {}, []

    def checked_run(schema, statement, table, file, arguments):
        assert not schemas_after(schema.stage, " ".join(map(str, arguments.values())))
        run(schema, statement, table, file, arguments)

    def checked_clear(schema):
        connections.append(schema.db)
        for table, rows in contents(schema.db, list(STAGES[: STAGES.index(schema.stage)])).items():
            assert when_finished.setdefault(table, rows) == rows, f"{table} changed after its stage"
        return clear(schema)

    def checked_gate(context, stage, measure):
        before = contents(connections[-1], list(STAGES))
        gate(context, stage, measure)
        assert contents(connections[-1], list(STAGES)) == before
        gates.append(stage)

    monkeypatch.setattr(database.Schema, "_run", checked_run)
    monkeypatch.setattr(database.Schema, "clear", checked_clear)
    monkeypatch.setattr(flow_stages, "_gate", checked_gate)
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", reweight=0.001)
    assert gates == ["inputs", "encoding", "first_pass_solutions", "solutions", "mixing", "published"]
    assert {"reconcile.blocks", "draw.units", "calibrate.units"} <= set(when_finished)


def test_a_reweighted_draw_uses_the_distribution_that_the_warehouse_shows(
    synthesize, town, tmp_path, monkeypatch
):
    used, publish = {}, flow_stages._publish

    def noting(run, assembled):
        used.update(assembled.db.sql("select type_id, probability from draw.reweighted").fetchall())
        return publish(run, assembled)

    monkeypatch.setattr(flow_stages, "_publish", noting)
    warehouse = tmp_path / "w.duckdb"
    synthesize(town.sf1, town.pums, warehouse=warehouse, county="001", reweight=0.001, multiracial_boost=2)
    shown = dict(query(warehouse, "select type_id, reweighted_probability from reweighted_distribution"))
    assert used == shown and len(shown) > 100
