"""Find the runs of a warehouse that lack a protection, and store the protection's rows."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl
import pyarrow as pa

import blocksynth
from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.exports.reading import keep_join_order
from blocksynth.warehouse.options import memory_limit
from blocksynth.warehouse.protection.request import ProtectRequest
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.published.runs import CheckResult
from blocksynth.warehouse.statements import Connection, insert_row, literal, records, render

_TABLE_OF = {"swap": "moves", "topdown": "protected_counts"}


class Settings(NamedTuple):
    """Everything that decides a protection's rows, apart from the run that is protected."""

    method: str
    rate: float | None
    rho: float | None
    seed: int
    points_digest: str | None
    version: str

    @classmethod
    def of(cls, request: ProtectRequest, points: pl.DataFrame | None) -> "Settings":
        digest = None if points is None else hashlib.sha256(points.write_csv().encode()).hexdigest()
        return cls(request.method, request.rate, request.rho, request.seed, digest, blocksynth.__version__)

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()[:16]

    def __str__(self) -> str:
        amount = f"rate {self.rate:g}" if self.method == "swap" else f"rho {self.rho:g}"
        return f"{self.method}, {amount}, seed {self.seed}"


class ShownRun(NamedTuple):
    """A run, with the counties for which it is the latest run. Those counties are protected together."""

    run_id: int
    state: str
    counties: list[str]
    replicates: int
    is_whole_state: bool


class Replicate(NamedTuple):
    """One replicate of one run, under one protection. The SQL of protections takes these as arguments."""

    protection: str
    run_id: int
    replicate: int
    is_whole_state: bool


def replicates_of(protection: str, run: ShownRun) -> list[Replicate]:
    numbers = range(1, run.replicates + 1)
    return [Replicate(protection, run.run_id, number, run.is_whole_state) for number in numbers]


def prepare(db: Connection, folder: Path) -> None:
    """Give the connection the memory limit of a run, and let it write temporary files in `folder`.

    Raises BlocksynthError if one of the user's own tables or views has a name that protections need.
    """
    theirs = sorted(layout.users_own(db))
    if taken := ", ".join(f"{schema}.{name}" for schema, name in theirs if name != "departures"):
        raise BlocksynthError(f"Protections need the name {taken}, which is a relation of yours. Rename it.")
    keep_join_order(db)
    db.execute(f"set temp_directory = {literal(folder / 'spill')}")
    db.execute(f"set memory_limit = {literal(memory_limit())}")


def shown_runs(db: Connection) -> list[ShownRun]:
    if found := [ShownRun(**row) for row in records(db, render("protection/shown_runs"))]:
        return found
    raise BlocksynthError("The warehouse has no published run. Make one with `blocksynth run`.")


def stored_settings(db: Connection, name: str) -> Settings | None:
    found = records(db, f"select {', '.join(Settings._fields)} from protections where protection = ?", [name])
    return Settings(**found[0]) if found else None


def runs_to_protect(db: Connection, name: str, settings: Settings) -> list[ShownRun]:
    """The shown runs that do not yet have a protection of this name with these settings."""
    query = "select run_id, counties from run_store.protections where protection = ?"
    done = db.execute(query, [name]).fetchall() if stored_settings(db, name) == settings else []
    return [run for run in shown_runs(db) if (run.run_id, run.counties) not in done]


def stage_of(name: str) -> str:
    """The `stage` of a protection's rows in `quality_checks`. It has the name, to keep the key unique."""
    return f"protection {name}"


def begin_protection(db: Connection, name: str, settings: Settings, runs: list[ShownRun]) -> None:
    """Record the runs as protected, and delete the rows that the new ones replace.

    Those are the rows stored under this name for these runs, or for all runs if the settings have changed.
    """
    if runs != runs_to_protect(db, name, settings):
        raise BlocksynthError(
            "Another program changed the warehouse's runs meanwhile. Run the command again."
        )
    outdated = "list_contains($2, run_id) or $3"
    which = [[run.run_id for run in runs], stored_settings(db, name) != settings]
    for table in layout.PROTECTION_TABLES:
        db.execute(f"delete from run_store.{table} where protection = $1 and ({outdated})", [name, *which])
    db.execute(f"delete from run_store.checks where stage = $1 and ({outdated})", [stage_of(name), *which])
    for run in runs:
        top = "state" if run.is_whole_state else "county"
        row = {
            "run_id": run.run_id,
            "protection": name,
            **settings._asdict(),
            "counties": run.counties,
            "starts_from": top if settings.method == "topdown" else None,
            "finished_at": datetime.now(UTC).replace(tzinfo=None),
        }
        insert_row(db, "run_store.protections", row)


def add_rows(db: Connection, method: str, replicate: Replicate, rows: pa.Table) -> None:
    """Store one replicate's rows, as made by `swap_rows` or `histogram_rows` in `replicates.py`."""
    table = _TABLE_OF[method]
    db.register("incoming", rows)
    db.execute(
        f"insert into run_store.{table} by name select ? as protection, ? as run_id, ? as replicate, *"
        f" from ({render(f'protection/{table}', **replicate._asdict())})",
        [replicate.protection, replicate.run_id, replicate.replicate],
    )
    db.unregister("incoming")


def add_checks(db: Connection, name: str, run: ShownRun, checks: list[CheckResult]) -> None:
    for check in checks:
        insert_row(db, "run_store.checks", {"run_id": run.run_id, **check._asdict(), "stage": stage_of(name)})
