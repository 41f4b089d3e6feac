"""Open a warehouse to read it, or change it in one step.

The file is never written in place. A change is made to a copy, which then takes the file's name, so a
crash leaves the old file whole and readers neither block a writer nor see half a run.
"""

import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
import psutil
from filelock import FileLock

from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.options import DEFAULT_WAIT_SECONDS
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.statements import Connection, connect, literal, one

# Clients from DuckDB 1.0 on can open this storage version.
_WRITE = "(storage_version 'v1.0.0')"


class WarehouseBusy(BlocksynthError):
    """Another program holds the warehouse open for writing."""


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{ending}")


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _attach_read_only(db: Connection, path: Path) -> None:
    try:
        db.execute(f"attach {literal(path)} as warehouse (read_only, type duckdb)")
    except duckdb.Error as error:
        if holder := re.search(r"lock is held in (.*?\(PID \d+\)(?: by user [^\s.]+)?)", str(error)):
            raise WarehouseBusy(f"{path} is held for writing by {holder[1]}.") from None
        if "Could not set lock" in str(error):
            raise WarehouseBusy(f"{path} is held for writing by another program.") from None
        raise BlocksynthError(
            f"{path} cannot be opened as a DuckDB file; give another --warehouse. {error}"
        ) from None
    db.execute("use warehouse")


@contextmanager
def peeking(path: Path) -> Iterator[tuple[Connection, int | None]]:
    """An existing DuckDB file as it is, read-only, and its format. A newer format is refused."""
    _refuse_own_writer(path)
    with connect() as db:
        _attach_read_only(db, path)
        version = layout.stored_version(db)
        layout.refuse_newer(version, path)
        yield db, version


def require_warehouse(warehouse: Path | str) -> Path:
    path = Path(warehouse).resolve()
    if not path.is_file():
        raise BlocksynthError(
            f"There is no warehouse at {path}."
            " Make one with `blocksynth run` or `blocksynth demo`, or give --warehouse."
        )
    return path


@contextmanager
def reading(warehouse: Path | str) -> Iterator[Connection]:
    """A read-only connection to the warehouse as last published. An older format is migrated first."""
    path = require_warehouse(warehouse)
    try:
        with peeking(path) as (db, version):
            if version is None:
                raise BlocksynthError(f"{path} is not a blocksynth warehouse. Give another --warehouse.")
            if version == layout.FORMAT_VERSION:
                yield db
                return
    except WarehouseBusy as busy:
        raise WarehouseBusy(f"{busy} Close it there, or open it read-only, and try again.") from None
    with changing(path):
        pass
    with peeking(path) as (db, _):
        yield db


@contextmanager
def changing(
    warehouse: Path | str,
    *,
    wait: float = DEFAULT_WAIT_SECONDS,
    on_wait: Callable[[str], None] = lambda message: None,
    compact: bool = False,
) -> Iterator[Connection]:
    """A connection to an up-to-date copy of the warehouse, which replaces it if the block ends well.

    `compact` rewrites the copy, to give back the space of deleted rows.
    """
    path = Path(warehouse).resolve()
    draft, packed = _beside(path, "next"), _beside(path, "packed")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(_beside(path, "lock")), ExitStack() as held:
            _remove(draft, packed)
            held.callback(_remove, draft, packed)
            _copy_under_lock(path, draft, held, wait, on_wait)
            with connect(temp_directory=str(_beside(path, "spill"))) as db:
                db.execute(f"attach {literal(draft)} as warehouse {'' if draft.exists() else _WRITE}")
                db.execute("use warehouse")
                layout.bring_up_to_date(db, path)
                yield db
                if compact:
                    _copy_database(db, packed)
                db.execute("checkpoint warehouse")
            _replace(packed if compact else draft, path)
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise BlocksynthError(
            f"Could not write {path}: {error}\n"
            "It is as it was. Check the folder's free space and permissions, then try again."
        ) from error


def _copy_under_lock(
    path: Path, draft: Path, held: ExitStack, wait: float, on_wait: Callable[[str], None]
) -> None:
    """Copy the file, and keep other writers out until `held` closes, so that no commit of theirs is lost."""
    if not path.exists() or path.stat().st_size == 0:
        return
    deadline, told = time.monotonic() + wait, False
    while True:
        try:
            _settle_log(path)
            held.enter_context(peeking(path))
            break
        except WarehouseBusy as busy:
            if time.monotonic() >= deadline:
                raise WarehouseBusy(f"{busy} Close it there, or open it read-only, and try again.") from None
            if not told:
                on_wait(f"{busy} Waiting up to {wait:g} seconds.")
            told = True
            time.sleep(0.25)
    # Closing any handle on a file drops the process's lock on it, so this one stays open too.
    source = held.enter_context(path.open("rb"))
    with draft.open("wb") as copy:
        shutil.copyfileobj(source, copy, 2**20)
    # Readers kept the log from being settled, so DuckDB replays it into the copy.
    if _log_of(path).exists():
        shutil.copyfile(_log_of(path), _log_of(draft))


def _settle_log(path: Path) -> None:
    """Move a killed writer's commits from its log into the file, where no crash of ours can lose them."""
    if _log_of(path).exists() and not _own_modes(path):
        with peeking(path):
            pass  # refuses a newer format, which must stay as it is
        with connect() as db, suppress(duckdb.IOException):
            db.execute(f"attach {literal(path)} as warehouse")
            db.execute("checkpoint warehouse")


def _own_modes(path: Path) -> set[str]:
    """File locks do not hold within a process, so a notebook's own connection has to be looked for."""
    return {getattr(file, "mode", "r") for file in psutil.Process().open_files() if file.path == str(path)}


def _refuse_own_writer(path: Path) -> None:
    if _own_modes(path) - {"r"}:
        raise WarehouseBusy(f"{path} is held for writing by this process (PID {os.getpid()}).")


def _copy_database(db: Connection, packed: Path) -> None:
    # A database that began as the user's own may have a later storage version, and things that need it.
    version = one(
        db, "select tags['storage_version'] from duckdb_databases() where database_name = 'warehouse'"
    )
    db.execute(f"attach {literal(packed)} as packed (storage_version {literal(version.rstrip('+'))})")
    db.execute("copy from database warehouse to packed")
    db.execute("checkpoint packed")


def _replace(draft: Path, path: Path) -> None:
    if path.exists():
        shutil.copymode(path, draft)
    _sync(draft)
    # Left in place, the old file's log would be replayed into the new one, which already has its rows.
    _log_of(path).unlink(missing_ok=True)
    draft.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _remove(*drafts: Path) -> None:
    for draft in drafts:
        draft.unlink(missing_ok=True)
        _log_of(draft).unlink(missing_ok=True)
