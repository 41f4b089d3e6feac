"""Compile the sampler in a process of its own, while the first run starts its server and loads its inputs.

Numba holds the GIL as it compiles, so a thread would not do. The kernels come back through their cache.
"""

import atexit
import functools
import gc
import os
import subprocess
import sys
import threading
from typing import Any


def _is_compiled() -> bool:
    from blocksynth.sampler.auto.solver import needs_compiling

    return not needs_compiling()


@functools.cache
def _compiler() -> subprocess.Popen[bytes] | None:
    """The one process that compiles, or None if there is no cache to compile into."""
    from blocksynth.sampler.kernels.streams import open_stream

    if open_stream.stats.cache_path is None:  # type: ignore[attr-defined]
        return None
    # If it fails, the run compiles the kernels itself and shows why.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(process.wait)
    atexit.register(process.kill)  # runs first
    return process


@functools.cache
def _say_so() -> None:
    print("Compiling the sampler. That is done only once, and takes about half a minute.", file=sys.stderr)


@functools.cache
def announce_compiling() -> None:
    """Say so if this process comes to compile any of our kernels, as each method and study does once."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, start: Any) -> None:
            if start.data["dispatcher"].py_func.__module__.startswith("blocksynth."):
                _say_so()

        def on_end(self, end: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


def prepare_kernels() -> None:
    """Load the kernels now if they are compiled, and else start compiling them."""
    announce_compiling()
    if _is_compiled():
        _load_kernels()
    else:
        _compiler()


def await_kernels(will_calibrate: bool = False) -> None:
    """Call this before the first draw. The wait is used to compile calibration, if the run needs it."""
    if not _is_compiled() and (process := _compiler()):
        _say_so()
        if will_calibrate:
            load_calibration_kernels()
        process.wait()


def _load_kernels() -> None:
    """Take the kernels from their cache, or compile them, by drawing from the smallest of problems."""
    from blocksynth.sampler import sample

    sample([[1]], [1], [1])


def load_calibration_kernels() -> None:
    """Likewise, by calibrating one householder to no tables."""
    import numpy as np

    from blocksynth.sampler.calibration.calibrate import calibrate_blocks
    from blocksynth.sampler.calibration.inputs import build_calibrator
    from blocksynth.sampler.calibration.published import QUARTERS, Published

    zero, one, no = np.zeros(1, np.int64), np.ones(1), np.zeros(1, bool)
    person = dict.fromkeys(("donor_id", "race_group", "sex", "relationship", "race", "is_hispanic"), zero)
    model = build_calibrator(
        person_categories={"race_group": zero, "has_age_table": no, "least_age": zero},
        people=person | {"person_number": zero + 1, "age": zero + 40, "weight": one, "in_group_quarters": no},
        donors={"alike": zero, "weight": one, "tenure": zero},
        has_tenure_quotas=False,
    )
    no_rows = np.zeros((0, 3), np.int32)
    nothing = Published(no_rows, np.zeros(0, QUARTERS), np.zeros((1, 3), np.int32), no_rows)
    calibrate_blocks(model, nothing, np.zeros((1, 3), np.int32), np.zeros((1, 1), np.uint64))


if __name__ == "__main__":
    gc.set_threshold(100_000)  # the compiler makes many objects, and little garbage
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()  # ends with its parent
    _load_kernels()
    os._exit(0)
