"""Block tables with a header: NHGIS extracts, and the Bureau's variable names in wide or long form."""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.tables import (
    CATALOGUE,
    PRODUCTS,
    YEARS,
    locate,
    products_knowing,
    table_and_cell,
)
from blocksynth.warehouse.sources.blocks.cell_store import CellStore
from blocksynth.warehouse.sources.blocks.counts import checked_counts
from blocksynth.warehouse.sources.blocks.places import describe_places, place_columns
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.numbers import digits
from blocksynth.warehouse.sources.files.problems import Problems, Report, Unsuitable
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.state_filter import StateFilter
from blocksynth.warehouse.sources.geoids import BLOCKS_NEEDED, Keys


def read_sheet(
    sheet: Sheet,
    product: str,
    wanted: Collection[str],
    state_filter: StateFilter,
    store: CellStore,
    problems: Problems,
) -> None:
    """Store the wanted cells, and the wanted columns of the user's own."""
    variables = _long_variables(sheet) if is_long(sheet) else sheet.names
    located = {variable: locate(variable, product) for variable in variables}
    cells = {
        variable: f"{found[0].name}_{found[1]}" if found else variable for variable, found in located.items()
    }
    cells = {variable: cell for variable, cell in cells.items() if cell in wanted}
    if not cells and any(_is_further(variable, product) for variable in variables):
        # The sheet is left unread, so that no fault in it stops the run.
        problems.passed_over.append(has_no_tables(sheet.source))
    else:
        read_cells(sheet, product, cells, state_filter, store, problems)


def _is_further(variable: str, product: str) -> bool:
    table = (table_and_cell(variable, product) or ("", 0))[0]
    return table in CATALOGUE[product] and table not in PRODUCTS[product]


def read_cells(
    sheet: Sheet,
    product: str,
    cells: Mapping[str, str],
    state_filter: StateFilter,
    store: CellStore,
    problems: Problems,
) -> None:
    """Store these variables of the sheet, each under the name of the cell that it stands for."""
    _refuse_two_names(sheet, cells)
    report = sheet.report(problems)
    texts, numbers = (["VARIABLE"], ["VALUE"]) if is_long(sheet) else ([], list(cells))
    year = ["YEAR"] if "YEAR" in sheet.names else []
    for frame in block_rows(sheet, report, [*texts, *year, *place_columns(sheet)], numbers):
        if not numbers:
            problems.passed_over.append(has_no_tables(sheet.source))
            return
        frame = state_filter.keep(report, _of_year(report, frame, YEARS[product]) if year else frame)
        if frame.is_empty():
            continue
        frame = store.enter(report, describe_places(sheet, report, frame))
        if is_long(sheet):
            _record_long(report, frame, cells, store)
        else:
            store.record(report, frame, checked_counts(report, frame, cells))


def has_no_tables(source: Source) -> str:
    return f"{source}: has none of the tables that are needed."


def _long_variables(sheet: Sheet) -> tuple[str, ...]:
    variables: set[str] = set()
    for frame in sheet.batches(sheet.report(Problems(is_kept=False)), ["VARIABLE"]):
        variables.update(
            frame.select(pl.col("VARIABLE").drop_nulls().unique().str.to_uppercase()).to_series()
        )
    return tuple(sorted(variables))


def variables_of(sheet: Sheet) -> list[str]:
    """The names of the sheet's columns and, if it is in long form, of the variables in its rows."""
    return sorted({*sheet.names, *(_long_variables(sheet) if is_long(sheet) else ())})


def sheet_states(sheet: Sheet, state_filter: StateFilter, problems: Problems) -> None:
    """Tell `state_filter` which states the sheet holds, reading only its geographic codes."""
    if is_long(sheet) or any(map(products_knowing, sheet.names)) or sheet.source.is_named:
        report = sheet.report(problems)
        for frame in block_rows(sheet, report, [], []):
            state_filter.keep(report, frame)


def is_long(sheet: Sheet) -> bool:
    return "VARIABLE" in sheet.names and "VALUE" in sheet.names


def _record_long(report: Report, frame: pl.DataFrame, cells: Mapping[str, str], store: CellStore) -> None:
    frame = frame.select("line", "geoid", "block", "VALUE", pl.col("VARIABLE").str.to_uppercase())
    frame = report.refuse(
        frame, pl.col("VARIABLE").is_null(), "column VARIABLE is empty", "Export the file again."
    )
    for (variable,), rows in frame.partition_by("VARIABLE", as_dict=True).items():
        if variable in cells:
            store.record(report, rows, checked_counts(report, rows, {"VALUE": cells[variable]}))


def _refuse_two_names(sheet: Sheet, cells: Mapping[str, str]) -> None:
    variable_of: dict[str, str] = {}
    for variable, cell in cells.items():
        if (other := variable_of.setdefault(cell, variable)) != variable:
            raise InputError(f"{sheet.source}: {other} and {variable} are both {cell}. Keep one of them.")


def block_rows(sheet: Sheet, report: Report, texts: list[str], numbers: list[str]) -> Iterator[pl.DataFrame]:
    """Batches of rows that are blocks, with `geoid`, `state` and their summary `level`."""
    keys = Keys(sheet)
    _check_header(keys)
    has_blocks, others = False, set()
    for frame in sheet.batches(report, dict.fromkeys([*keys.columns, *texts]), numbers):
        frame = _without_labels(frame, keys, numbers)
        levels = frame.select(keys.other_level()).to_series()
        if levels.count():
            others |= set(levels.drop_nulls())
            frame = frame.filter(levels.is_null())
        if frame.is_empty():
            continue
        if not has_blocks and (level := keys.apparent_level(frame)):
            raise Unsuitable(f"holds {level}, not blocks. {BLOCKS_NEEDED}")
        has_blocks = True
        yield keys.with_geoid(report, frame.with_columns(level=keys.level()))
    if others and not has_blocks:
        raise Unsuitable(f"holds {' and '.join(sorted(others))}, not blocks. {BLOCKS_NEEDED}")
    if not has_blocks:
        raise InputError(
            f"{sheet.source}: has a header but no blocks, so it may be truncated. Download it again."
        )
    if others:
        report.note(f"rows for {' and '.join(sorted(others))} are left out, since only blocks are used.")


def _without_labels(frame: pl.DataFrame, keys: Keys, numbers: list[str]) -> pl.DataFrame:
    # A row with numbers is never dropped, whatever its code says.
    has_words = [pl.col(name).cast(pl.String).str.contains(r"\p{L}").fill_null(True) for name in numbers[:1]]
    is_label = frame.select(pl.all_horizontal(keys.is_label(), *has_words)).to_series()
    return frame.filter(~is_label) if is_label.any() else frame


def _check_header(keys: Keys) -> None:
    if keys.can_name_blocks():
        return
    parts = [part for part, _ in keys.parts]
    if "tract" in parts and "block" not in parts:
        raise Unsuitable(f"holds tracts or block groups, not blocks: it has no block column. {BLOCKS_NEEDED}")
    raise Unsuitable(
        "does not say which block a row is. Add GISJOIN, GEOID, or all of state, county, tract and block."
    )


def _of_year(report: Report, frame: pl.DataFrame, year: int) -> pl.DataFrame:
    is_other = pl.lit(digits(frame["YEAR"]) != str(year))
    return report.refuse(
        frame, is_other, f"column YEAR holds '{{YEAR}}', not {year}", "Give one census's rows."
    )
