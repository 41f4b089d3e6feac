"""Say what a command is doing, once that has taken long enough to wonder."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 5.0


@contextmanager
def saying_if_slow(doing: str) -> Iterator[None]:
    timer = threading.Timer(_PATIENCE_SECONDS, print, [doing], {"file": sys.stderr})
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
