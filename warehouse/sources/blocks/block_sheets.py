"""Block tables with a header: NHGIS extracts, and the Bureau's variable names in wide or long form."""

import re
from collections.abc import Collection, Iterable, Iterator

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.tables import locate
from blocksynth.warehouse.sources.blocks.cell_store import CellStore
from blocksynth.warehouse.sources.blocks.counts import checked_counts
from blocksynth.warehouse.sources.blocks.places import describe_places, place_columns
from blocksynth.warehouse.sources.files.numbers import digits
from blocksynth.warehouse.sources.files.problems import Problems, Report, Unsuitable
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.state_filter import StateFilter
from blocksynth.warehouse.sources.geoids import BLOCKS_NEEDED, Keys
from blocksynth.warehouse.sources.recognise import OTHER_CENSUS

_NAME_OF_2020_OR_ACS = re.compile(r"[A-Z]+\d+[A-Z]*_\d{3}[NE]?")
_YEAR_IN_FILENAME = re.compile(r"(?i)DECENNIAL[A-Z]+[1-4]?(2000|2020)\.|_ds\d+_(19\d0|2000|2020)_")


def read_sheet(
    sheet: Sheet,
    product: str,
    wanted: Collection[str],
    state_filter: StateFilter,
    store: CellStore,
    problems: Problems,
) -> None:
    """Store the wanted cells, and the wanted columns of the user's own."""
    report, is_long = sheet.report(problems), _is_long(sheet)
    cells = _cells(sheet.source, sheet.names, product, wanted)
    texts, numbers = (["VARIABLE"], ["VALUE"]) if is_long else ([], list(cells))
    for frame in _block_rows(sheet, report, [*texts, *place_columns(sheet)], numbers):
        if not numbers:
            problems.passed_over.append(f"{sheet.source}: has none of the tables that are needed.")
            return
        frame = state_filter.keep(report, frame)
        if frame.is_empty():
            continue
        frame = store.enter(report, describe_places(sheet, report, frame))
        if is_long:
            _record_long(report, frame, product, wanted, store)
        else:
            store.record(report, frame, checked_counts(report, frame, cells))


def sheet_states(sheet: Sheet, state_filter: StateFilter, problems: Problems) -> None:
    """Show the sheet's states to `state_filter`, reading only its codes."""
    if _is_long(sheet) or any(map(locate, sheet.names)) or sheet.source.is_named:
        report = sheet.report(problems)
        for frame in _block_rows(sheet, report, [], []):
            state_filter.keep(report, frame)


def _is_long(sheet: Sheet) -> bool:
    return "VARIABLE" in sheet.names and "VALUE" in sheet.names


def _record_long(
    report: Report, frame: pl.DataFrame, product: str, wanted: Collection[str], store: CellStore
) -> None:
    frame = frame.select("line", "geoid", "block", "VALUE", pl.col("VARIABLE").str.to_uppercase())
    frame = report.refuse(
        frame, pl.col("VARIABLE").is_null(), "column VARIABLE is empty", "Export the file again."
    )
    variables = frame["VARIABLE"].unique().sort().to_list()
    _check_variables(variables)
    cells = _cells(report.source, variables, product, wanted)
    for (variable,), rows in frame.partition_by("VARIABLE", as_dict=True).items():
        if variable in cells:
            store.record(report, rows, checked_counts(report, rows, {"VALUE": cells[variable]}))


def _cells(file: object, variables: Iterable[str], product: str, wanted: Collection[str]) -> dict[str, str]:
    """The cell that each wanted variable stands for."""
    variable_of: dict[str, str] = {}
    for variable in variables:
        found = locate(variable, product)
        cell = f"{found[0].name}_{found[1]}" if found else variable
        if cell in wanted and variable_of.setdefault(cell, variable) != variable:
            raise InputError(f"{file}: {variable_of[cell]} and {variable} are both {cell}. Keep one of them.")
    return {variable: cell for cell, variable in variable_of.items()}


def _check_variables(variables: Collection[str]) -> None:
    """Other censuses reuse the table numbers, so their counts would pass for ours."""
    located = {variable: found for variable in variables if (found := locate(variable))}
    foreign = [variable for variable, (table, number) in located.items() if not 1 <= number <= table.size]
    if not located:
        foreign = list(filter(_NAME_OF_2020_OR_ACS.fullmatch, variables))
    if foreign:
        raise Unsuitable(
            f"has the variable {foreign[0]}, which is from another census year or product. {OTHER_CENSUS}"
        )


def _block_rows(sheet: Sheet, report: Report, texts: list[str], numbers: list[str]) -> Iterator[pl.DataFrame]:
    """Batches of rows that are 2010 blocks, with `geoid` and `state`."""
    keys = Keys(sheet)
    _check_header(sheet, keys)
    year = ["YEAR"] if "YEAR" in sheet.names else []
    has_blocks, others = False, set()
    for frame in sheet.batches(report, dict.fromkeys([*keys.columns, *year, *texts]), numbers):
        frame = _without_labels(frame, keys, numbers)
        if year:
            frame = _check_year(report, frame, has_blocks)
        levels = frame.select(keys.other_level()).to_series()
        if levels.count():
            others |= set(levels.drop_nulls())
            frame = frame.filter(levels.is_null())
        if frame.is_empty():
            continue
        if not has_blocks and (level := keys.apparent_level(frame)):
            raise Unsuitable(f"holds {level}, not blocks. {BLOCKS_NEEDED}")
        has_blocks = True
        yield keys.with_geoid(report, frame)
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


def _check_header(sheet: Sheet, keys: Keys) -> None:
    if match := _YEAR_IN_FILENAME.search(sheet.source.filename):
        raise Unsuitable(f"is from the {match[1] or match[2]} census, by its name. {OTHER_CENSUS}")
    _check_variables(sheet.names)
    if keys.can_name_blocks():
        return
    parts = [part for part, _ in keys.parts]
    if "tract" in parts and "block" not in parts:
        raise Unsuitable(f"holds tracts or block groups, not blocks: it has no block column. {BLOCKS_NEEDED}")
    raise Unsuitable(
        "does not say which block a row is. Add GISJOIN, GEOID, or all of state, county, tract and block."
    )


def _check_year(report: Report, frame: pl.DataFrame, has_blocks: bool) -> pl.DataFrame:
    years = digits(frame["YEAR"])
    is_other = (years != "2010").fill_null(False)
    if is_other.len() and is_other.all() and not has_blocks:
        raise Unsuitable(f"is from another census year: column YEAR holds {years[0]!r:.20}. {OTHER_CENSUS}")
    return report.refuse(frame, pl.lit(is_other), "column YEAR holds '{YEAR}', not 2010", OTHER_CENSUS)
