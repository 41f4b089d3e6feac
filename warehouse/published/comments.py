"""Put the comments of `sql/dictionary.csv` on a warehouse's relations and columns.

A row with no column describes the relation. One with no relation is the default for columns of that name,
and a protected relation has the comments of the one that it protects.
"""

import csv
import functools
from collections.abc import Mapping, Sequence
from importlib.resources import files

from blocksynth.warehouse.statements import Connection, literal

PRIVATE = "Private to blocksynth, and may change in any version. Query the views of the schema main."
SCHEMA_NOTES = {
    "all_runs": "Holds every published run, shown or not, so filter by run_id.",
    "first_pass": "Holds the first pass of reweighted runs.",
}


@functools.cache
def _dictionary() -> dict[tuple[str, str], str]:
    lines = (files("blocksynth.sql") / "dictionary.csv").read_text(encoding="utf-8").splitlines()
    return {(row["relation"], row["column"]): row["comment"] for row in csv.DictReader(lines)}


def add_comments(db: Connection, published: Mapping[str, Sequence[str]]) -> None:
    """`published` lists each schema's views."""
    known, statements = _dictionary(), []
    relations = db.execute(
        "select table_schema, table_name, table_type, list(column_name)"
        " from information_schema.tables"
        " inner join information_schema.columns using (table_catalog, table_schema, table_name)"
        " where table_catalog = current_database() group by all"
    ).fetchall()
    for schema, name, kind, columns in relations:
        if schema == "run_store" and name.isidentifier():
            target = f"{'view' if kind == 'VIEW' else 'table'} run_store.{name}"
            statements.append(f"comment on {target} is {literal(PRIVATE)}")
        elif name in published.get(schema, ()):
            if text := known.get((name, "")):
                text = f"{text} {SCHEMA_NOTES.get(schema, '')}".strip()
                statements.append(f"comment on view {schema}.{name} is {literal(text)}")
            original = name.removeprefix("protected_")
            statements += [
                f'comment on column {schema}.{name}."{column}" is {literal(text)}'
                for column in columns
                if (
                    text := known.get((name, column))
                    or known.get((original, column))
                    or known.get(("", column))
                )
            ]
    # In one transaction, or each of several hundred statements would wait for the disk.
    db.execute(";".join(["begin", *statements, "commit"]))
