"""Numba decorators for the sampler's kernels, with a cache that cannot go stale.

Numba checks only a kernel's own file, though it compiles callees from other files into it. The cache
folder is therefore named after every file of kernels that a kernel can call.
"""

import functools
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from blocksynth._folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_SAMPLER = Path(__file__).parent


@functools.cache
def _kernel_cache(package: Path) -> str | None:
    """A writable folder for the kernels of one package, or None if there is none."""
    # Bounds checking is not part of Numba's own cache key.
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for path in sorted({*_SAMPLER.glob("*.py"), *package.glob("*.py")}):
        source = path.read_bytes()
        if b"sampler.jit import" in source or path.name == "jit.py":
            digest.update(source)
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels") / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def needs_compiling() -> bool:
    """Whether no process has yet cached this version's main kernel."""
    folder = _kernel_cache(_SAMPLER)
    return folder is None or not any(Path(folder).rglob("*_solve_blocks*"))


def _compile(function: Function, **options: Any) -> Function:
    folder = _kernel_cache(Path(inspect.getfile(function)).parent)
    # Numba picks the folder when it decorates; other people's kernels keep their own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return numba.njit(nogil=True, cache=folder is not None, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays. It releases the GIL."""
    return _compile(function, _nrt=True)


def leaf(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays.

    It skips reference counting, which otherwise costs more than a chain step does.
    """
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A leaf that is always merged into its caller: for the few lines inside hot loops."""
    return _compile(function, _nrt=False, forceinline=True)
