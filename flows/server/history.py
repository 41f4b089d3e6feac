"""Inside our Prefect server: mark as crashed the runs that can no longer report how they ended.

A run reports to one server, which ends with the run's process. Each server lists its runs in a file that it
keeps locked, so an unlocked file names runs whose server is gone, even after a power cut.
"""

import fcntl
import re
from contextlib import suppress
from pathlib import Path
from uuid import UUID, uuid4

from starlette.types import ASGIApp, Receive, Scope, Send

from blocksynth.flows.server.internals import crash_unfinished

_UUID = "[0-9a-f-]{36}"
_MESSAGE = "Its process ended without a word. The warehouse is whole, and the same command resumes the run."


class RunList:
    """Wraps the server's application, to note each flow run that reports a state."""

    def __init__(self, app: ASGIApp, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._app = app
        self._file = (folder / uuid4().hex).open("w", buffering=1)
        fcntl.flock(self._file, fcntl.LOCK_EX)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        found = re.fullmatch(f"/api/flow_runs/({_UUID})/set_state", scope.get("path", ""))
        # A browser may set the state of a run that reports to another server.
        if found and dict(scope["headers"]).get(b"user-agent", b"").startswith(b"prefect/"):
            print(found[1], file=self._file)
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
