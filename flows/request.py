"""A checked call of `synthesize`. It imports little, so that a wrong call is refused at once."""

import math
import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.options import (
    DEFAULT_WAIT_SECONDS,
    DEFAULT_WAREHOUSE,
    Options,
    as_list,
    checked_options,
    checked_workers,
    memory_limit,
    require,
)
from blocksynth.warehouse.sources import source_files
from blocksynth.warehouse.states import state_code, state_name


@dataclass(frozen=True)
class Execution:
    """How a run is carried out. None of it changes a row."""

    warehouse: Path
    workers: int
    batch_size: int | None
    dask: str | None
    force: bool
    wait: float


@dataclass(frozen=True)
class Request:
    sf1: list[Path]
    pums: list[Path]
    asked: list[str]
    options: Options
    execution: Execution

    @property
    def states(self) -> list[str | None]:
        """None stands for the one state that the files hold."""
        return [*self.asked] or [None]

    def title(self, *states: str | None) -> str:
        """The name of a flow run. Until its state is known, the first file stands in."""
        names = [state_name(state) if state else self.sf1[0].absolute().name for state in states]
        places = ", ".join(names) if len(names) <= 4 else f"{len(names)} states"
        counties = f", county {' '.join(self.options.counties)}" if self.options.counties else ""
        return f"{places}{counties}, seed {self.options.seed} → {self.execution.warehouse.name}"


def checked_request(
    *,
    sf1: Any = None,
    pums: Any = None,
    tables: Any = None,
    controls: Path | str | None = None,
    state: Any = None,
    warehouse: Path | str = DEFAULT_WAREHOUSE,
    workers: int | None = None,
    dask: str | None = None,
    force: bool = False,
    batch_size: int | None = None,
    wait: float = DEFAULT_WAIT_SECONDS,
    **options: Any,
) -> Request:
    """Raises UsageError for a wrong call, and InputError for a path that is not there."""
    asked = list(dict.fromkeys(state_code(str(text)) for text in as_list(state)))
    sf1 = [*as_list(sf1), *as_list(tables)]
    sf1, pums = ([Path(path).expanduser() for path in as_list(paths)] for paths in (sf1, pums))
    target = Path(warehouse).expanduser().resolve()
    require(
        bool(asked or (sf1 and pums)), "Give --tables and --pums, or --state to download what is not given"
    )
    require(batch_size is None or 1 <= batch_size < 2**31, "--batch-size must be at least 1")
    require(0 <= wait < math.inf, "--wait must not be negative")
    require(not target.is_dir(), f"--warehouse must name a file, and {target} is a folder")
    if dask is not None:
        _check_dask(dask)
    memory_limit()
    checked = checked_options(**options, controls=_own_controls(controls))
    source_files([*sf1, *pums])
    return Request(
        sf1, pums, asked, checked, Execution(target, checked_workers(workers), batch_size, dask, force, wait)
    )


def _own_controls(path: Path | str | None) -> tuple[Control, ...]:
    if path is None:
        return ()
    from blocksynth.warehouse.sources.controls_file import read_controls  # waits for DuckDB and Polars

    return read_controls(Path(path).expanduser())


def _check_dask(address: str) -> None:
    found = re.fullmatch(r"(?:(?:tcp|tls)://)?[^/\s]+:(\d{1,5})", address)
    require(
        found is not None and int(found[1]) < 2**16,
        f"--dask takes a scheduler's address, such as tcp://127.0.0.1:8786, not {address!r}",
    )
    require(
        find_spec("prefect_dask") is not None,
        "--dask needs blocksynth's extra of that name, which is one package: pip install prefect-dask",
    )
