"""Inside our Prefect server: mark as crashed the runs that can no longer report how they ended.

A run reports to one server, which ends with the run's process. Each server lists its runs in a file that it
keeps locked, so an unlocked file names runs whose server is gone, even after a power cut.
"""

import fcntl
import re
from contextlib import suppress
from pathlib import Path
from uuid import UUID, uuid4

from prefect.server import models
from prefect.server.database import provide_database_interface
from prefect.server.schemas.states import Crashed, StateType
from sqlalchemy import select
from starlette.types import ASGIApp, Receive, Scope, Send

_UUID = "[0-9a-f-]{36}"
_UNFINISHED = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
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
                await _crash_unfinished(ids)
            path.unlink()


async def _crash_unfinished(ids: set[UUID]) -> None:
    db = provide_database_interface()
    flows = select(db.FlowRun.id).where(db.FlowRun.id.in_(ids), db.FlowRun.state_type.in_(_UNFINISHED))
    tasks = select(db.TaskRun.id).where(
        db.TaskRun.flow_run_id.in_(ids), db.TaskRun.state_type.in_(_UNFINISHED)
    )
    async with db.session_context(begin_transaction=True, with_for_update=True) as session:
        for run in (await session.scalars(flows)).all():
            await models.flow_runs.set_flow_run_state(session, run, Crashed(message=_MESSAGE), force=True)
        for run in (await session.scalars(tasks)).all():
            await models.task_runs.set_task_run_state(session, run, Crashed(message=_MESSAGE), force=True)
