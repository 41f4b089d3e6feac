"""`blocksynth ui`"""

import argparse
import signal
import sys
import threading
import webbrowser
from contextlib import suppress

from blocksynth.commands.arguments import Commands, add_command
from blocksynth.commands.stopping import prompt_interrupts
from blocksynth.flows.server.launch import prefect_server


def register(commands: Commands) -> None:
    parser = add_command(commands, "ui", ui, "open Prefect's UI, with the runs made so far")
    add_port(parser)
    parser.add_argument("--no-browser", dest="browser", action="store_false", help="only print the address")


def add_port(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, metavar="N", help="the UI's port on 127.0.0.1 (default 4200, or else a free one)"
    )


def ui(port: int | None = None, browser: bool = True) -> None:
    with (
        suppress(KeyboardInterrupt),
        prompt_interrupts(signal.SIGTERM),
        prefect_server(ui=True, port=port) as server,
    ):
        server.wait_until_ready()
        print(f"Prefect's UI is at {server.ui_url}", flush=True)
        if browser:
            # A browser that runs in the terminal would not return.
            opening = threading.Thread(target=webbrowser.open, args=[server.ui_url], daemon=True)
            opening.start()
            opening.join(5)
        if server.process is not None:
            print("Ctrl-C stops it.", file=sys.stderr)
            server.process.wait()
            raise server.failure("stopped")
