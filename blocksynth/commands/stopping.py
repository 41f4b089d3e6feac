"""Make sure that a command ends when it should: on Ctrl-C, and when its server dies."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from blocksynth.flows.server.launch import Server
from blocksynth.warehouse.interrupts import interrupt_queries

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
        interrupt_queries()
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


@contextmanager
def ending_with(server: Server) -> Iterator[None]:
    """Exit if our own server dies. Prefect would go on retrying each call to it for a minute."""
    finished = threading.Event()

    def watch() -> None:
        if server.process is not None:
            server.process.wait()
            if not finished.is_set():
                _exit_now(f"{server.failure('stopped')} The same command resumes a run.", 1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


def _exit_now(message: str = "stopped. The same command resumes a run.", code: int = 130) -> None:
    # Nothing needs tidying: the warehouse is only ever replaced whole, and our server ends with us.
    show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""
    os.write(2, f"{show_cursor}blocksynth: {message}\n".encode(errors="replace"))
    os._exit(code)
