"""The layout of a warehouse: its stored tables, views, format version and migrations.

To change a stored table: edit its file in `sql/run_store/`, raise FORMAT_VERSION, and add the migration
from the version before. Views need none, since every write makes them anew.
"""

from collections.abc import Callable
from pathlib import Path

from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.published.comments import add_comments
from blocksynth.warehouse.statements import Connection, connect, one, render

FORMAT_VERSION = 3

# Every stored table but `format` has a run_id. A failed run has only its record.
RECORD_TABLES = ("runs", "options", "checks")
ROW_TABLES = (
    "controls",
    "counties",
    "blocks",
    "outcomes",
    "types",
    "donors",
    "donor_persons",
    "units",
    "draws",
    "departures",
    "pyramid",
    "table_cells",
    "table_fit",
    "table_misses",
    "tract_cells",
)
STUDY_TABLES = ("mixing_blocks", "mixing_chains", "solution_counts")
PROTECTION_TABLES = ("protections", "moves", "protected_counts")
RUN_TABLES = (*RECORD_TABLES, *ROW_TABLES, *STUDY_TABLES, *PROTECTION_TABLES)

_PASS_VIEWS = ("tvd", "multiracial_rates", "type_shares", "replicate_spread")
_RUN_VIEWS = (
    *("blocks", "block_outcomes", "households", "persons", "controls", "household_types", "departures"),
    *("table_fit", "table_misses"),
    *_PASS_VIEWS,
    "reweighted_distribution",
    *STUDY_TABLES,
    *("protected_households", "protected_persons"),
)
# For each schema that analysts use, its views in the order in which they can be made.
PUBLISHED = {
    "all_runs": _RUN_VIEWS,
    "main": ("runs", "quality_checks", *_RUN_VIEWS, "protections"),
    "first_pass": _PASS_VIEWS,
}


_SINCE_FORMAT_2 = ("departures", "protections", "protected_households", "protected_persons")
_SINCE_FORMAT_3 = ("table_fit", "table_misses")
_STORED_TABLES = ("format", *RUN_TABLES)


def _restate_tables(db: Connection) -> None:
    """Give the stored tables today's definitions. Their rows stay, with defaults or NULL in new columns."""
    with connect() as fresh:
        _create_tables(fresh)
        changed = [table for table in _STORED_TABLES if _columns(db, table) != _columns(fresh, table)]
    for table in changed:
        if existed := bool(_columns(db, table)):
            db.execute(f"alter table run_store.{table} rename to outdated")
        db.execute(render(f"run_store/{table}"))
        if existed:
            db.execute(f"insert into run_store.{table} by name select * from run_store.outdated")
            db.execute("drop table run_store.outdated")


def _columns(db: Connection, table: str) -> list[tuple[str, str, bool]]:
    return db.execute(
        "select column_name, data_type, is_nullable from duckdb_columns() where database_name ="
        " current_database() and schema_name = 'run_store' and table_name = ? order by column_index",
        [table],
    ).fetchall()


# MIGRATIONS[n] turns the stored tables of format n into those of format n + 1.
MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: _restate_tables, 2: _restate_tables}


def stored_version(db: Connection) -> int | None:
    """The format of the current database, or None if blocksynth has not written to it."""
    found = one(
        db,
        "select count(*) from duckdb_tables()"
        " where database_name = current_database() and schema_name = 'run_store' and table_name = 'format'",
    )
    return one(db, "select version from run_store.format") if found else None


def refuse_newer(version: int | None, path: Path) -> None:
    if version is not None and version > FORMAT_VERSION:
        raise BlocksynthError(
            f"{path} is in warehouse format {version}, and this blocksynth knows formats up to"
            f" {FORMAT_VERSION}. Upgrade blocksynth, or give another --warehouse. The file is unchanged."
        )


def bring_up_to_date(db: Connection, path: Path) -> None:
    """Create the layout in the current database, or migrate the one there."""
    version = stored_version(db)
    refuse_newer(version, path)
    if version is None:
        refuse_clashes(db, path)
        _create_tables(db)
    else:
        for old in range(version, FORMAT_VERSION):
            MIGRATIONS[old](db)
        db.execute("update run_store.format set version = ?", [FORMAT_VERSION])
    _create_views(db)


def finish_file(db: Connection) -> None:
    """The last change to a file, which makes it fit for other programs to read."""
    for table in RECORD_TABLES:
        _keep_lists_readable(db, table)
    add_comments(db, _our_views(db))


def _keep_lists_readable(db: Connection, table: str) -> None:
    """DuckDB 1.0 cannot read a column of lists that a later version stored with no element in any row.

    So the table is written anew with one more row, whose lists each hold a NULL. That row is then deleted,
    which hides it from every query and leaves its elements in the file.
    """
    fillers = [
        f"{'[null]' if kind.endswith('[]') else 'map([0], [null])'} as {name}"
        for name, kind, _ in _columns(db, table)
        if kind.endswith("[]") or kind.startswith("MAP")
    ]
    if fillers:
        definition = one(
            db,
            "select sql from duckdb_tables()"
            " where database_name = current_database() and schema_name = 'run_store' and table_name = ?",
            [table],
        )
        db.execute(f"create or replace temp table kept as from run_store.{table}")
        db.execute(f"drop table run_store.{table}")
        db.execute(definition)
        filler = f"select * replace (-1 as run_id, {', '.join(fillers)}) from kept limit 1"
        db.execute(f"insert into run_store.{table} from kept union all ({filler})")
        db.execute(f"delete from run_store.{table} where run_id = -1")


def refuse_clashes(db: Connection, path: Path) -> None:
    """Someone's own database can become a warehouse, unless that would replace something of theirs."""
    theirs = db.execute(
        "select table_schema, table_name from information_schema.tables"
        " where table_catalog = current_database()"
    ).fetchall()
    clashes = [
        f"{schema}.{name}"
        for schema, name in theirs
        if schema == "run_store" or name.lower() in set(PUBLISHED.get(schema, ())) - set(_SINCE_FORMAT_3)
    ]
    if clashes:
        raise BlocksynthError(
            f"{path} is not a blocksynth warehouse, and already has {', '.join(clashes)}."
            " Give another --warehouse, or rename them. The file is unchanged."
        )


def _create_tables(db: Connection) -> None:
    db.execute("create schema if not exists run_store")
    for table in _STORED_TABLES:
        db.execute(render(f"run_store/{table}"))
    db.execute("insert into run_store.format values (?, 0)", [FORMAT_VERSION])


def users_own(db: Connection) -> set[tuple[str, str]]:
    """The user's relations with names that later formats gave to our views. Theirs stay in place of ours."""
    found = db.execute(
        "select table_schema, lower(table_name) from information_schema.tables"
        " where table_catalog = current_database() and lower(table_name) in ?"
        " except select schema_name, view_name from duckdb_views()"
        " where database_name = current_database() and contains(sql, 'run_store.')",
        [[*_SINCE_FORMAT_2, *_SINCE_FORMAT_3]],
    )
    return {(schema, name) for schema, name in found.fetchall() if name in PUBLISHED.get(schema, ())}


def _our_views(db: Connection) -> dict[str, tuple[str, ...]]:
    theirs = users_own(db)
    return {
        schema: tuple(name for name in names if (schema, name) not in theirs)
        for schema, names in PUBLISHED.items()
    }


def _create_views(db: Connection) -> None:
    for name in ("shown_counties", "shown_blocks", "protected_counties", "profiles", "profile_shares"):
        _create_view(db, "run_store", name)
    for schema, names in _our_views(db).items():
        db.execute(f"create schema if not exists {schema}")
        for name in names:
            _create_view(db, schema, name)


def _create_view(db: Connection, schema: str, name: str) -> None:
    prefix = "run_store.shown_" if schema == "main" else "run_store."
    query = render(
        f"views/{name}",
        schema=schema,
        counties=f"{prefix}counties",
        blocks=f"{prefix}blocks",
        first_pass=str(schema == "first_pass").lower(),
    )
    db.execute(f"create or replace view {schema}.{name} as {query}")


def preview(db: Connection) -> None:
    """Show an assembled run through the very views that analysts will query, for the last gate to read."""
    db.execute("create schema run_store")
    for table in ("options", *ROW_TABLES):
        db.execute(f"create view run_store.{table} as select * from assemble.{table}")
    for name in ("shown_counties", "shown_blocks"):
        _create_view(db, "run_store", name)
    for name in ("blocks", "households", "persons", "departures"):
        _create_view(db, "main", name)
