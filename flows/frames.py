"""Let a flow take a pandas, Polars or Arrow table wherever it takes a file.

Each table becomes a Parquet file before Prefect sees it. It is then read, checked and fingerprinted as any
file is, and the flow run's parameters stay small.
"""

import functools
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from blocksynth.errors import BlocksynthError, InputError


@contextmanager
def frames_as_files(parameters: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The parameters, with each table replaced by a temporary file, including tables in lists and dicts."""
    with ExitStack() as made:
        # The folder is created only if there is a table, because a run that is killed leaves it behind.
        folder = functools.cache(lambda: Path(made.enter_context(TemporaryDirectory(prefix="blocksynth-"))))
        yield _replaced(parameters, "", folder)


def _replaced(value: Any, name: str, folder: Callable[[], Path]) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(item, str(key), folder) for key, item in value.items()}
    if type(value) in (list, tuple):
        return [_replaced(item, f"{name}-{place}", folder) for place, item in enumerate(value, 1)]
    if _is(value, "polars", "LazyFrame"):
        value = value.collect()
    if _is(value, "pandas", "DataFrame"):
        value = _from_pandas(value)
    elif _is(value, "pandas", "Series") or _is(value, "polars", "Series"):
        return value.to_list()  # such as a column of county codes
    if not hasattr(value, "__arrow_c_stream__"):
        return value
    return _written(value, name, folder() / f"{name}-frame.parquet")


def _is(value: Any, library: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(library), kind, ()))


def _from_pandas(frame: Any) -> Any:
    """An Arrow table. A named index becomes columns, and a column that Arrow cannot hold becomes text."""
    import pyarrow as pa

    def column(series: Any) -> Any:
        try:
            return pa.array(series, from_pandas=True)
        except (pa.ArrowException, TypeError):
            return pa.array(series.astype(object).map(str, na_action="ignore"), from_pandas=True)

    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [*((name, frame.index.get_level_values(name)) for name in levels), *frame.items()]
    return pa.table([column(series) for _, series in columns], names=[str(name) for name, _ in columns])


def _written(frame: Any, name: str, path: Path) -> Path:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        parquet.write_table(frame.to_arrow() if _is(frame, "polars", "DataFrame") else pa.table(frame), path)
    except pa.ArrowException as error:
        raise InputError(f"The table given as {name} cannot be read: {error}. Drop that column.") from None
    except OSError as error:
        raise BlocksynthError(f"Could not write {path}: {error}\nSet TMPDIR to a folder with room.") from None
    return path
