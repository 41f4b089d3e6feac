"""Errors that are the user's to mend. The command line prints them without a traceback."""

import sys


class BlocksynthError(Exception):
    """The data, a gate or the surroundings stopped the work. The message says what to do next."""


class InputError(BlocksynthError):
    """Input files cannot be read for sure. Each problem names the file, the place and the cure."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UsageError(BlocksynthError, ValueError):
    """The call itself is wrong, whatever the data."""


class GateFailed(BlocksynthError):
    """A quality check stopped the run. Its results are in `quality_checks`."""


def require_posix(what: str) -> None:
    """Publishing and the embedded server rely on POSIX's locks, renames and sockets."""
    if sys.platform == "win32":
        raise BlocksynthError(f"{what} does not work on Windows itself: run it in WSL (`wsl --install`).")
