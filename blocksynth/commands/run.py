"""`blocksynth run`"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from blocksynth import flows
from blocksynth.commands.arguments import Commands, add_command, add_run_options
from blocksynth.commands.stopping import ending_with
from blocksynth.flows.request import checked_request
from blocksynth.flows.server.launch import prefect_server
from blocksynth.flows.workers.compiling import prepare_kernels


def register(commands: Commands) -> None:
    add_run_options(add_command(commands, "run", run, "synthesise a state into the warehouse"))


def run(**parameters: Any) -> None:
    request = checked_request(**parameters)
    call_flow("synthesize", parameters, samples_here=not request.execution.dask)


def call_flow(name: str, parameters: dict[str, Any], samples_here: bool = False) -> None:
    """Call one of `blocksynth.flows`, which is imported while its server starts."""
    with prefect_server() as server:
        with _lasting_objects():
            if samples_here:
                prepare_kernels()
            from httpx import HTTPError

            flow = getattr(flows, name)

        server.wait_until_ready()
        try:
            with ending_with(server):
                flow(**parameters)
        except HTTPError as error:
            raise server.failure(f"failed during the run ({error})") from error


@contextmanager
def _lasting_objects() -> Iterator[None]:
    """What imports make is never garbage. Searching it costs seconds: then, during the run and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
