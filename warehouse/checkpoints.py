"""Finished batches, kept beside the warehouse until their run is published.

A batch is filed under a digest of all that decides its rows, so a stale one is never found.
"""

import shutil
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
from filelock import FileLock, Timeout

from blocksynth.errors import BlocksynthError

_ABANDONED_AFTER_SECONDS = 14 * 24 * 3600


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def save(self, digest: str, rows: Sequence[pa.Table]) -> None:
        sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="lz4")
        for table in rows:
            with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
                stream.write_table(table)
        content, partial = sink.getvalue().to_pybytes(), self.folder / f"{digest}.partial"
        try:
            partial.write_bytes(_checksum(content) + content)
            partial.replace(self.folder / f"{digest}.batch")
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise _cannot_write(self.folder, error) from error

    def load(self, digest: str) -> tuple[pa.Table, ...] | None:
        """None if the batch is not there, or was damaged by a power cut."""
        try:
            stored = (self.folder / f"{digest}.batch").read_bytes()
        except OSError:
            return None
        if stored[:4] != _checksum(stored[4:]):
            return None
        source, tables = pa.BufferReader(stored[4:]), []
        while source.tell() < source.size():
            tables.append(pa.ipc.open_stream(source).read_all())
        return tuple(tables)

    def discard(self) -> None:
        """The lock stays: an identical run that is waiting must not start until the folder is let go."""
        for batch in self.folder.glob("*.batch"):
            batch.unlink()


def _checksum(content: bytes) -> bytes:
    # The starting value keeps a file of zeros from passing.
    return zlib.crc32(content, 1).to_bytes(4)


@contextmanager
def open_checkpoints(warehouse: Path, run_key: str, on_wait: Callable[[str], None]) -> Iterator[Checkpoints]:
    """The folder of one run, held against an identical run. It stays only if it holds unpublished batches."""
    checkpoints = Checkpoints(warehouse.with_name(f"{warehouse.name}.work") / run_key)
    lock = _take_folder(checkpoints.folder, on_wait)
    try:
        shutil.rmtree(checkpoints.folder / "spill", ignore_errors=True)  # of a run that was killed
        yield checkpoints
    finally:
        if not any(checkpoints.folder.glob("*.batch")):
            shutil.rmtree(checkpoints.folder, ignore_errors=True)
        lock.release()
        _tidy(checkpoints.folder.parent)


def _take_folder(folder: Path, on_wait: Callable[[str], None]) -> FileLock:
    told = False
    while True:
        lock = FileLock(folder / "lock", thread_local=False)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
            return lock
        except (Timeout, FileNotFoundError):
            if not told:
                on_wait("The same run is under way in another process. Waiting for it.")
            told = True
            time.sleep(0.25)
        except OSError as error:
            raise _cannot_write(folder, error) from error


def _tidy(work: Path) -> None:
    with suppress(OSError):
        for folder in work.iterdir():
            if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                with suppress(Timeout), FileLock(folder / "lock", timeout=0):
                    shutil.rmtree(folder)
        work.rmdir()


def _cannot_write(folder: Path, error: OSError) -> BlocksynthError:
    return BlocksynthError(
        f"Could not write in {folder}: {error}\nCheck its free space and permissions."
        " The same command then resumes from the finished batches."
    )
