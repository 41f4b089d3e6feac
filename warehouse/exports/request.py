"""Validate the arguments of `export`. This module imports little, so that a mistake is reported at once."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from blocksynth.warehouse.options import DEFAULT_WAREHOUSE, as_list, county_code, require
from blocksynth.warehouse.states import state_code

FORMATS = {".parquet": "parquet", ".csv": "csv", ".csv.gz": "gzip", ".arrow": "arrow", ".feather": "arrow"}
LAYOUTS = {"paper": "households", "ppmf": "persons"}


@dataclass(frozen=True)
class ExportRequest:
    table: str
    target: Path
    format: str
    layout: str | None
    replicates: list[int]
    counties: list[str]
    states: list[str]
    overwrite: bool
    warehouse: Path
    protection: str | None


def checked_export(
    table: str,
    to: Path | str,
    *,
    layout: str | None = None,
    replicate: Any = None,
    county: Any = None,
    state: Any = None,
    protection: str | None = None,
    overwrite: bool = False,
    warehouse: Path | str = DEFAULT_WAREHOUSE,
) -> ExportRequest:
    """The arguments of `flows.export` in a standard form. Raises UsageError if one is not valid."""
    target, replicates = Path(to).expanduser(), sorted(set(as_list(replicate)))
    formats = [format for ending, format in FORMATS.items() if target.name.lower().endswith(ending)]
    require(bool(formats), f"--to must end in one of {', '.join(FORMATS)}, which chooses the format")
    require(all(type(n) is int and n >= 1 for n in replicates), "--replicate takes a whole number from 1")
    if layout is not None:
        require(layout in LAYOUTS, f"--layout must be {' or '.join(LAYOUTS)}")
        rows = LAYOUTS[layout]
        require(
            table.strip().lower().removeprefix("main.")
            == (rows if protection is None else f"protected_{rows}"),
            f"--layout {layout} applies only to {rows}: use `export {rows} --layout {layout}`,"
            f" or `export protected_{rows} --protection NAME --layout {layout}`",
        )
        require(len(replicates) <= 1, f"--layout {layout} holds one replicate: export each to its own file")
        replicates = replicates or [1]
    return ExportRequest(
        table,
        target,
        formats[0],
        layout,
        replicates,
        sorted({county_code(text) for text in as_list(county)}),
        sorted({state_code(str(text)) for text in as_list(state)}),
        overwrite,
        Path(warehouse).expanduser(),
        protection,
    )
