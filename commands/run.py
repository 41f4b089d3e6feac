"""`blocksynth run`"""

from typing import Any

from blocksynth.commands.arguments import Commands, add_command, add_run_options
from blocksynth.flows.request import checked_request
from blocksynth.flows.server import prefect_server


def register(commands: Commands) -> None:
    add_run_options(add_command(commands, "run", run, "synthesise a state into the warehouse"))


def run(**parameters: Any) -> None:
    checked_request(**parameters)
    with prefect_server() as server:
        from blocksynth.flows import synthesize

        server.wait_until_ready()
        synthesize(**parameters)
