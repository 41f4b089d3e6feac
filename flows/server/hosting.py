"""Flows that bring their own server, so that a call from a script lands in the history that the UI shows."""

import atexit
import functools
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from prefect.context import FlowRunContext
from prefect.settings import get_current_settings, temporary_settings

from blocksynth.flows.server.launch import Server, start_server

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
_starting = threading.Lock()


@functools.cache
def _server_of_this_process() -> Server:
    server = start_server()
    atexit.register(server.stop)
    return server


class HostedFlow(Flow[Parameters, Result]):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if get_current_settings().api.url or FlowRunContext.get():
            return super().__call__(*args, **kwargs)
        with _starting:
            server = _server_of_this_process()
        server.wait_until_ready()
        # The switches in the environment come too late for a script that imported Prefect first.
        settings: dict[Any, Any] = {
            "api.url": server.url,
            "cloud.enable_orchestration_telemetry": False,
            "telemetry.enable_resource_metrics": False,
        }
        with temporary_settings(settings):
            return super().__call__(*args, **kwargs)


def hosted_flow(**options: Any) -> Callable[[Callable[Parameters, Result]], Flow[Parameters, Result]]:
    """Takes the place of Prefect's decorator `flow`."""
    return lambda function: HostedFlow(function, **options)
