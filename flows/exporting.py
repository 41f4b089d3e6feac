"""The flows that export, alone or after synthesis."""

from pathlib import Path
from typing import Any, Literal

from blocksynth.errors import UsageError
from blocksynth.flows.progress import say, warn
from blocksynth.flows.server.hosting import hosted_flow
from blocksynth.warehouse.exports.drafts import refuse_to_replace
from blocksynth.warehouse.exports.request import checked_export
from blocksynth.warehouse.exports.writing import write_export
from blocksynth.warehouse.options import DEFAULT_WAREHOUSE


@hosted_flow(name="export", persist_result=False)
def export(
    table: str,
    to: Path | str,
    *,
    layout: Literal["paper", "ppmf"] | None = None,
    replicate: list[int] | int | None = None,
    county: list[str | int] | str | int | None = None,
    state: list[str | int] | str | int | None = None,
    protection: str | None = None,
    overwrite: bool = False,
    warehouse: Path | str = DEFAULT_WAREHOUSE,
) -> Path:
    """Write a relation or a query to a file. The parameters are the options of `blocksynth export`."""
    exported = write_export(checked_export(**locals()))
    for warning in exported.warnings:
        warn(warning)
    say(str(exported))
    return exported.path


@hosted_flow(name="synthesize and export", persist_result=False)
def synthesize_and_export(
    synthesis: dict[str, Any], exports: list[dict[str, Any]], warehouse: Path | str = DEFAULT_WAREHOUSE
) -> list[Path]:
    """Call `synthesize` with `synthesis` and, if it succeeds, `export` with each of `exports`."""
    from blocksynth.flows.synthesis import synthesize

    # A wrong export is refused now, not after an hour of sampling.
    for parameters in exports:
        try:
            request = checked_export(**parameters, warehouse=warehouse)
        except TypeError as error:
            raise UsageError(
                f"Each export takes `table`, `to` and options, but no `warehouse`: {error}"
            ) from None
        refuse_to_replace(request.target, request.warehouse, request.overwrite)
    if "warehouse" in synthesis:
        raise UsageError(
            "Give `warehouse` beside `synthesis`, not in it, so that the exports read the same one."
        )
    synthesize(**synthesis, warehouse=warehouse)
    return [export(**parameters, warehouse=warehouse) for parameters in exports]
