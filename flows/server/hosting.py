"""Flows that bring their own server, so that a call from a script lands in the history that the UI shows."""

import atexit
import functools
import inspect
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from prefect.context import FlowRunContext
from prefect.settings import get_current_settings, temporary_settings

from blocksynth.flows.console import in_notebook
from blocksynth.flows.frames import frames_as_files
from blocksynth.flows.server.launch import Server, start_server

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
_starting = threading.Lock()


@functools.cache
def _server_of_this_process() -> Server:
    server = start_server()
    atexit.register(server.stop)
    return server


@contextmanager
def _own_server() -> Iterator[None]:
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
        yield


@contextmanager
def _without_prefects_log() -> Iterator[None]:
    """A line for each task would bury a cell's own output. The UI has them all."""
    handlers = [handler for handler in logging.getLogger().handlers if handler.name == "console"]

    def not_prefects(record: logging.LogRecord) -> bool:
        return not record.name.startswith("prefect")

    with ExitStack() as restoring:
        for handler in handlers:
            handler.addFilter(not_prefects)
            restoring.callback(handler.removeFilter, not_prefects)
        yield


class HostedFlow(Flow[Parameters, Result]):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with ExitStack() as stack:
            by_name = dict(zip(inspect.signature(self.fn).parameters, args, strict=False))
            named, kwargs = (stack.enter_context(frames_as_files(given)) for given in (by_name, kwargs))
            if not FlowRunContext.get():
                if not get_current_settings().api.url:
                    stack.enter_context(_own_server())
                if in_notebook():
                    stack.enter_context(_without_prefects_log())
            return super().__call__(*named.values(), *args[len(named) :], **kwargs)


def hosted_flow(**options: Any) -> Callable[[Callable[Parameters, Result]], Flow[Parameters, Result]]:
    """Takes the place of Prefect's decorator `flow`."""
    return lambda function: HostedFlow(function, **options)
