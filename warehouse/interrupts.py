"""Let a signal handler stop DuckDB's queries, on every connection that `statements.connect` has made.

If a handler only raises, the query's caller first waits for whatever DuckDB's own threads have begun.
"""

from contextlib import suppress
from typing import TYPE_CHECKING
from weakref import WeakSet

if TYPE_CHECKING:
    from blocksynth.warehouse.statements import Connection

connections: "WeakSet[Connection]" = WeakSet()


def interrupt_queries() -> None:
    for db in tuple(connections):
        with suppress(Exception):  # it may be closed
            db.interrupt()
