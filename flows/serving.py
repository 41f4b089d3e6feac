"""Serve `synthesize` as a scheduled deployment, one run at a time."""

import asyncio
import os
import signal
import sys
import threading
from collections.abc import Callable
from datetime import datetime
from multiprocessing.process import BaseProcess
from typing import Any
from zoneinfo import available_timezones

from prefect import State
from prefect.client.schemas.objects import FlowRun
from prefect.schedules import Cron, Schedule

from blocksynth.errors import BlocksynthError, UsageError
from blocksynth.flows.server.internals import first_time, serve_until_stopped, serving_process
from blocksynth.flows.server.launch import Server
from blocksynth.flows.synthesis import synthesize
from blocksynth.warehouse.options import require


def checked_schedule(cron: str, timezone: str) -> tuple[Schedule, datetime]:
    """The schedule, and the time of its first run. Raises UsageError."""
    require(
        timezone == "UTC" or timezone in available_timezones(),
        f"--timezone takes a name such as America/New_York, not {timezone!r}",
    )
    try:
        first = asyncio.run(first_time(cron, timezone))
    except ValueError:
        raise UsageError(
            f"--cron {cron!r} matches no time. Give minute, hour, day, month and weekday in quotes,"
            ' such as "0 2 * * *" for 02:00 each day.'
        ) from None
    return Cron(cron, timezone=timezone), first


def serve_deployment(
    server: Server, name: str, schedule: Schedule, parameters: dict[str, Any], announce: Callable[[], None]
) -> None:
    """Serve until Ctrl-C or SIGTERM. Either cancels the run in progress and pauses the schedule."""
    flow = synthesize.with_options(on_running=[_follow_parent], on_failure=[_report_failure])
    try:
        asyncio.run(serve_until_stopped(flow, name, schedule, parameters, announce))
    except Exception:
        if server.process is None:
            server.wait_until_ready()  # raises a clearer error if the user's server has stopped
        raise


def _follow_parent(flow: object, flow_run: FlowRun, state: State) -> None:
    """Make a served run exit when the serving process does, and let only that process receive Ctrl-C."""

    def exit_after(parent: BaseProcess) -> None:
        parent.join()
        os._exit(1)

    if parent := serving_process():
        os.setpgid(0, 0)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
        threading.Thread(target=exit_after, args=[parent], daemon=True).start()


def _report_failure(flow: object, flow_run: FlowRun, state: State) -> None:
    """Print a served run's error without a traceback, as `blocksynth run` does."""
    error = state.result(raise_on_failure=False)
    if isinstance(error, BlocksynthError):
        print(f"blocksynth: {error}", file=sys.stderr, flush=True)
        # The error goes on to end this process, and Python would then print its traceback.
        sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115
