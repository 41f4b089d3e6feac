"""How a protection changes the result of a user's query.

The query runs twice on each replicate: before the protection and after it. These are called the two sides.
It runs in a separate in-memory database, whose views show one side of one replicate and nothing else that a
protection could have changed. Otherwise a query could read the unprotected rows under another name, such as
`all_runs.persons`, and wrongly show a bias of 0.
"""

import re
import uuid
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import duckdb

from blocksynth.errors import BlocksynthError, UsageError
from blocksynth.warehouse.exports.printing import NUMBER
from blocksynth.warehouse.exports.reading import (
    Columns,
    columns_of,
    enclosed,
    fetch_result,
    find_source,
    method_of,
    querying,
    quoted,
    reason_for,
    tokens,
)
from blocksynth.warehouse.options import DEFAULT_WAREHOUSE, as_list, require
from blocksynth.warehouse.statements import Connection, literal, one, records, render

_RESULT = ("statistic", "before", "after", "bias", "standard_error", "rmse")
_KEPT_BY_TOPDOWN = (
    "run_id, year, geoid, state, county, race, is_hispanic, is_adult, in_group_quarters, gq_type"
)
_CHANGED_BY_TOPDOWN = "population, households, group_quarters"
_KEEPS = {
    "swap": "After swapping, a query can read persons, households, blocks and your own tables.",
    "topdown": f"TopDown keeps no households, and of persons only {_KEPT_BY_TOPDOWN}. A query can read those,"
    f" your own tables, and blocks without {_CHANGED_BY_TOPDOWN}. Swapping keeps the rest.",
}


class Comparison(NamedTuple):
    """`sql` selects the result. It works only on the connection that was given to `compare`."""

    sql: str
    notes: list[str]


def bias(
    query: str,
    protection: str,
    warehouse: Path | str = DEFAULT_WAREHOUSE,
    *,
    by: Sequence[str] | str | None = None,
    missing_as_zero: bool = False,
    format: Literal["polars", "arrow"] = "polars",
) -> Any:
    """Measure how much disclosure avoidance changes the statistics that a query computes.

    The query is run on each replicate, before and after the protection, and the differences are summarised
    over the replicates. Anything that had to be left out of the comparison is reported as a Python warning.

    Args:
        query: One SQL query that reads `persons` or `households`. It may also read `blocks` and your own
            tables. Its columns that are not numbers are the keys, which identify a row, such as a tract. Its
            numeric columns are the statistics. TopDown keeps no households, and only a few columns of
            `persons`: docs/disclosure.md lists them.
        protection: The name under which `protect` stored the protection, such as `swap` or `topdown`.
        warehouse: The DuckDB file that holds the runs and the protection.
        by: Numeric columns of the query that are keys and not statistics, such as a district's number.
        missing_as_zero: Whether to count a missing value as 0, as when TopDown empties a block and the query
            has no row for it. This is right for counts. By default, a key is left out of each replicate in
            which it has no value before the protection or none after it.
        format: The library whose table to return: `polars` or `arrow`.

    Returns:
        A Polars DataFrame or an Arrow Table with a row for each key and statistic. After the keys come
        `statistic` (the name of the query's column), `before` and `after` (its means over the replicates),
        `bias` (the mean of after minus before), `standard_error` (of the bias; null with one replicate) and
        `rmse` (the root mean square of after minus before).

    Raises:
        UsageError: The query is not valid, reads something that the protection does not keep, has no
            statistic or has several rows for one key, or another argument is not valid.
        BlocksynthError: The warehouse or the protection does not exist, later runs have replaced all that
            were protected, or the query failed while running.
    """
    require(format in ("polars", "arrow"), f"format must be 'polars' or 'arrow', not {format!r}")
    with querying(warehouse) as db:
        comparison = compare(db, query, protection, as_list(by), missing_as_zero)
        for note in comparison.notes:
            warnings.warn(note, stacklevel=2)
        return fetch_result(db, comparison.sql, format)


def compare(
    db: Connection, text: str, protection: str, by: Sequence[str], missing_as_zero: bool
) -> Comparison:
    method = method_of(db, protection)
    counties, replicates, notes = _coverage(db, protection)
    query = find_source(db, text).sql
    # Check the query against the whole warehouse first. Otherwise a misspelt column would be reported as one
    # that the protection does not keep.
    columns_of(db, query)
    notes += _check_use_of_replicate(query)
    sandbox = _Sandbox(db, protection, method, counties)
    keys, statistics = _split(sandbox.checked_columns(query), by)
    # The keys are packed into one struct. It has a constant field too, because a struct cannot be empty.
    key = "".join(f", k{at} := {quoted(name)}" for at, name in enumerate(keys))
    numbers = ", ".join(f"{quoted(name)}::double" for name in statistics)
    rows = f"struct_pack(one := 1{key}) as key, [{numbers}] as numbers from {enclosed(query)}"
    db.execute("create schema run_store")  # the one schema that cannot hold a user's table
    db.execute(f"create table run_store.results as select '' as side, 0 as replicate, {rows} limit 0")
    for replicate in range(1, replicates + 1):
        for side in ("before", "after"):
            sandbox.show(side, replicate)
            db.execute(f"insert into run_store.results select '{side}', {replicate}, {rows}")
    notes += _pair_up(db, statistics, replicates, missing_as_zero)
    named = "".join(f"key.k{at} as {quoted(name)}, " for at, name in enumerate(keys))
    summary = render("protection/bias", statistics=statistics)
    return Comparison(f"select {named}* exclude (key) from ({summary})", notes)


def _coverage(db: Connection, protection: str) -> tuple[list[str], int, list[str]]:
    """The counties whose latest run is protected, how many replicates all of them have, and any notes."""
    shown = records(db, render("protection/coverage"), [protection])
    covered, notes = [row for row in shown if row["is_covered"]], []
    remedy = "Run the same `blocksynth protect` again."
    if not covered:
        raise BlocksynthError(
            f"The protection {protection!r} covers only runs that are no longer shown. {remedy}"
        )
    if unprotected := [row["county"] for row in shown if not row["is_covered"]]:
        listed = ", ".join(unprotected[:5]) + f" and {len(unprotected) - 5:,} more" * (len(unprotected) > 5)
        notes.append(
            f"These counties are left out, since their shown run is not protected: {listed}. {remedy}"
        )
    fewest, most = (pick(row["replicates"] for row in covered) for pick in (min, max))
    if fewest < most:
        notes.append(f"Counties have {fewest} to {most} replicates, so those above {fewest} are left out.")
    if fewest == 1:
        notes.append("One replicate cannot give a standard error. For one, run with --replicates 5 or more.")
    return [row["county"] for row in covered], fewest, notes


def _check_use_of_replicate(query: str) -> list[str]:
    """Refuse a query that selects a replicate other than 1. Returns a note if it uses that column at all.

    The query sees every replicate numbered as 1, so it would find no rows, and therefore no bias.
    """
    words = [word for _, word in tokens(query)]
    chosen = re.findall(rb"\breplicate (?:=|in \() (\d+)", b" ".join(words))
    require(set(chosen) <= {b"1"}, "The query is run on each replicate in turn, so it cannot choose one.")
    return ["The query ran on each replicate in turn, and saw each as replicate 1."] * (b"replicate" in words)


class _Sandbox:
    """The in-memory database in which the user's query runs.

    It becomes the connection's default database. The warehouse gets a random alias, so no query can name it.
    """

    def __init__(self, db: Connection, protection: str, method: str, counties: list[str]) -> None:
        self.db, self.protection, self.method = db, protection, method
        self.relations = ("persons", "households") if method == "swap" else ("persons",)
        self.source = f"warehouse_{uuid.uuid4().hex}"
        self.covered = f"state || county in ({', '.join(map(literal, counties))})"
        own_tables = db.execute(
            "select schema_name, table_name from duckdb_tables()"
            " where database_name = current_database() and schema_name != 'run_store'"
        ).fetchall()
        # Otherwise DuckDB builds a join's hash table from all persons, instead of from the few swapped ones.
        db.execute("set disabled_optimizers = 'build_side_probe_side'")
        db.execute(f"use memory; alter database warehouse set alias to {self.source}")
        for schema, table in own_tables:
            name = f"{quoted(schema)}.{quoted(table)}"
            db.execute(f"create schema if not exists {quoted(schema)}")
            db.execute(f"create view {name} as from {self.source}.{name}")
        columns = "*" if method == "swap" else f"* exclude ({_CHANGED_BY_TOPDOWN})"
        db.execute(
            f"create view blocks as select {columns} from {self.source}.main.blocks where {self.covered}"
        )

    def show(self, side: str, replicate: int) -> None:
        """Point `persons` and `households` at one replicate, either "before" or "after" the protection.

        The replicate is renumbered as 1, so that a query written for replicate 1 works on each of them.
        """
        for name in self.relations:
            source, where = f"{self.source}.main.{name}", f"replicate = {replicate} and {self.covered}"
            kept = ", ".join(columns_of(self.db, f"from {source}"))
            if self.method == "topdown":
                kept = f"{_KEPT_BY_TOPDOWN}, replicate"
            if side == "after":
                source = f"{self.source}.main.protected_{name}"
                where += f" and protection = {literal(self.protection)}"
            rows = f"select {kept} from {source} where {where}"
            self.db.execute(
                f"create or replace view {name} as select * replace (1 as replicate) from ({rows})"
            )

    def checked_columns(self, query: str) -> Columns:
        """The query's columns. Raises UsageError unless it reads what the method keeps, and only that."""
        # `persons` and `households` do not exist yet, so a query that is already valid reads neither.
        needs_people = self._binding_error(query) is not None
        self.show("before", 1)
        if fault := self._binding_error(query):
            reason = reason_for(fault).partition("\n")[0]
            raise UsageError(
                f"The query needs what {self.protection!r} does not keep. {reason}\n{_KEEPS[self.method]}"
            )
        require(needs_people, f"The query must read {' or '.join(self.relations)}, or it can have no bias.")
        return columns_of(self.db, query)

    def _binding_error(self, query: str) -> duckdb.Error | None:
        try:
            columns_of(self.db, query)
        except (duckdb.BinderException, duckdb.CatalogException) as error:
            return error
        return None


def _split(columns: Columns, by: Sequence[str]) -> tuple[list[str], list[str]]:
    """The names of the query's columns, divided into keys and statistics."""
    known = [name.lower() for name in columns]
    for name in by:
        require(name.lower() in known, f"--by {name!r} is not a column of the query: {', '.join(columns)}")
    asked, names = {"run_id", *map(str.lower, by)}, [name for name in columns if name.lower() != "replicate"]
    keys = [name for name in names if name.lower() in asked or not NUMBER.fullmatch(columns[name])]
    require(len(keys) < len(names), "The query has no statistic. Select a number, such as count(*).")
    for name in keys:
        require(name.lower() not in _RESULT, f"The result has its own column {name}. Rename yours with AS.")
    return keys, [name for name in names if name not in keys]


def _pair_up(db: Connection, statistics: list[str], replicates: int, missing_as_zero: bool) -> list[str]:
    """Create `run_store.pairs`, which has each value before and after the protection. Returns notes."""
    require(
        not one(
            db, "select true from run_store.results group by side, replicate, key having count(*) > 1 limit 1"
        ),
        "The query gives several rows for one key, so before cannot be paired with after. Its keys are the"
        " columns that are not numbers: name each numeric key in --by, or aggregate with GROUP BY.",
    )
    pairs = render(
        "protection/pairs",
        statistics=statistics,
        shared_replicates=replicates,
        missing_as_zero=missing_as_zero,
    )
    db.execute(f"create table run_store.pairs as {pairs}")
    lacking = one(
        db, "select count(distinct key) from run_store.pairs where (before is null) != (after is null)"
    )
    if not lacking:
        return []
    return [
        f"{lacking:,} key{'s' * (lacking > 1)} left out of the replicates that lack a value before or after."
        " For counts, --missing-as-zero takes a missing value as 0."
    ]
