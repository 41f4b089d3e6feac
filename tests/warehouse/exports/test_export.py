import gzip
import shutil

import polars as pl
import pytest

from blocksynth.cli import main
from blocksynth.warehouse.exports import writing as exporting
from blocksynth.warehouse.published.file import changing
from blocksynth.warehouse.published.layout import PUBLISHED
from support import frame


@pytest.fixture
def export(published, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table, to, *options, warehouse=published):
        return main(["export", table, "--to", to, "--warehouse", str(warehouse), *options])

    return run


@pytest.mark.parametrize("name", ["p.parquet", "p.arrow", "p.csv", "new/P.CSV.GZ"])
def test_each_format_holds_the_rows_in_key_order(export, published, name, tmp_path, capsys):
    expected = frame(published, "from persons order by geoid, replicate, person_id")
    assert export("persons", name) == 0
    assert f"{len(expected):,} rows" in capsys.readouterr().out
    first = (tmp_path / name).read_bytes()
    if "csv" in name.lower():
        found = pl.read_csv(gzip.decompress(first) if name.endswith("GZ") else first, schema=expected.schema)
    else:
        found = pl.read_parquet(first) if name.endswith("parquet") else pl.read_ipc(first)
    assert found.schema == expected.schema
    assert found.equals(expected)
    assert export("persons", name, "--overwrite") == 0
    assert (tmp_path / name).read_bytes() == first


@pytest.mark.parametrize("name", PUBLISHED["main"])
def test_every_relation_can_be_exported_by_state(export, published, name):
    expected = frame(published, f"from {name}")
    state = [] if name == "protections" else ["--state", "DE"]  # a protection spans states
    assert export(name, "rows.parquet", *state) == export(name, "rows.csv") == 0
    for found in (pl.read_parquet("rows.parquet"), pl.read_csv("rows.csv", infer_schema=False)):
        assert (found.columns, len(found)) == (expected.columns, len(expected))


@pytest.mark.parametrize("table", ["households", "select geoid, replicate from households"])
def test_filters_combine_and_repeat(export, published, table):
    filters = ["--county", "3", "--replicate", "3", "--replicate", "1", "--state", "delaware"]
    assert export(table, "some.parquet", *filters) == 0
    wanted = "select geoid, replicate from households where county = '003' and replicate != 2 order by all"
    assert pl.read_parquet("some.parquet").select("geoid", "replicate").equals(frame(published, wanted))


ROWS = "(values (2, 'b'), (1, 'z'), (2, 'a'), (1, 'y')) as t (n, word)"


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (f"from {ROWS}; -- all of it", "yzab"),
        (f"from {ROWS} order by n desc -- ties remain", "abyz"),
        (f"select 'é limit' as limit, * from {ROWS} order by n desc limit 3;", "aby"),
        (f"from {ROWS} limit 2 offset 1", "za"),
        (f"from {ROWS} order by all desc", "bazy"),
        (f"from (from {ROWS} order by word desc limit 3)", "yzb"),
    ],
)
def test_a_query_keeps_its_order_and_ties_are_broken(export, query, words):
    assert export(query, "rows.csv") == 0
    assert "".join(pl.read_csv("rows.csv")["word"]) == words


def test_a_formula_is_defused_only_in_csv(export, published, tmp_path):
    warehouse = shutil.copy(published, tmp_path)
    with changing(warehouse) as db:
        db.execute("update run_store.blocks set county_name = '=1+1'")
    assert export("households", "h.csv", "--layout", "paper", warehouse=warehouse) == 0
    assert export("blocks", "b.parquet", warehouse=warehouse) == 0
    assert set(pl.read_csv("h.csv")["COUNTY"]) == {"'=1+1"}
    assert set(pl.read_parquet("b.parquet")["county_name"]) == {"=1+1"}


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["persons", "p.xlsx"], 2, ".parquet"),
        (["people", "p.csv"], 2, "no relation people"),
        (["persons", "p.csv", "--layout", "paper"], 2, "export households"),
        (
            ["persons", "p.csv", "--layout", "ppmf", "--replicate", "1", "--replicate", "2"],
            2,
            "one replicate",
        ),
        (["persons", "p.csv", "--replicate", "0"], 2, "from 1"),
        (["persons", "p.csv", "--replicate", "4"], 1, "the last is 3"),
        (["persons", "p.csv", "--county", "5"], 1, "It has 001, 003"),
        (["persons", "p.csv", "--county", "1' or true"], 2, "three digits"),
        (["persons", "p.csv", "--state", "NV"], 1, "no state 32"),
        (["blocks", "p.csv", "--replicate", "1"], 2, "needs a column replicate"),
        (["select 1) union all (select 2", "p.csv"], 2, "syntax error"),
        (["select 1; select 2", "p.csv"], 2, "one query"),
        (["copy runs to 'other.csv'", "p.csv"], 2, "read-only"),
        (["select if(range < 200000, 1, error('late')) from range(300000)", "p.csv"], 1, "late"),
        (["runs", "x" * 300 + ".csv"], 1, "Could not write"),
    ],
)
def test_a_refusal_gives_its_reason_and_leaves_nothing(export, tmp_path, capsys, arguments, code, message):
    assert export(*arguments) == code
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_a_file_is_replaced_only_on_request(export, tmp_path, capsys):
    (tmp_path / "runs.csv").write_text("mine")
    assert export("runs", "runs.csv") == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "runs.csv").read_text() == "mine"
    assert export("runs", "runs.csv", "--overwrite") == 0
    assert (tmp_path / "runs.csv").read_text().startswith("run_id,")


def test_the_warehouse_is_never_replaced(export, published, tmp_path):
    warehouse = shutil.copy(published, tmp_path / "odd.parquet")
    assert export("runs", "odd.parquet", "--overwrite", warehouse=warehouse) == 1
    assert warehouse.read_bytes() == published.read_bytes()


@pytest.mark.parametrize(
    ("error", "code"),
    [(OSError(28, "No space left"), 1), (KeyboardInterrupt(), 130), (RuntimeError("Query interrupted"), 130)],
)
def test_a_failure_midway_keeps_the_old_file(export, tmp_path, monkeypatch, error, code):
    def failing(*_):
        yield "half,a", 0
        raise error

    monkeypatch.setattr(exporting, "csv_chunks", failing)
    (tmp_path / "p.csv").write_text("mine")
    assert export("persons", "p.csv", "--overwrite") == code
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"p.csv": "mine"}
