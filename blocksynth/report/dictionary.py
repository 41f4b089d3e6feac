"""Print docs/dictionary.md, from the comments of a newly made warehouse: `make dictionary`."""

import tempfile
from pathlib import Path

from blocksynth.warehouse.published.file import changing, reading
from blocksynth.warehouse.published.layout import PUBLISHED
from blocksynth.warehouse.statements import Connection, one

_FIRST = ("households", "persons", "blocks")
_OPENING = """\
# Data dictionary

<!-- Made by `make dictionary` from a warehouse's own comments. Edit sql/dictionary.csv, not this page. -->

These descriptions are also in every warehouse, as the `comment` of `duckdb_views()` and `duckdb_columns()`.
Geographic codes are text. The values of race, sex and relationship are listed under [persons](#persons), and
those of status and method under [blocks](#blocks). The [glossary](glossary.md) explains the other terms.

| Schema | Holds |
| --- | --- |
| `main`, the default | Each county's latest published run. `runs` and `quality_checks` list every run. |
| `all_runs` | The other relations of `main`, for every published run |
| `first_pass` | {first_pass}, for the first pass of reweighted runs |
| `run_store` | Private tables, which may change in any version |
"""


def dictionary_page(warehouse: Path) -> str:
    opening = _OPENING.format(first_pass=", ".join(f"`{name}`" for name in PUBLISHED["first_pass"]))
    with reading(warehouse) as db:
        return "\n".join(
            [opening, *(_section(db, name) for name in dict.fromkeys(_FIRST + PUBLISHED["main"]))]
        )


def _section(db: Connection, name: str) -> str:
    here = "database_name = current_database() and schema_name = 'main'"
    about = one(db, f"select comment from duckdb_views() where {here} and view_name = ?", [name])
    columns = db.execute(
        f"select column_name, data_type, comment from duckdb_columns() where {here} and table_name = ?"
        " order by column_index",
        [name],
    ).fetchall()
    rows = [f"| `{column}` | {_short(kind)} | {comment} |" for column, kind, comment in columns]
    return "\n".join(
        [f"## {name}", "", about, "", "| Column | Type | Meaning |", "| --- | --- | --- |", *rows, ""]
    )


def _short(kind: str) -> str:
    return "list of structs" if kind.startswith("STRUCT") else kind.lower()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with changing(Path(folder) / "empty.duckdb"):
            pass
        print(dictionary_page(Path(folder) / "empty.duckdb"), end="")
