"""What blocksynth uses of Prefect beyond its documented interface. Check this file at each new release.

Each function imports what it needs. The server's modules take seconds to import, and a run does not use them.
"""

import asyncio
import multiprocessing
import re
import signal
import sys
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any
from uuid import UUID

if TYPE_CHECKING:
    from prefect import Flow
    from prefect.schedules import Schedule

# Prefect builds its routes when a request first reaches them. This is the last, so asking for it builds all.
LAST_ROUTE = "/api/admin/version"
# Where the server has its newer UI. The older one, at the root, is dropped after Prefect 3.9.
UI_PATH = "/v2/"
_POLL_SECONDS = 2


async def create_history() -> None:
    """Create the server's database, or migrate it."""
    from prefect.server.database import provide_database_interface

    await provide_database_interface().create_db()


def server_application() -> Any:
    from prefect.server.api.server import create_app

    return create_app()


def flow_run_reporting_state(request: Mapping[str, Any]) -> str | None:
    """The id of the flow run, if this ASGI request is a flow run's own report of a new state."""
    found = re.fullmatch("/api/flow_runs/([0-9a-f-]{36})/set_state", request.get("path", ""))
    # Requests from a browser do not count: the UI can set the state of a run that reports to another server.
    if found and dict(request["headers"]).get(b"user-agent", b"").startswith(b"prefect/"):
        return found[1]
    return None


def events_unrecorded() -> bool:
    """Whether the server has received events that it has not yet stored. Task runs arrive as events."""
    from prefect.server.utilities.messaging.memory import METRICS

    return METRICS["events"]["consumed"] < METRICS["events"]["published"]


async def crash_unfinished(flow_runs: Collection[UUID], message: str) -> None:
    """Mark these flow runs and their task runs as crashed, unless they have finished.

    This writes to the server's database directly, because it runs before the API starts and after it stops.
    """
    from prefect.server import models
    from prefect.server.database import provide_database_interface
    from prefect.server.schemas.states import Crashed, StateType
    from sqlalchemy import select

    db = provide_database_interface()
    unfinished = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
    async with db.session_context(begin_transaction=True, with_for_update=True) as session:
        for table, flow_run, set_state in (
            (db.FlowRun, db.FlowRun.id, models.flow_runs.set_flow_run_state),
            (db.TaskRun, db.TaskRun.flow_run_id, models.task_runs.set_task_run_state),
        ):
            runs = select(table.id).where(flow_run.in_(flow_runs), table.state_type.in_(unfinished))
            for run in (await session.scalars(runs)).all():
                await set_state(session, run, Crashed(message=message), force=True)


def send_queued(timeout: float) -> None:
    """Send the events and log lines that this process has queued, which Prefect does only at exit."""
    if "prefect.events.worker" in sys.modules:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        for worker in (EventsWorker, APILogWorker):
            worker.drain_all(timeout=timeout)


async def first_time(cron: str, timezone: str) -> datetime:
    """When the server would first start a run on this schedule. Raises ValueError if it never would."""
    from prefect.server.schemas.schedules import CronSchedule

    (first,) = await CronSchedule(cron=cron, timezone=timezone).get_dates(n=1)
    return first


def inside_flow_run() -> bool:
    from prefect.context import FlowRunContext

    return FlowRunContext.get() is not None


def rename_current_flow_run(name: str) -> None:
    """Rename the flow run on the server, and in this process, whose logs and events carry the name."""
    from prefect import get_client
    from prefect.context import FlowRunContext

    context = FlowRunContext.get()
    if context and context.flow_run and context.flow_run.name != name:
        get_client(sync_client=True).set_flow_run_name(context.flow_run.id, name)
        context.flow_run.name = name


async def serve_until_stopped(
    flow: "Flow[..., Any]",
    name: str,
    schedule: "Schedule",
    parameters: dict[str, Any],
    on_started: Callable[[], None],
) -> None:
    """Deploy the flow, and execute its runs one at a time until SIGINT or SIGTERM.

    Prefect's documented `serve` cannot say when it is ready, and shuts down gracefully only on SIGTERM.
    """
    from prefect.runner import Runner
    from prefect.types.entrypoint import EntrypointType

    runner = Runner(name=name, limit=1, query_seconds=_POLL_SECONDS)
    deployment = await runner.aadd_flow(
        flow, name=name, schedule=schedule, parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH
    )
    await _delete_missed_runs(deployment)
    serving = asyncio.create_task(runner.start())
    while not (runner.started or serving.done()):
        await asyncio.sleep(0.05)
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    on_started()
    await serving
    await _delete_missed_runs(deployment)


async def _delete_missed_runs(deployment: UUID) -> None:
    """Delete scheduled runs that were due but never started. The next `serve` would execute them all."""
    from prefect import get_client

    async with get_client() as client:
        for run in await client.get_scheduled_flow_runs_for_deployments([deployment], datetime.now(UTC)):
            if run.auto_scheduled:
                await client.delete_flow_run(run.id)


def serving_process() -> multiprocessing.process.BaseProcess | None:
    """In a served run, the process that serves it. Prefect starts each such run with `multiprocessing`."""
    return multiprocessing.parent_process()


def module_of_current_flow() -> str:
    from prefect.context import FlowRunContext

    return FlowRunContext.get().flow.fn.__module__  # type: ignore[union-attr]


def can_read_flow_run(flow_run: UUID, url: str, api_key: str | None, auth_string: str | None) -> bool:
    """Whether this process finds the flow run at this address, whatever its own settings say."""
    from prefect.client.orchestration import SyncPrefectClient

    try:
        with SyncPrefectClient(
            url, api_key=api_key, auth_string=auth_string, httpx_settings={"timeout": 10}
        ) as client:
            client.read_flow_run(flow_run)
    except Exception:
        return False
    return True
