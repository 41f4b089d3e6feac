"""The example notebook in a real Jupyter kernel, and what else a notebook's user passes to a flow."""

from importlib.util import find_spec

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from processes import DEADLINE, without_server

from blocksynth import InputError, flows
from blocksynth.flows.frames import frames_as_files
from support import ROOT, drawn_rows, query

BLOCKED = """
import duckdb
mine = duckdb.connect("example.duckdb")
try:
    synthesize(tables=blocks, pums=pums, seed=1, warehouse="example.duckdb")
except blocksynth.BlocksynthError as error:
    print(error)
"""


@pytest.mark.long
def test_the_example_runs_in_a_kernel_without_ipywidgets(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    assert find_spec("ipywidgets") is None
    notebook = nbformat.read(ROOT / "examples/notebook.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(BLOCKED))
    client = NotebookClient(notebook, timeout=DEADLINE, startup_timeout=DEADLINE)
    client.execute(cwd=tmp_path, env=without_server(IPYTHONDIR=str(tmp_path)))

    _, run, read, export, blocked = (str(cell.outputs) for cell in notebook.cells if "outputs" in cell)
    assert "<progress value=3 max=3>" in run and "Nevada: run 1, 3 replicates" in run
    assert "<table" in read and "320010001001002" in read
    assert "Wrote 28 rows" in export
    assert "your own connection" in blocked and "close()" in blocked
    for noise in ("Traceback", "INFO", "ipywidgets"):
        assert noise not in run + read + export + blocked
    people = "select distinct geoid[15], sum(size) from households group by geoid, replicate order by all"
    assert query(tmp_path / "example.duckdb", people) == [("0", 9), ("1", 5), ("2", 14)]


def test_frames_and_numbers_give_the_rows_of_files_and_codes(synthesize, town, published, tmp_path):
    warehouse = tmp_path / "frames.duckdb"
    blocks = pd.read_csv(town.sf1, encoding="latin-1", index_col="GISJOIN").astype({"STATE": "category"})
    frames = [blocks[:80], pl.from_pandas(blocks[80:160], include_index=True).lazy(), pa.table(blocks[160:])]
    options = {"state": 10, "county": [1], "warehouse": warehouse}
    assert synthesize(frames, town.pums, **options) == [1]
    assert drawn_rows(warehouse) == drawn_rows(published, "county = '001' and replicate = 1")
    assert synthesize(frames, town.pums, **options) == [1], "equal frames are the same input"
    flows.export("blocks", tmp_path / "blocks.parquet", **options)
    assert set(pl.read_parquet(tmp_path / "blocks.parquet")["county"]) == {"001"}


def test_what_pandas_holds_loosely_is_kept():
    frame = pd.DataFrame({"mixed": ["007", 8, None], "gaps": [1, None, 3], 2010: 0}, index=[9, 4, 7])
    with frames_as_files({"synthesis": {"pums": frame, "county": pd.Series([1, 3])}}) as given:
        path = given["synthesis"]["pums"]
        assert pl.read_parquet(path).to_dict(as_series=False) == {
            "mixed": ["007", "8", None],
            "gaps": [1, None, 3],
            "2010": [0, 0, 0],
        }
        assert given["synthesis"]["county"] == [1, 3]
    assert not path.exists()


def test_a_table_that_no_file_can_hold_is_named():
    table = pa.table({"nothing": pa.array([{}], pa.struct([]))})
    with pytest.raises(InputError, match=r"given as pums-2.*nothing"):
        frames_as_files({"pums": ["file.csv", table]}).__enter__()
