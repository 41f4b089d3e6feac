"""Open a warehouse to read it, or change it in one step.

The file is never written in place. A change is made to a copy, which then takes the file's name, so a
crash leaves the old file whole and readers neither block a writer nor see half a run.
"""

import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import duckdb
from filelock import FileLock

from blocksynth.errors import BlocksynthError, require_posix
from blocksynth.warehouse.options import DEFAULT_WAIT_SECONDS
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.statements import Connection, connect, literal, one

# Clients from DuckDB 1.0 on can open this storage version.
_WRITE = "(storage_version 'v1.0.0')"
_WRITE_ERRORS = (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)
_CLOSE_IT = "Close it there, or open it read-only."


class WarehouseBusy(BlocksynthError):
    """Another program holds the warehouse open for writing."""


class HeldByCaller(WarehouseBusy):
    """The caller's own connection, as in a notebook, holds the warehouse open for writing."""


class _CannotWrite(BlocksynthError):
    """The disk or the permissions kept a change from being made."""


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{path.name}.{ending}")


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _attach_read_only(db: Connection, path: Path) -> None:
    try:
        db.execute(f"attach {literal(path)} as warehouse (read_only, type duckdb)")
    except duckdb.Error as error:
        if holder := re.search(r"lock is held in (.*?\(PID \d+\)(?: by user [^\s.]+)?)", str(error)):
            raise WarehouseBusy(f"{path} is held for writing by {holder[1]}. {_CLOSE_IT}") from None
        # The second is what Windows says.
        if "Could not set lock" in str(error) or "used by another process" in str(error):
            raise WarehouseBusy(f"{path} is held for writing by another program. {_CLOSE_IT}") from None
        raise BlocksynthError(
            f"{path} cannot be opened as a DuckDB file; give another --warehouse. {error}"
        ) from None
    db.execute("use warehouse")


@contextmanager
def peeking(path: Path) -> Iterator[tuple[Connection, int | None]]:
    """Open a DuckDB file read-only, without migrating it, and give its format. A newer format is refused."""
    if any(_own_handles(path)):
        raise HeldByCaller(
            f"{path} is held for writing by your own connection, in this process (PID {os.getpid()})."
            " Call its close(), or connect with read_only=True."
        )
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
    with peeking(path) as (db, version):
        if version is None:
            raise BlocksynthError(f"{path} is not a blocksynth warehouse. Give another --warehouse.")
        if version == layout.FORMAT_VERSION:
            yield db
            return
    with _migrated(path) as current, peeking(current) as (db, _):
        yield db


@contextmanager
def _migrated(path: Path) -> Iterator[Path]:
    """Migrate the file and give its path. If it cannot be replaced, give a migrated temporary copy."""
    in_place = False
    if sys.platform != "win32" and os.access(path, os.W_OK):
        with suppress(_CannotWrite):
            with changing(path):
                pass
            in_place = True
    if in_place:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="blocksynth-") as folder:
        copy = Path(folder) / path.name
        try:
            with peeking(path), path.open("rb") as source:
                _copy(source, path, copy)
            with _drafting(copy, path):
                pass
        except _WRITE_ERRORS as error:
            raise BlocksynthError(
                f"{path} is in an older format, and cannot be migrated there or in {folder}: {error}\n"
                "Copy it to a writable folder with room for it twice."
            ) from error
        yield copy


@contextmanager
def changing(
    warehouse: Path | str,
    *,
    wait: float = DEFAULT_WAIT_SECONDS,
    on_wait: Callable[[str], None] = lambda message: None,
    compact: bool = False,
) -> Iterator[Connection]:
    """A connection to an up-to-date copy of the warehouse, which replaces it unless an error is raised.

    `compact` rewrites the copy, to give back the space of deleted rows.
    """
    require_posix("Changing a warehouse")
    path = Path(warehouse).resolve()
    draft, packed = _beside(path, "next"), _beside(path, "packed")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(_beside(path, "lock")), ExitStack() as held:
            _remove(draft, packed)
            held.callback(_remove, draft, packed)
            _copy_under_lock(path, draft, held, wait, on_wait)
            with _drafting(draft, path) as db:
                yield db
                if compact:
                    _copy_database(db, packed)
                    db.execute("use packed")
            _replace(packed if compact else draft, path)
    except _WRITE_ERRORS as error:
        raise _CannotWrite(
            f"Could not write {path}: {error}\n"
            "It is as it was. Check the folder's free space and permissions, then try again."
        ) from error


@contextmanager
def _drafting(draft: Path, path: Path) -> Iterator[Connection]:
    """A connection to the copy of `path`, in the current format. The database last in use is saved."""
    with connect(temp_directory=str(draft.with_name(f".{path.name}.spill"))) as db:
        db.execute(f"attach {literal(draft)} as warehouse {'' if draft.exists() else _WRITE}")
        db.execute("use warehouse")
        layout.bring_up_to_date(db, path)
        yield db
        layout.finish_file(db)
        db.execute("checkpoint")


def _copy_under_lock(
    path: Path, draft: Path, held: ExitStack, wait: float, on_wait: Callable[[str], None]
) -> None:
    """Copy the file, and keep other writers out until `held` closes, so that no commit of theirs is lost."""
    if not path.exists() or path.stat().st_size == 0:
        return
    deadline, told = time.monotonic() + wait, False
    while True:
        try:
            _merge_log(path)
            held.enter_context(peeking(path))
            break
        except WarehouseBusy as busy:
            if time.monotonic() >= deadline:
                raise
            if not told:
                on_wait(f"{busy} Waiting up to {wait:g} seconds.")
            told = True
            time.sleep(0.25)
    # Closing any handle on a file drops the process's lock on it, so this one stays open too.
    _copy(held.enter_context(path.open("rb")), path, draft)


def _copy(source: BinaryIO, path: Path, draft: Path) -> None:
    with draft.open("wb") as copy:
        shutil.copyfileobj(source, copy, 2**20)
    # If readers kept the log from being merged into the file, DuckDB replays it into the copy.
    if _log_of(path).exists():
        shutil.copyfile(_log_of(path), _log_of(draft))


def _merge_log(path: Path) -> None:
    """Merge a killed writer's write-ahead log into the file, so that a crash here cannot lose its commits."""
    if _log_of(path).exists() and not _own_handles(path):
        with peeking(path):
            pass  # refuses a newer format, which must stay as it is
        with connect() as db, suppress(duckdb.IOException):
            db.execute(f"attach {literal(path)} as warehouse")
            db.execute("checkpoint warehouse")


def _own_handles(path: Path) -> list[bool]:
    """For each handle that this process has on the file, whether it can write.

    POSIX locks do not hold within a process, so a notebook's own connection has to be looked for.
    """
    if sys.platform == "win32":
        return []
    import fcntl

    handles = []
    for descriptor in (int(name) for name in os.listdir("/dev/fd")):  # noqa: PTH208
        with suppress(OSError):  # closed meanwhile
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                handles.append(fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY)
    return handles


def _copy_database(db: Connection, packed: Path) -> None:
    # Keep the file's storage version: if the user created the file, their objects may need a later one.
    version = one(
        db, "select tags['storage_version'] from duckdb_databases() where database_name = 'warehouse'"
    )
    db.execute(f"attach {literal(packed)} as packed (storage_version {literal(version.rstrip('+'))})")
    db.execute("copy from database warehouse to packed")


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
