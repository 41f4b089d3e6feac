"""Inside our Prefect server: mark as crashed the runs that can no longer report how they ended.

Each run reports to one server, and that server stops when the run's process does. Each server lists its runs
in a file, which it keeps locked for as long as it lives. A file that is not locked therefore lists runs whose
server has gone. This works even after a power cut.
"""

import fcntl
import re
from contextlib import suppress
from pathlib import Path
from uuid import UUID, uuid4

from starlette.types import ASGIApp, Receive, Scope, Send

from blocksynth.flows.server.internals import crash_unfinished, flow_run_reporting_state

_UUID = "[0-9a-f-]{36}"
_MESSAGE = "The process ended unexpectedly. The warehouse is intact, and the same command resumes the run."


class RunList:
    """Wraps the server's application, and writes down the id of each flow run that reports to it."""

    def __init__(self, app: ASGIApp, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._app = app
        self._file = (folder / uuid4().hex).open("w", buffering=1)
        fcntl.flock(self._file, fcntl.LOCK_EX)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if flow_run := flow_run_reporting_state(scope):
            print(flow_run, file=self._file)
        await self._app(scope, receive, send)

    def close(self) -> None:
        self._file.close()


async def close_abandoned_runs(folder: Path) -> None:
    for path in folder.iterdir():
        with suppress(BlockingIOError, FileNotFoundError), path.open("r+") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if ids := set(map(UUID, re.findall(_UUID, file.read()))):
                await crash_unfinished(ids, _MESSAGE)
            path.unlink()
