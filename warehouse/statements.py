"""Run the files of `sql/`.

They are Jinja templates, filled only from the project's own data files. Anything from a user is bound
as a parameter, or passes through `literal`.
"""

import functools
from pathlib import Path
from typing import Any

import duckdb
import jinja2

from blocksynth._codes import GQ_TYPES, RACES, RELATIONSHIPS, RELATIVES, SEXES, TENURES
from blocksynth.warehouse import interrupts
from blocksynth.warehouse.limits import MAX_HOUSEHOLD_SIZE

Connection = duckdb.DuckDBPyConnection

# The first and last character of each part of a block's 15-digit GEOID.
_GEOID_PARTS = {
    "state": (1, 2),
    "county": (3, 5),
    "tract": (6, 11),
    "block_group": (12, 12),
    "block": (12, 15),
}


def connect(**settings: Any) -> Connection:
    """A database of its own in memory, which never fetches an extension, and which Ctrl-C interrupts."""
    db = duckdb.connect(
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False, **settings}
    )
    # In a notebook that lacks ipywidgets the bar is off, and DuckDB refuses even to switch it off.
    if one(db, "select current_setting('enable_progress_bar')"):
        db.execute("set enable_progress_bar = false")
    interrupts.connections.add(db)
    return db


def literal(text: str | Path) -> str:
    """Text as an SQL string, for the few statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def geoid_part(geoid: str, part: str) -> str:
    """SQL for one part of the GEOID in this column, such as the county's three digits."""
    first, last = _GEOID_PARTS[part]
    return f"{geoid}[{first}:{last}]"


def geoid_prefix(geoid: str, level: str) -> str:
    """SQL for the GEOID of the larger area that a block lies in, such as its tract's eleven digits."""
    return f"{geoid}[1:{_GEOID_PARTS[level][1]}]"


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("blocksynth.sql", ""), undefined=jinja2.StrictUndefined
    )
    environment.globals.update(
        races=list(RACES),
        relatives=list(RELATIVES),
        relationships=list(RELATIONSHIPS),
        sexes=list(SEXES),
        tenures=list(TENURES),
        gq_types=list(GQ_TYPES),
        largest_household=MAX_HOUSEHOLD_SIZE,
        literal=literal,
        geoid_part=geoid_part,
        geoid_prefix=geoid_prefix,
    )
    macros = environment.get_template("catalogue/macros.jinja").module
    environment.globals.update(
        {name: getattr(macros, name) for name in ("cell_number", "derived_columns", "as_enum")}
    )
    return environment


def render(file: str, **context: Any) -> str:
    """The text of a file of `sql/`, named without `.sql` if it has that ending."""
    return _templates().get_template(file if "." in file else f"{file}.sql").render(context)


def one(db: Connection, sql: str, parameters: list[Any] | None = None) -> Any:
    """The first value of a query's result, or None if it has no rows."""
    rows = db.execute(sql, parameters).fetchall()
    return rows[0][0] if rows else None


def records(db: Connection, sql: str, parameters: list[Any] | None = None) -> list[dict[str, Any]]:
    result = db.execute(sql, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def insert_row(db: Connection, table: str, row: dict[str, Any]) -> None:
    db.execute(
        f"insert into {table} ({', '.join(row)}) values ({', '.join('?' * len(row))})", list(row.values())
    )
