"""Runs in a warehouse: record, publish, find and drop them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import blocksynth
from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.options import Options
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.published.file import HeldByCaller, WarehouseBusy, changing, peeking
from blocksynth.warehouse.statements import Connection, insert_row, one, render

if TYPE_CHECKING:
    from blocksynth.warehouse.catalogue.plan import Plan


class CheckResult(NamedTuple):
    """A row of `quality_checks`."""

    stage: str
    name: str
    severity: str
    passed: bool
    observed: float | None
    expected: str
    detail: str | None


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass
class RunRecord:
    """What is kept of a run whether or not it is published."""

    options: Options
    inputs: list[dict[str, str]]
    fingerprint: str
    state: str | None
    forced: bool = False
    plan: "Plan | None" = None
    notes: list[str] = field(default_factory=list)
    checks: list[CheckResult] = field(default_factory=list)
    stage_seconds: dict[str, float] = field(default_factory=dict)
    started_at: datetime = field(default_factory=_now)


def _add_record(db: Connection, record: RunRecord, error: str | None) -> int:
    run_id = one(db, "update run_store.format set last_run_id = last_run_id + 1 returning last_run_id")
    row: dict[str, Any] = {
        "run_id": run_id,
        "state": record.state,
        "status": "published" if error is None else "failed",
        "error": error,
        "version": blocksynth.__version__,
        "inputs": record.inputs,
        "fingerprint": record.fingerprint,
        "notes": record.notes,
        "stage_seconds": {"key": list(record.stage_seconds), "value": list(record.stage_seconds.values())},
        "started_at": record.started_at,
        "finished_at": _now(),
        **{
            name: record.plan and getattr(record.plan, name)
            for name in ("product", "year", "matched", "left_free")
        },
    }
    insert_row(db, "run_store.runs", row)
    insert_row(db, "run_store.options", {"run_id": run_id, **record.options.as_row()})
    for check in record.checks:
        insert_row(db, "run_store.checks", {"run_id": run_id, **check._asdict()})
    return run_id


def publish(
    staged: Connection, record: RunRecord, warehouse: Path, wait: float, on_wait: Callable[[str], None]
) -> int:
    """Add the run that `staged` has assembled to the warehouse, in one step. Returns its id."""
    with changing(warehouse, wait=wait, on_wait=on_wait) as db:
        # A writer may have kept this from being seen when the run began.
        if not record.forced and (shown := _same_run(db, record)):
            return shown[0]
        if record.plan:
            _refuse_other_year(db, warehouse, record.plan.year)
        db.begin()
        run_id = _add_record(db, record, None)
        for table in layout.ROW_TABLES:
            db.register("staged", staged.sql(f"select * from assemble.{table}").to_arrow_reader(500_000))
            db.execute(
                f"insert into run_store.{table} by name select * replace (? as run_id) from staged", [run_id]
            )
        db.commit()
    return run_id


def refuse_other_year(warehouse: Path, year: int) -> None:
    """Before any time is spent on the run. Publishing looks again, in case the file is busy now."""
    if warehouse.exists() and warehouse.stat().st_size:
        with suppress(WarehouseBusy), peeking(warehouse) as (db, version):
            if version is not None:
                _refuse_other_year(db, warehouse, year, "2010" if version == 1 else "year")


def _refuse_other_year(db: Connection, warehouse: Path, year: int, column: str = "year") -> None:
    held = f"select min({column}) from run_store.runs where status = 'published' and {column} != ?"
    if other := one(db, held, [year]):
        raise BlocksynthError(
            f"{warehouse} holds blocks of {other}, and these tables are of {year}. Blocks were redrawn,"
            f" so like GEOIDs name different places. Give {year} a --warehouse of its own."
        )


def record_failure(
    record: RunRecord, error: str, warehouse: Path, wait: float, on_wait: Callable[[str], None]
) -> None:
    with changing(warehouse, wait=wait, on_wait=on_wait) as db:
        _add_record(db, record, error.encode(errors="replace").decode())


def _same_run(db: Connection, record: RunRecord) -> tuple[int, str] | None:
    run_id = one(db, render("queries/same_run"), [record.fingerprint, record.state])
    if run_id is None:
        return None
    return run_id, one(db, "select state from run_store.runs where run_id = ?", [run_id])


def find_shown_run(warehouse: Path, record: RunRecord) -> tuple[int, str] | None:
    """The id and state of the run with this fingerprint, if all its counties still show it.

    Raises if the file could never take a run, or the caller holds it, so that no time is spent on one.
    """
    if not warehouse.exists() or warehouse.stat().st_size == 0:
        return None
    try:
        with peeking(warehouse) as (db, version):
            if version is None:
                layout.refuse_clashes(db, warehouse)
            if version != layout.FORMAT_VERSION:
                return None
            return _same_run(db, record)
    except HeldByCaller:
        raise
    except WarehouseBusy:
        return None


def drop_run(warehouse: Path, run_id: int, wait: float, on_wait: Callable[[str], None]) -> None:
    """Remove a run and give back its space. Its counties show their previous run again."""
    with changing(warehouse, wait=wait, on_wait=on_wait, compact=True) as db:
        if (run_id,) not in db.execute("select run_id from run_store.runs").fetchall():
            raise BlocksynthError(
                f"{warehouse} has no run {run_id}. `blocksynth runs` lists those that it has."
            )
        for table in layout.RUN_TABLES:
            db.execute(f"delete from run_store.{table} where run_id = ?", [run_id])
