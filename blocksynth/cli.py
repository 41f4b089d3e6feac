"""The `blocksynth` command."""

import argparse
import atexit
import io
import os
import sys
from collections.abc import Sequence

import blocksynth
from blocksynth.commands import check, demo, diagnose, export, protect, report, run, runs, serve, sql, ui
from blocksynth.commands.stopping import prompt_interrupts
from blocksynth.errors import BlocksynthError, UsageError, require_posix

_COMMANDS = (demo, run, check, sql, export, report, diagnose, protect, serve, ui, runs)
_ON_WINDOWS_TOO = ("sql", "export", "report", "runs", "bias")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="blocksynth",
        description="Fill census blocks with synthetic households that add up to the published counts.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"blocksynth {blocksynth.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="verb", required=True)
    for module in _COMMANDS:
        module.register(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 1 when the data or a gate stops the work, 2 for a wrong call."""
    given = vars(_parser().parse_args(arguments))
    # Prefect's own log lines go to its UI. On the terminal they would bury ours.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    try:
        if (verb := given.pop("verb")) not in _ON_WINDOWS_TOO:
            require_posix(f"`blocksynth {verb}`")
        with prompt_interrupts():
            given.pop("command")(**given)
        sys.stdout.flush()
    except BlocksynthError as error:
        print(f"blocksynth: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        print(
            "blocksynth: stopped. Nothing published is lost, and the same command resumes a run.",
            file=sys.stderr,
        )
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def launch() -> None:
    """`main` as a whole process, which spares the half second that Python takes to unload its libraries."""
    code: int | None = None

    @atexit.register  # the first to register is the last to run
    def leave() -> None:
        if code is not None:
            sys.stdout.flush()
            os._exit(code)

    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # names are users' text, in any alphabet
    code = main()
    sys.exit(code)
