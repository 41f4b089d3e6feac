"""Tell the user how a run is going: on standard error, and in Prefect's UI."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prefect import get_run_logger
from prefect.artifacts import create_progress_artifact, update_progress_artifact

from blocksynth.flows.console import console, progress_bar
from blocksynth.flows.server.internals import rename_current_flow_run

_ARTIFACT_SECONDS = 5


def say(message: str) -> None:
    get_run_logger().info("%s", message)
    console.print(message)


def warn(message: str) -> None:
    get_run_logger().warning("%s", message)
    console.print(f"Warning: {message}", style="yellow")


def rename_flow_run(name: str) -> None:
    rename_current_flow_run(name)


@contextmanager
def block_progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that adds to the blocks done."""
    artifact = create_progress_artifact(0.0, description=title)
    done, reported = 0, time.monotonic()
    with progress_bar(title, total) as advance_bar:

        def advance(blocks: int) -> None:
            nonlocal done, reported
            done += blocks
            advance_bar(blocks)
            if time.monotonic() - reported > _ARTIFACT_SECONDS:
                update_progress_artifact(artifact, 100 * done / max(total, 1))  # type: ignore[arg-type]
                reported = time.monotonic()

        yield advance
    update_progress_artifact(artifact, 100.0)  # type: ignore[arg-type]
