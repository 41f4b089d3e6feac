"""Run the command line in a real process that halts at a chosen point, for a test to kill it there."""

import itertools
import logging
import multiprocessing
import os
import pkgutil
import resource
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

from processes import wait_for

# Forked from a process that has made the slow imports, each run starts at once.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["blocksynth.cli", "blocksynth.flows.synthesis", "polars"])


def _halt_in(target, calls, in_query, marker):
    owner, name = target.rsplit(".", 1)
    owner = pkgutil.resolve_name(owner)
    original, count = getattr(owner, name), itertools.count()

    def halting(*arguments, **keywords):
        if next(count) < calls:
            return original(*arguments, **keywords)
        if in_query:
            threading.Timer(0.3, marker.touch).start()
            arguments[0].db.execute("select max(hash(i)) from range(1e15::bigint) as t(i)").fetchall()
        marker.touch()
        # Polars has the system restart untimed waits, so Ctrl-C would never get through one.
        while True:
            time.sleep(0.1)

    setattr(owner, name, halting)


def _main(arguments, folder, halt, largest_file):
    from blocksynth.cli import main

    log = os.open(folder / "output", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    os.dup2(log, 1)
    os.dup2(log, 2)
    # Prefect was imported before the command line could quieten it.
    logging.disable()
    if halt:
        _halt_in(*halt, folder / "halted")
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    sys.exit(main(arguments))


@contextmanager
def driven(folder, *arguments, halt=None, after=0, in_query=False, largest_file=None):
    """The process, once it has reached the function `halt` with `after` calls behind it.

    `in_query` halts it inside DuckDB, in a function of a stage. What it prints goes to `folder / "output"`.
    """
    Path(folder).mkdir(exist_ok=True)
    halting = halt and (halt, after, in_query)
    process = _FORKS.Process(target=_main, args=[list(map(str, arguments)), folder, halting, largest_file])
    process.start()
    try:
        if halt:
            wait_for(lambda: (folder / "halted").exists() or not process.is_alive())
            assert process.is_alive(), (folder / "output").read_text()
        yield process
    finally:
        process.kill()
        process.join()
