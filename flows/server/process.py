"""Prefect's server as a child process. It ends when its standard input closes, as when its parent dies."""

import asyncio
import gc
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from filelock import FileLock

from blocksynth.flows.server import internals
from blocksynth.flows.server.history import RunList, close_abandoned_runs

_SHUTDOWN_SECONDS = 30
_DRAIN_SECONDS = 15
_in_use, _stopping = threading.Event(), threading.Event()


def main(descriptor: int) -> None:
    threading.Thread(target=_watch_parent, daemon=True).start()
    # Starting up creates millions of long-lived objects. Garbage collection would take a fifth of that time.
    gc.disable()
    asyncio.run(_serve(socket.socket(fileno=descriptor), Path(os.environ["PREFECT_HOME"])))


async def _serve(listener: socket.socket, home: Path) -> None:
    application = internals.server_application()
    with _setting_up(home):
        await internals.create_history()
    app = RunList(application, home / "reporting")
    await close_abandoned_runs(home / "reporting")
    gc.freeze()
    gc.enable()

    server = uvicorn.Server(
        uvicorn.Config(app, log_level="warning", access_log=False, timeout_graceful_shutdown=2)
    )
    serving = asyncio.create_task(server.serve([listener]))
    await asyncio.wait(
        [serving, asyncio.create_task(asyncio.to_thread(_stopping.wait))], return_when=asyncio.FIRST_COMPLETED
    )
    deadline = time.monotonic() + _DRAIN_SECONDS
    while internals.events_unrecorded() and time.monotonic() < deadline:
        await asyncio.sleep(0.01)
    server.should_exit = True
    await asyncio.wait([serving])
    app.close()
    try:
        await close_abandoned_runs(home / "reporting")
    finally:
        os._exit(0)


@contextmanager
def _setting_up(home: Path) -> Iterator[None]:
    """Let one server at a time set up the database, which all of a user's servers share.

    A database whose creation was interrupted is deleted and created again.
    """
    unfinished = home / "unfinished"
    with FileLock(home / "starting.lock"):
        if unfinished.exists():
            for part in home.glob("prefect.db*"):
                part.unlink()
        if (home / "prefect.db").exists():
            _in_use.set()
        else:
            unfinished.touch()
        yield
        _in_use.set()
        unfinished.unlink(missing_ok=True)


def _watch_parent() -> None:
    os.read(0, 1)
    _stopping.set()
    if _in_use.is_set():
        time.sleep(_SHUTDOWN_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]))
