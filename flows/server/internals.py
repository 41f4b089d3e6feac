"""All that blocksynth uses of Prefect beyond its documented interface: check it at each new release.

Each function imports what it needs, since the server's modules take seconds that a run should not pay.
"""

import sys
from collections.abc import Collection
from datetime import datetime
from typing import Any
from uuid import UUID


async def create_history() -> None:
    """Create the server's database, or migrate it."""
    from prefect.server.database import provide_database_interface

    await provide_database_interface().create_db()


def server_application() -> Any:
    from prefect.server.api.server import create_app

    return create_app()


def events_unrecorded() -> bool:
    """Whether the server still has events to record. Task runs arrive as events."""
    from prefect.server.utilities.messaging.memory import METRICS

    return METRICS["events"]["consumed"] < METRICS["events"]["published"]


async def crash_unfinished(flow_runs: Collection[UUID], message: str) -> None:
    """In the server's database, since this is needed before its API is up and after it is down."""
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
    """When the server would first fire this schedule. Raises ValueError if never."""
    from prefect.server.schemas.schedules import CronSchedule

    (first,) = await CronSchedule(cron=cron, timezone=timezone).get_dates(n=1)
    return first
