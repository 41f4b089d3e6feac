"""Digests of data and of our own code, by which a run recognises work that has been done before."""

import dataclasses
import functools
import hashlib
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGES = ("flows", "sampler", "sql", "warehouse")
_SOURCES = (".py", ".sql", ".jinja", ".csv")
# What has no say in a run's rows. Any other file is taken to have one, so that a new file is never forgotten.
_DECIDES_NO_ROWS = (
    *("flows/server/", "flows/serving.py", "flows/exporting.py", "flows/protection.py", "flows/console.py"),
    *("sampler/disclosure/", "sampler/study/"),
    *("sql/checks/", "sql/exports/", "sql/protection/", "sql/queries/", "sql/report/", "sql/study/"),
    *("sql/views/", "sql/dictionary.csv"),
    *("warehouse/exports/", "warehouse/protection/", "warehouse/published/", "warehouse/sources/downloads/"),
)


def digest_of(value: Any) -> str:
    """Of arrays, text, bytes and numbers, and of any nesting of them in tuples, dicts and dataclasses."""
    if dataclasses.is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    elif isinstance(value, dict):
        value = tuple(value.items())
    if isinstance(value, tuple):
        value = " ".join(map(digest_of, value))
    elif value is None or isinstance(value, int | float):
        value = repr(value)
    elif isinstance(value, np.ndarray):
        value = f"{value.dtype}{value.shape}".encode() + value.tobytes()
    return hashlib.sha256(value.encode() if isinstance(value, str) else value).hexdigest()[:32]


def deciding_files() -> dict[str, Path]:
    """The installed Python, SQL and CSV files that decide a run's rows, by their paths in the repository."""
    files = {"_codes.py": _location("_codes")}
    for package in _PACKAGES:
        folder = _location(package).parent
        for path in folder.rglob("*"):
            name = f"{package}/{path.relative_to(folder).as_posix()}"
            if path.suffix in _SOURCES and not name.startswith(_DECIDES_NO_ROWS):
                files[name] = path
    return dict(sorted(files.items()))


@functools.cache
def code_digest() -> str:
    """Changes with the code and SQL that decide a run's rows. Two checkouts of one version can differ."""
    return digest_of({name: path.read_text(encoding="utf-8") for name, path in deciding_files().items()})


def _location(module: str) -> Path:
    """Found without importing the module, which for the sampler would load Numba."""
    spec = find_spec(f"blocksynth.{module}")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin)
