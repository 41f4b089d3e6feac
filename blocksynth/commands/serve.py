"""`blocksynth serve`"""

import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from blocksynth.commands.arguments import Commands, add_command, add_run_options
from blocksynth.commands.stopping import ending_with, prompt_interrupts
from blocksynth.commands.ui import add_port
from blocksynth.flows.request import checked_request
from blocksynth.flows.server.launch import prefect_server
from blocksynth.warehouse.options import require


def register(commands: Commands) -> None:
    parser = add_command(commands, "serve", serve, "run on a schedule, as a Prefect deployment")
    add = parser.add_argument
    add("--cron", required=True, metavar="EXPR", help='when to run, such as "0 2 * * *" for 02:00 each day')
    add("--timezone", metavar="ZONE", help="the time zone of --cron, such as America/New_York (default UTC)")
    add("--name", help="the name of the deployment (default: the warehouse's name and the states)")
    add_port(parser)
    add_run_options(parser)


def serve(
    cron: str, timezone: str = "UTC", name: str | None = None, port: int | None = None, **parameters: Any
) -> None:
    request = checked_request(**parameters)
    if name is None:
        name = "-".join([request.execution.warehouse.stem, *request.asked])
    require(bool(name.strip()) and not set(name) & set("/%&><"), "Give a --name with none of / % & > <")
    # A deployment's runs may start in any folder.
    parameters["warehouse"] = str(request.execution.warehouse)
    parameters["sf1"], parameters["pums"] = _absolute(request.sf1), _absolute(request.pums)
    if "controls" in parameters:
        parameters["controls"] = str(parameters["controls"].expanduser().absolute())
    with (
        suppress(KeyboardInterrupt),
        prompt_interrupts(signal.SIGTERM),
        prefect_server(ui=True, port=port, schedules=True) as server,
    ):
        from blocksynth.flows.serving import checked_schedule, serve_deployment

        schedule, first = checked_schedule(cron, timezone)
        server.wait_until_ready()

        def announce() -> None:
            print(f"Serving synthesize/{name}. Its first run is at {first:%Y-%m-%d %H:%M} {timezone}.")
            print(f"Prefect's UI is at {server.ui_url}", flush=True)
            print("Ctrl-C stops it.", file=sys.stderr)

        with ending_with(server):
            serve_deployment(server, name, schedule, parameters, announce)


def _absolute(paths: list[Path]) -> list[str] | None:
    """Links are kept, so that pointing one at new files changes what the next run reads."""
    return [str(path.absolute()) for path in paths] or None
