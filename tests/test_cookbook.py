"""Run docs/cookbook.md as it is written."""

import re
import shutil

import pytest

import blocksynth
from support import ROOT, frame

PAGE = (ROOT / "docs/cookbook.md").read_text(encoding="utf-8")
QUERIES = dict(re.findall(r"^## ([^\n]+)\n(?:(?!^## ).)*?```sql\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE))


def test_no_query_is_overlooked():
    assert len(QUERIES) == PAGE.count("```sql") > 0


@pytest.mark.parametrize("title", QUERIES)
def test_each_query_gives_rows(published, title):
    rows = blocksynth.read(QUERIES[title], published)
    assert len(rows) > 0
    assert rows.drop_nulls().equals(rows)


def test_the_spread_is_over_replicates(published):
    rows = blocksynth.read(QUERIES["A statistic and its spread across replicates"], published)
    homes = frame(published, "from households where county = '001'")
    shares = homes["replicate", "is_multiracial"].group_by("replicate").mean()["is_multiracial"]
    assert rows.filter(county="001")["mean", "sd"].row(0) == pytest.approx((shares.mean(), shares.std()))


def test_the_python_example(published, tmp_path, monkeypatch):
    shutil.copy(published, tmp_path / "blocksynth.duckdb")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    assert names["blocks"].height == 240
    assert set(names["homes"]["county"].to_pylist()) == {"001"}
