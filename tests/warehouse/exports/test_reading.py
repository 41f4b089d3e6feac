import subprocess
import sys

import duckdb
import polars as pl
import pyarrow as pa
import pytest

import blocksynth
from support import frame


def test_a_relation_is_read_in_key_order(published):
    expected = frame(published, "from persons order by geoid, replicate, person_id")
    assert blocksynth.read("persons", published).equals(expected)


def test_arrow_keeps_codes_as_text(published):
    table = blocksynth.read("ALL_RUNS.blocks", str(published), format="arrow")
    assert isinstance(table, pa.Table)
    assert set(table["county"].to_pylist()) == {"001", "003"}


def test_pandas_gets_the_same_rows(published):
    people = blocksynth.read("persons", published, format="pandas")
    assert pl.from_pandas(people).equals(blocksynth.read("persons", published))
    assert str(people["household_id"].dtype).startswith("Int"), "NULLs must not turn ids into floats"


def test_sums_are_integers(published, town):
    people = blocksynth.read("select sum(population) as people from blocks;", published)["people"]
    assert (people.dtype, people.item()) == (pl.Int64, town.invented.persons.height)


@pytest.mark.parametrize(("mark", "parameters"), [("?", ["' or true"]), ("$name", {"name": "' or true"})])
def test_parameters_stay_values(published, mark, parameters):
    assert blocksynth.read(f"select {mark} as text", published, parameters=parameters).item() == "' or true"


def test_the_default_warehouse_is_in_the_working_folder(published, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(blocksynth.BlocksynthError, match="There is no warehouse"):
        blocksynth.read("runs")
    (tmp_path / "blocksynth.duckdb").write_bytes(published.read_bytes())
    assert blocksynth.read("runs")["replicates"].to_list() == [3]
    with duckdb.connect("blocksynth.duckdb") as db:
        db.execute("create table mine as select 7 as n")
    assert blocksynth.read("mine").item() == 7


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("houshold", {}, "Did you mean households"),
        ("select nothing_here from blocks", {}, "nothing_here"),
        ("select '\udcff'", {}, "UTF-8"),
        ("runs", {"format": "excel"}, "'polars', 'pandas' or 'arrow'"),
    ],
)
def test_a_wrong_call_says_what_is_wrong(published, text, options, message):
    with pytest.raises(blocksynth.UsageError, match=message):
        blocksynth.read(text, published, **options)


def test_importing_the_package_loads_no_library():
    code = "import sys, blocksynth; print({'duckdb', 'polars', 'pyarrow', 'prefect'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
