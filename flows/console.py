"""Messages and progress bars on standard error, in a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

# Rich's own bar for notebooks needs ipywidgets.
console = Console(
    stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True, force_jupyter=False
)


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function that adds to how much is done. Where nobody is watching, nothing is shown."""
    if in_notebook():
        from IPython.display import HTML, display

        def picture(done: int) -> HTML:
            return HTML(f"<progress value={done} max={total}></progress> {done:,} of {total:,}")

        done, shown = 0, display(picture(0), display_id=True)

        def advance(amount: int) -> None:
            nonlocal done
            done += amount
            shown.update(picture(done))

        yield advance
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=2
    ) as bar:
        task = bar.add_task(title, total=total)
        yield lambda amount: bar.advance(task, amount)
