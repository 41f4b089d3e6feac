import shutil

import duckdb

from blocksynth.cli import main
from blocksynth.report.dictionary import dictionary_page
from blocksynth.warehouse.published import comments
from blocksynth.warehouse.published.file import changing
from blocksynth.warehouse.published.layout import PUBLISHED
from support import ROOT, query

RELATIONS = """
    select schema_name, view_name, comment from duckdb_views() where not internal
    union all select schema_name, table_name, comment from duckdb_tables()
"""
COLUMNS = """
    select table_name, column_name, comment from duckdb_columns()
    where not internal and schema_name != 'run_store'
"""


def uncommented(warehouse):
    return [row for row in query(warehouse, RELATIONS) + query(warehouse, COLUMNS) if not row[2]]


def test_every_relation_and_column_has_a_comment(published):
    relations = query(published, RELATIONS)
    assert {row[:2] for row in relations} >= {(s, name) for s, names in PUBLISHED.items() for name in names}
    assert uncommented(published) == [], "add these to sql/dictionary.csv"
    assert all("Private" in comment for schema, _, comment in relations if schema == "run_store")


def test_the_dictionary_describes_nothing_that_is_gone(published):
    columns = query(published, COLUMNS)
    known = {key for name, column, _ in columns for key in ((name, column), ("", column), (name, ""))}
    assert set(comments._dictionary()) - known == set()


def test_the_dictionary_lists_every_word_in_use(published):
    described = {(name, column): comment for name, column, comment in query(published, COLUMNS)}
    for name, columns in {"persons": ("race", "sex", "relationship"), "blocks": ("status", "method")}.items():
        for column in columns:
            words = query(published, f"select distinct {column} from {name} where {column} is not null")
            assert [word for (word,) in words if word not in described[name, column]] == []


def test_comments_survive_a_drop_and_spare_the_users_own(published, tmp_path):
    warehouse = shutil.copy(published, tmp_path)
    with duckdb.connect(warehouse) as db:
        db.execute("create table mine (geoid varchar); comment on table mine is 'Mine'")
    assert main(["drop", "1", "--warehouse", warehouse]) == 0
    assert uncommented(warehouse) == [("mine", "geoid", None)]
    assert ("main", "mine", "Mine") in query(warehouse, RELATIONS)


def test_the_page_is_up_to_date(tmp_path):
    with changing(tmp_path / "new.duckdb"):
        pass
    page = (ROOT / "docs/dictionary.md").read_text(encoding="utf-8")
    assert page == dictionary_page(tmp_path / "new.duckdb"), "run `make dictionary`"
