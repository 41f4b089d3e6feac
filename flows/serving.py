"""Serve `synthesize` as a scheduled deployment, one run at a time."""

import asyncio
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any
from uuid import UUID
from zoneinfo import available_timezones

from prefect import State, get_client
from prefect.client.schemas.objects import FlowRun
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.types.entrypoint import EntrypointType

from blocksynth.errors import BlocksynthError, UsageError
from blocksynth.flows.server.internals import first_time
from blocksynth.flows.server.launch import Server
from blocksynth.flows.synthesis import synthesize
from blocksynth.warehouse.options import require

_POLL_SECONDS = 2


def checked_schedule(cron: str, timezone: str) -> tuple[Schedule, datetime]:
    """The schedule and its first time. Raises UsageError."""
    require(
        timezone == "UTC" or timezone in available_timezones(),
        f"--timezone takes a name such as America/New_York, not {timezone!r}",
    )
    try:
        first = asyncio.run(first_time(cron, timezone))
    except ValueError:
        raise UsageError(
            f"--cron {cron!r} names no time. Give minute, hour, day, month and weekday in quotes,"
            ' such as "0 2 * * *" for 02:00 each day.'
        ) from None
    return Cron(cron, timezone=timezone), first


def serve_deployment(
    server: Server, name: str, schedule: Schedule, parameters: dict[str, Any], announce: Callable[[], None]
) -> None:
    """Until Ctrl-C or SIGTERM, which cancel the run under way and pause the schedule."""
    try:
        asyncio.run(_serve(name, schedule, parameters, announce))
    except Exception:
        if server.process is None:
            server.wait_until_ready()  # if the user's server has gone, this says so
        raise


async def _serve(
    name: str, schedule: Schedule, parameters: dict[str, Any], announce: Callable[[], None]
) -> None:
    runner = Runner(name=name, limit=1, query_seconds=_POLL_SECONDS)
    deployment = await runner.aadd_flow(
        synthesize.with_options(on_running=[_follow_parent], on_failure=[_report_failure]),
        name=name,
        schedule=schedule,
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    await _forget_missed_runs(deployment)
    serving = asyncio.create_task(runner.start())
    while not (runner.started or serving.done()):
        await asyncio.sleep(0.05)
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    announce()
    await serving
    await _forget_missed_runs(deployment)


async def _forget_missed_runs(deployment: UUID) -> None:
    """Runs that fell due and were not started would otherwise pile up, for the next `serve` to work off."""
    async with get_client() as client:
        for run in await client.get_scheduled_flow_runs_for_deployments([deployment], datetime.now(UTC)):
            if run.auto_scheduled:
                await client.delete_flow_run(run.id)


def _follow_parent(flow: object, flow_run: FlowRun, state: State) -> None:
    """In a run's own process: end with the serving process, and leave Ctrl-C to it."""

    def exit_after(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    if parent := multiprocessing.parent_process():
        os.setpgid(0, 0)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        threading.Thread(target=exit_after, args=[parent], daemon=True).start()


def _report_failure(flow: object, flow_run: FlowRun, state: State) -> None:
    """In a run's own process: end on the message alone, as `blocksynth run` does."""
    error = state.result(raise_on_failure=False)
    if isinstance(error, BlocksynthError):
        print(f"blocksynth: {error}", file=sys.stderr, flush=True)
        # multiprocessing prints the traceback of whatever ends its process.
        sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115
