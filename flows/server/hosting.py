"""Flows that start a Prefect server if there is none, so that calls from scripts also appear in the UI."""

import atexit
import functools
import inspect
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, ParamSpec, TypeVar

from prefect import Flow
from prefect.settings import get_current_settings, temporary_settings

from blocksynth.flows.console import in_notebook
from blocksynth.flows.frames import frames_as_files
from blocksynth.flows.server.internals import inside_flow_run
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
    # `flows/__init__.py` turns telemetry off in the environment, but that has no effect if Prefect was
    # imported first.
    settings: dict[Any, Any] = {
        "api.url": server.url,
        "cloud.enable_orchestration_telemetry": False,
        "telemetry.enable_resource_metrics": False,
    }
    with temporary_settings(settings):
        yield


@contextmanager
def _without_prefects_log() -> Iterator[None]:
    """Hide Prefect's log in a notebook, where a line for each task would bury the output. The UI has it."""
    handlers = [handler for handler in logging.getLogger().handlers if handler.name == "console"]

    def not_prefects(record: logging.LogRecord) -> bool:
        return not record.name.startswith("prefect")

    with ExitStack() as restoring:
        for handler in handlers:
            handler.addFilter(not_prefects)
            restoring.callback(handler.removeFilter, not_prefects)
        yield


class HostedFlow(Flow[Parameters, Result]):
    """A flow that accepts data frames in place of files, and starts a server if none is configured."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        with ExitStack() as stack:
            by_name = dict(zip(inspect.signature(self.fn).parameters, args, strict=False))
            named, kwargs = (stack.enter_context(frames_as_files(given)) for given in (by_name, kwargs))
            if not inside_flow_run():
                if not get_current_settings().api.url:
                    stack.enter_context(_own_server())
                if in_notebook():
                    stack.enter_context(_without_prefects_log())
            return super().__call__(*named.values(), *args[len(named) :], **kwargs)


def hosted_flow(**options: Any) -> Callable[[Callable[Parameters, Result]], Flow[Parameters, Result]]:
    """Use this in place of Prefect's decorator `flow`, with the same options."""

    def decorate(function: Callable[Parameters, Result]) -> Flow[Parameters, Result]:
        # Prefect's UI shows each parameter's text beside its field, so the description stops before them.
        description = (inspect.getdoc(function) or "").partition("\n\nArgs:")[0]
        return HostedFlow(function, **{"description": description, **options})

    return decorate
