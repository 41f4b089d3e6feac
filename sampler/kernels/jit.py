"""Numba decorators for the sampler's kernels, with a cache that cannot go stale.

Numba checks only a kernel's own file, though it compiles callees from other files into it. The cache
folder is therefore named after every file of kernels that a kernel can call.
"""

import functools
import hashlib
import inspect
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

from blocksynth._folders import cache_folder
from blocksynth.sampler.kernels.parts import compile_both_ways

Function = TypeVar("Function", bound=Callable[..., Any])
_SAMPLER = Path(__file__).parent.parent
_LAST_USE = "blocksynth-last-use"
_UNUSED_FOR_SECONDS = 30 * 24 * 3600


def _sources_in_reach(package: Path) -> dict[Path, bytes]:
    """The files of kernels in this package, and in each package that those import from in turn."""
    sources = {
        path: path.read_bytes()
        for path in (_SAMPLER / "kernels" / "jit.py", _SAMPLER / "kernels" / "parts.py")
    }
    waiting, seen = [package], set()
    while waiting:
        if (folder := waiting.pop()) in seen:
            continue
        seen.add(folder)
        for path in folder.glob("*.py"):
            if b"kernels.jit import" in (source := path.read_bytes()):
                sources[path] = source
                imported = re.findall(r"from blocksynth\.sampler\.(\w+)", source.decode())
                waiting += [_SAMPLER / name for name in imported]
    return sources


@functools.cache
def _kernel_cache(package: Path) -> str | None:
    """A writable folder for the kernels of one package, or None if there is none."""
    # Bounds checking is not part of Numba's own cache key.
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for _, source in sorted(_sources_in_reach(package).items()):
        digest.update(source)
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels") / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        (folder / _LAST_USE).touch()
    except OSError:
        return None
    _prune_caches(folder.parent)
    return str(folder)


def _prune_caches(root: Path) -> None:
    """Remove the kernels of versions that have not run for a month. The root may hold other people's too."""
    for folder in root.glob("[0-9a-f]" * 16):
        with suppress(OSError):
            mark = folder / _LAST_USE
            is_ours = mark.exists() or any(folder.glob("sampler_*/*.nbi"))
            if (
                is_ours
                and time.time() - (mark if mark.exists() else folder).stat().st_mtime > _UNUSED_FOR_SECONDS
            ):
                shutil.rmtree(folder)


def is_cached(compiled: Any) -> bool:
    """Whether some process has already compiled this version of a kernel."""
    folder = Path(compiled.stats.cache_path or os.devnull)
    return any(folder.glob(f"*.{compiled.__name__}-*.nbi"))


def _compile(function: Function, **options: Any) -> Function:
    folder = _kernel_cache(Path(inspect.getfile(function)).parent)
    # Numba picks the folder when it decorates; other people's kernels keep their own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return compile_both_ways(function, folder is not None, nogil=True, error_model="numpy", **options)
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


@intrinsic
def variable(_: Any, constant: Any) -> Any:
    """Within a kernel, the same value. Numba compiles a callee anew for each constant that it is passed."""
    plain = numba.types.unliteral(constant)
    return plain(plain), lambda _context, _builder, _signature, arguments: arguments[0]
