"""Tell the user how a run is going: on standard error, and in Prefect's UI."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prefect import get_client, get_run_logger
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.context import FlowRunContext
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_ARTIFACT_SECONDS = 5
_console = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


def say(message: str) -> None:
    get_run_logger().info("%s", message)
    _console.print(message)


def warn(message: str) -> None:
    get_run_logger().warning("%s", message)
    _console.print(f"Warning: {message}", style="yellow")


def rename_flow_run(name: str) -> None:
    context = FlowRunContext.get()
    if context and context.flow_run and context.flow_run.name != name:
        get_client(sync_client=True).set_flow_run_name(context.flow_run.id, name)
        context.flow_run.name = name


@contextmanager
def block_progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that adds to the blocks done. The bar shows only on a terminal."""
    artifact = create_progress_artifact(0.0, description=title)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=_console, transient=True, disable=not _console.is_terminal) as bar:
        task, reported = bar.add_task(title, total=total), time.monotonic()

        def advance(blocks: int) -> None:
            nonlocal reported
            bar.advance(task, blocks)
            if time.monotonic() - reported > _ARTIFACT_SECONDS:
                update_progress_artifact(artifact, bar.tasks[0].percentage)  # type: ignore[arg-type]
                reported = time.monotonic()

        yield advance
    update_progress_artifact(artifact, 100.0)  # type: ignore[arg-type]
