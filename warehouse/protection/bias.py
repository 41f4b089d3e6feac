"""How a protection changes the result of a user's query.

The query runs in a catalogue of its own, which holds one side of one replicate and nothing else that a
protection could have changed. So it cannot reach unprotected rows by another name, and show a bias of 0.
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
    """`sql` gives the result, on the connection that made it."""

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
    """A query's statistics before and after a protection, with bias, standard error and RMSE over replicates.

    The query reads `persons` or `households`. Its keys are the columns that are not numbers and those in
    `by`. The result is a Polars frame or an Arrow table, and what `blocksynth bias` notes is a warning here.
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
    # Bound once in the warehouse itself, so that a plain mistake is not blamed on the method.
    columns_of(db, query)
    notes += _on_replicates(query)
    sandbox = _Sandbox(db, protection, method, counties)
    keys, statistics = _split(sandbox.admit(query), by)
    # The constant keeps the key a struct when the query has none.
    key = "".join(f", k{at} := {quoted(name)}" for at, name in enumerate(keys))
    numbers = ", ".join(f"{quoted(name)}::double" for name in statistics)
    rows = f"struct_pack(one := 1{key}) as key, [{numbers}] as numbers from {enclosed(query)}"
    db.execute("create schema run_store")  # a name that none of the user's tables is under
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
    """The shown counties that are protected, the replicates that they all have, and notes on the others."""
    shown = records(db, render("protection/coverage"), [protection])
    covered, notes = [row for row in shown if row["is_covered"]], []
    cure = "Run the same `blocksynth protect` again."
    if not covered:
        raise BlocksynthError(f"The protection {protection!r} is of runs that are no longer shown. {cure}")
    if bare := [row["county"] for row in shown if not row["is_covered"]]:
        listed = ", ".join(bare[:5]) + f" and {len(bare) - 5:,} more" * (len(bare) > 5)
        notes.append(f"These counties are left out, since their shown run is not protected: {listed}. {cure}")
    fewest, most = (pick(row["replicates"] for row in covered) for pick in (min, max))
    if fewest < most:
        notes.append(f"Counties have {fewest} to {most} replicates, so those above {fewest} are left out.")
    if fewest == 1:
        notes.append("One replicate cannot give a standard error. For one, run with --replicates 5 or more.")
    return [row["county"] for row in covered], fewest, notes


def _on_replicates(query: str) -> list[str]:
    """A query that picks another replicate than 1 would find nobody on either side, and so no bias."""
    words = [word for _, word in tokens(query)]
    chosen = re.findall(rb"\breplicate (?:=|in \() (\d+)", b" ".join(words))
    require(set(chosen) <= {b"1"}, "The query is run on each replicate in turn, so it cannot choose one.")
    return ["The query ran on each replicate in turn, and saw each as replicate 1."] * (b"replicate" in words)


class _Sandbox:
    """The connection's own catalogue, made the default. The warehouse takes a name that no query has."""

    def __init__(self, db: Connection, protection: str, method: str, counties: list[str]) -> None:
        self.db, self.protection, self.method = db, protection, method
        self.relations = ("persons", "households") if method == "swap" else ("persons",)
        self.source = f"warehouse_{uuid.uuid4().hex}"
        self.covered = f"state || county in ({', '.join(map(literal, counties))})"
        own_tables = db.execute(
            "select schema_name, table_name from duckdb_tables()"
            " where database_name = current_database() and schema_name != 'run_store'"
        ).fetchall()
        # Or DuckDB would hash every person, to look the few moves up in them.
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
        """Every replicate is numbered 1, so that a query written for that one works on them all."""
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

    def admit(self, query: str) -> Columns:
        """The query's columns. Raises UsageError unless it reads what the method keeps, and only that."""
        needs_people = self._fault_in(query) is not None
        self.show("before", 1)
        if fault := self._fault_in(query):
            reason = reason_for(fault).partition("\n")[0]
            raise UsageError(
                f"The query needs what {self.protection!r} does not keep. {reason}\n{_KEEPS[self.method]}"
            )
        require(needs_people, f"The query must read {' or '.join(self.relations)}, or it can have no bias.")
        return columns_of(self.db, query)

    def _fault_in(self, query: str) -> duckdb.Error | None:
        try:
            columns_of(self.db, query)
        except (duckdb.BinderException, duckdb.CatalogException) as error:
            return error
        return None


def _split(columns: Columns, by: Sequence[str]) -> tuple[list[str], list[str]]:
    """The keys and the statistics."""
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
    """Set each value before beside the same after. Returns notes."""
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
        f"{lacking:,} key{'s' * (lacking > 1)} left out, in the replicates where one side has no value."
        " For counts, --missing-as-zero takes a missing value as 0."
    ]
