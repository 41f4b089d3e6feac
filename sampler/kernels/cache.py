"""Where compiled kernels are kept, so that an edit to the sources never leaves a stale one in use.

Numba checks only a kernel's own file, although it compiles callees from other files into that kernel. Our
cache folder is therefore named by a digest of every file whose kernels it could call.
"""

import functools
import hashlib
import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from blocksynth._folders import cache_folder

_SAMPLER = Path(__file__).parent.parent
_COMPILER_FILES = ("jit.py", "within_callers.py")
_LAST_USE = "blocksynth-last-use"
_UNUSED_FOR_SECONDS = 30 * 24 * 3600


def _sources_in_reach(package: Path) -> dict[Path, bytes]:
    """The files of kernels in this package, and in each package that those import from in turn."""
    sources = {path: path.read_bytes() for path in (_SAMPLER / "kernels" / name for name in _COMPILER_FILES)}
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
def kernel_cache(package: Path, variant: str) -> str | None:
    """A writable folder for the kernels of one package, or None if there is none.

    `variant` describes how they are compiled. Each variant has its own folder.
    """
    digest = hashlib.sha256(variant.encode())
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
    """Remove our folders that have not been used for a month, and none of other packages' folders."""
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
    """Whether some process has already compiled this version of a kernel.

    The answer only decides whether to compile ahead of time, so a wrong one costs time and nothing else. It
    is True if Numba does not say where its cache is: the kernel is then compiled at its first call.
    """
    try:
        folder = Path(compiled.stats.cache_path or os.devnull)
    except AttributeError:
        return True
    return any(folder.glob(f"*.{compiled.__name__}-*.nbi"))
