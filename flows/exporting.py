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
    """Write a table or view of the warehouse, or the result of a query, to a file.

    Args:
        table: The name of a table or view, such as `households` or `persons`, or one SQL query.
        to: The file to write. Its ending chooses the format: `.parquet`, `.csv`, `.csv.gz`, or `.arrow` or
            `.feather` for an Arrow file.
        layout: Another program's columns, in place of the table's own. `paper` writes households as the
            program of Dwork, Greenewald and Raghavan does. `ppmf` writes persons as in the Census Bureau's
            Privacy-Protected Microdata Files. A file in either layout holds one replicate.
        replicate: Export only this replicate, or these, numbered from 1. The default is all of them, or the
            first if there is a `layout`.
        county: Export only this county, or these, by three-digit FIPS code. Without `state`, a code applies
            in every state.
        state: Export only this state, or these, by abbreviation, FIPS code or name: `DE`, `10` or `delaware`.
        protection: For `protected_persons` or `protected_households`: export only the protection that has
            this name.
        overwrite: Whether to replace the file if it exists.
        warehouse: The DuckDB file to read.

    Returns:
        The path of the file that was written.

    Raises:
        UsageError: An argument or the query is not valid, or the rows lack a column that a filter needs.
        BlocksynthError: The warehouse lacks the state, county, replicate or protection, the file exists and
            `overwrite` is false, or the warehouse cannot be read or the file written.
    """
    exported = write_export(checked_export(**locals()))
    for warning in exported.warnings:
        warn(warning)
    say(str(exported))
    return exported.path


@hosted_flow(name="synthesize and export", persist_result=False)
def synthesize_and_export(
    synthesis: dict[str, Any], exports: list[dict[str, Any]], warehouse: Path | str = DEFAULT_WAREHOUSE
) -> list[Path]:
    """Synthesise a population and, if that succeeds, export it to files.

    The exports' arguments are checked first, so that a mistake in them is reported before any sampling.

    Args:
        synthesis: The arguments of `synthesize` by name, without `warehouse`, such as
            `{"state": "DE", "replicates": 3}`.
        exports: For each file, the arguments of `export` by name, without `warehouse`, such as
            `{"table": "households", "to": "households.parquet"}`.
        warehouse: The DuckDB file that the synthesis writes and the exports read.

    Returns:
        The paths of the files that were written, in the order of `exports`.

    Raises:
        UsageError: An argument is not valid, or `synthesis` or one of the `exports` names a `warehouse`.
        BlocksynthError: The synthesis or an export failed, for a reason listed under `synthesize` or
            `export`. What was published or written before the failure is kept.
    """
    from blocksynth.flows.synthesis import synthesize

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
