"""Make sure that Ctrl-C ends a command."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE_SECONDS = 8


@contextmanager
def prompt_interrupts(*signals: signal.Signals) -> Iterator[None]:
    """Ctrl-C, and these signals too, raise KeyboardInterrupt. If that does not end the block, exit anyway.

    A thread inside a kernel cannot be interrupted, and compiled libraries sometimes swallow the exception.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    timer = threading.Timer(_GRACE_SECONDS, _exit_now)
    timer.daemon = True

    def interrupt(*_: object) -> None:
        if timer.is_alive():
            _exit_now()
        timer.start()
        raise KeyboardInterrupt

    before = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, *signals)}
    try:
        yield
    except Exception:
        if timer.is_alive():
            raise KeyboardInterrupt from None
        raise
    finally:
        timer.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)


def _exit_now() -> None:
    # Nothing needs tidying: the warehouse is only ever replaced whole, and our server ends with us.
    show_cursor = b"\x1b[?25h\n" if sys.stderr.isatty() else b""
    os.write(2, show_cursor + b"blocksynth: stopped. The same command resumes a run.\n")
    os._exit(130)
