"""Let a signal handler stop DuckDB's queries.

If a handler only raises, the query's caller first waits for whatever DuckDB's own threads have begun.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from blocksynth.warehouse.statements import Connection

_open: list["Connection"] = []


@contextmanager
def interruptible(db: "Connection") -> Iterator[None]:
    _open.append(db)
    try:
        yield
    finally:
        _open.remove(db)


def interrupt_queries() -> None:
    for db in tuple(_open):
        db.interrupt()
