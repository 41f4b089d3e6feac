"""Read one state's block tables from any mix of files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.faults import ONLY_ZEROS
from blocksynth.warehouse.catalogue.tables import (
    CATALOGUE,
    PRODUCTS,
    Table,
    cell_named,
    table_of,
    tables_named,
)
from blocksynth.warehouse.catalogue.wanted import Chooser, Wanted
from blocksynth.warehouse.sources.blocks.block_sheets import has_no_tables, read_sheet, sheet_states
from blocksynth.warehouse.sources.blocks.cell_store import CellStore
from blocksynth.warehouse.sources.blocks.further_tables import FurtherReader, FurtherTables
from blocksynth.warehouse.sources.blocks.products import tell_product
from blocksynth.warehouse.sources.blocks.raw_files import Release, read_release, releases
from blocksynth.warehouse.sources.files.problems import Problems
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.state_filter import StateFilter
from blocksynth.warehouse.sources.recognise import RawFile, Subject, recognise_all
from blocksynth.warehouse.states import name_states, state_name

_NHGIS_DATASETS = {"sf1": "2010_SF1a", "pl2010": "2010_PL94171", "pl2020": "2020_PL94171", "dhc": "2020_DHCa"}


@dataclass(frozen=True)
class BlockTables:
    state: str
    # Every block, by geoid: geoid, name, county_name, state_name, county_subdivision, latitude, longitude.
    geography: pl.DataFrame
    # Blocks with any count above zero, by geoid: geoid, Int32 cells named like P16A_3, and users' columns.
    counts: pl.DataFrame
    product: str
    # Those of which any cell was read.
    tables: tuple[str, ...]
    notes: tuple[str, ...]
    further: FurtherTables


def read_blocks(
    paths: Sequence[Path], *, state: str | None, choose: Chooser, product: str | None = None
) -> BlockTables:
    """Read the state's blocks, or with `state` None those of the files' one state.

    `product` is needed only where the files do not say. Raises InputError with every problem found.
    """
    problems, state_filter, store = Problems(), StateFilter(state), CellStore()
    sheets, raw = _block_files(paths, problems)
    product, sheets, raw = tell_product(sheets, raw, product, problems)
    known = PRODUCTS[product].values()
    wanted = choose(product, [t.name for t in known if any(t.segment in r.segments for r in raw)])
    opened = _cells_of([*wanted.required, *wanted.optional], product, wanted.columns)
    cells = _cells_of([*wanted.required, *wanted.optional, *wanted.incidental], product, wanted.columns)
    for release in raw:
        if state_filter.wants(release.state, release.header):
            with problems.reading(release.header):
                read_release(release, opened, cells, store, problems)
    for sheet in sheets:
        with problems.reading(sheet.source):
            read_sheet(sheet, product, cells, state_filter, store, problems)
    needed = tables_named(wanted.required or [t.name for t in known if "origin_by" in t.layout][:1], product)
    chosen = _chosen_state(paths, state_filter, needed, problems)
    wanted = choose(product, _tables_held(product, store))
    _check_present(paths, wanted, product, store, problems, is_raw=bool(raw))
    left_out = _leave_out_spare(wanted, product, store, problems)
    cells, present = list(filter(store.has, cells)), _tables_held(product, store)
    _check_gaps(cells, wanted, product, store, problems)
    store.note_repeats()
    geography = store.geography().insert_column(3, pl.lit(state_name(chosen)).alias("state_name"))
    counts = store.take_counts(cells)

    tables = [CATALOGUE[product][name] for name in wanted.further if name not in left_out]
    unread = {
        f"{table.name}_{n}" for table in tables for cell in table.all_cells for n in cell.numbers
    } - set(cells)
    reader = FurtherReader(product, chosen, unread)
    reader.read_sheets(sheets)
    for release in (release for release in raw if release.state == chosen):
        reader.read_release(release)
    is_populated = geography["geoid"].is_in(counts["geoid"].implode()).to_numpy()
    further = reader.finish(geography["geoid"].cast(pl.Int64).to_numpy(), is_populated)
    further.left_out = left_out
    used = set(map(has_no_tables, further.sources))
    problems.passed_over = [text for text in problems.passed_over if text not in used]
    return BlockTables(
        chosen, geography, counts, product, present, (*problems.all_notes(), *further.notes), further
    )


def _tables_held(product: str, store: CellStore) -> tuple[str, ...]:
    return tuple(table.name for table in PRODUCTS[product].values() if any(map(store.has, table.known)))


def _cells_of(tables: Sequence[str], product: str, columns: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*(c for t in tables_named(tables, product) for c in t.known), *columns]))


def block_states(paths: Sequence[Path]) -> set[str]:
    """The FIPS codes of the states whose blocks the files hold."""
    problems, state_filter = Problems(), StateFilter(None)
    sheets, raw = _block_files(paths, problems)
    for sheet in sheets:
        with problems.reading(sheet.source):
            sheet_states(sheet, state_filter, problems)
    problems.stop_if_any()
    if states := {release.state for release in raw} | state_filter.seen.keys():
        return states
    raise problems.nothing_found(f"{_listed(paths)}: no block tables were found. See docs/data.md.")


def block_product(paths: Sequence[Path]) -> str:
    """The product that the files say they are of."""
    problems = Problems()
    return tell_product(*_block_files(paths, problems), None, problems)[0]


def _block_files(paths: Sequence[Path], problems: Problems) -> tuple[list[Sheet], list[Release]]:
    files = recognise_all(paths, Subject.BLOCKS, problems)
    raw = releases((file for file in files if isinstance(file, RawFile)), problems)
    return [file for file in files if isinstance(file, Sheet)], raw


def _chosen_state(
    paths: Sequence[Path], state_filter: StateFilter, needed: list[Table], problems: Problems
) -> str:
    if state_filter.asked is None and len(state_filter.seen) > 1:
        problems.add(
            f"The block tables are of different states: {state_filter.where_seen()}. Pick one with --state."
        )
        problems.stop_if_any()
    if state_filter.state is not None and state_filter.state in state_filter.seen:
        return state_filter.state
    problems.stop_if_any()
    if state_filter.state is None or not state_filter.seen:
        raise problems.nothing_found(f"{_listed(paths)}: no block tables were found. {_how_to_add(needed)}")
    raise InputError(
        f"The block tables have no blocks of {name_states([state_filter.state])}, "
        f"only {state_filter.where_seen()}. Change --state, or give that state's files."
    )


def _check_present(
    paths: Sequence[Path], wanted: Wanted, product: str, store: CellStore, problems: Problems, is_raw: bool
) -> None:
    """Any problem so far stops the work here."""
    needed = tables_named(wanted.required, product)
    absent = [table for table in needed if not any(map(store.has, table.known))]
    if absent and len(store):
        cure = _how_to_add_segments(absent) if is_raw else _how_to_add(absent)
        names = _listed(table.name for table in absent)
        problems.add(f"{_listed(paths)}: missing table {names}. {cure} {wanted.cure}".rstrip())
    for table in needed:
        if table not in absent and (lacking := [cell for cell in table.known if not store.has(cell)]):
            problems.add(
                f"{_listed(paths)}: table {table.name} lacks {_variables(table, lacking)}."
                f" Get the whole table, totals included. {wanted.cure}".rstrip()
            )
    # Rows that were refused leave gaps, which are not worth a second message.
    problems.stop_if_any()


def _leave_out_spare(wanted: Wanted, product: str, store: CellStore, problems: Problems) -> dict[str, str]:
    """Forget the tables that are mere filler, and unmatched ones with gaps. Returns why, by table."""
    reasons = {}
    families: dict[str, list[str]] = {}
    for table in tables_named(wanted.spare, product):
        cells = [cell for cell in table.known if store.has(cell)]
        if not cells or not set(cells).isdisjoint(wanted.columns):
            continue
        if table.name not in wanted.optional and (lacking := store.gaps(cells)[0]):
            problems.note(f"Table {table.name} is missing for {lacking:,} of the blocks, so it is left out.")
            store.forget(cells)
            reasons[table.name] = f"it is missing for {lacking:,} of the blocks"
        elif table.universe != "group_quarters":
            families.setdefault(table.family, []).extend(cells)
    # One race may well have nobody, so only a whole family of tables is judged, and only with a total.
    needed = {table.family for table in tables_named(wanted.required, product)}
    totalled = [f for f, cells in families.items() if any(cell.endswith("_1") for cell in cells)]
    if blank := [f for f in totalled if f not in needed and all(map(store.is_zero, families[f]))]:
        problems.note(f"Every block has only zeros in {_listed(blank)}, so those tables are left out.")
        store.forget(cell for family in blank for cell in families[family])
    return reasons | {table_of(cell): ONLY_ZEROS for family in blank for cell in families[family]}


def _check_gaps(cells: list[str], wanted: Wanted, product: str, store: CellStore, problems: Problems) -> None:
    cells_by_table: dict[str, list[str]] = {}
    for cell in cells:
        found = cell_named(cell, product)
        cells_by_table.setdefault(found[0].name if found else f"column {cell}", []).append(cell)
    names_by_gap: dict[tuple[int, str], list[str]] = {}
    for name, some in cells_by_table.items():
        count, blocks = store.gaps(some)
        if count:
            names_by_gap.setdefault((count, _listed(blocks)), []).append(name)
    for (count, examples), names in names_by_gap.items():
        can_go = all(
            name not in wanted.required and set(cells_by_table[name]).isdisjoint(wanted.columns)
            for name in names
        )
        problems.add(
            f"Table {_listed(names)} is missing for {count:,} of the blocks, such as {examples}. "
            "A file is truncated or covers another area: get every table for the same blocks."
            + f" Or go without: --ignore {' --ignore '.join(names)}"
            * can_go
        )
    problems.stop_if_any()


def _how_to_add(tables: list[Table]) -> str:
    names = _listed(f"{table.name} (NHGIS code {table.nhgis_code})" for table in tables)
    return f"Add to the extract, from {_NHGIS_DATASETS[tables[0].product]} at the Block level: {names}."


def _how_to_add_segments(tables: list[Table]) -> str:
    segments = _listed(sorted({f"{table.segment:02}" for table in tables}))
    return f"In the Bureau's zip that is segment {segments}: give the whole zip, undamaged."


def _variables(table: Table, cells: list[str]) -> str:
    numbers = [table.cells.index(cell) + 1 for cell in cells]
    shown = _listed(f"{table.bureau_name(n)} ({table.nhgis_name(n)} in NHGIS)" for n in numbers[:3])
    return shown + (f" and {len(numbers) - 3} more columns" if len(numbers) > 3 else "")


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
