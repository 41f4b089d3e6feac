"""Read one state's block tables from any mix of files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.tables import Table, tables_named
from blocksynth.warehouse.sources.blocks.block_sheets import read_sheet, sheet_states
from blocksynth.warehouse.sources.blocks.cell_store import CellStore
from blocksynth.warehouse.sources.blocks.raw_files import Release, read_release, releases
from blocksynth.warehouse.sources.files.problems import Problems
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.state_filter import StateFilter
from blocksynth.warehouse.sources.recognise import RawFile, Subject, recognise_all
from blocksynth.warehouse.states import name_states, state_name


@dataclass(frozen=True)
class BlockTables:
    state: str
    # Every block, by geoid: geoid, name, county_name, state_name, county_subdivision, latitude, longitude.
    geography: pl.DataFrame
    # Blocks with any count above zero, by geoid: geoid, and Int32 cells named like P16A_3.
    counts: pl.DataFrame
    tables: tuple[str, ...]
    notes: tuple[str, ...]


def read_blocks(
    paths: Sequence[Path],
    *,
    state: str | None,
    required: Sequence[str],
    optional: Sequence[str] = (),
    incidental: Sequence[str] = (),
) -> BlockTables:
    """Read the state's blocks, or with `state` None those of the files' one state.

    `required` tables must be there and `optional` ones are read if they are. So are `incidental` ones,
    unless that means opening a further raw segment. Raises InputError with every problem found.
    """
    needed, wanted = tables_named(required), tables_named([*required, *optional])
    tables = tables_named([*required, *optional, *incidental])
    problems, state_filter, store = Problems(), StateFilter(state), CellStore()
    sheets, raw = _block_files(paths, problems)
    for release in raw:
        if state_filter.wants(release.state, release.header):
            with problems.reading(release.header):
                read_release(release, wanted, [t for t in tables if t not in wanted], store, problems)
    for sheet in sheets:
        with problems.reading(sheet.source):
            read_sheet(sheet, tables, state_filter, store, problems)
    chosen = _chosen_state(paths, state_filter, needed, problems)
    present = _complete_tables(paths, tables, needed, store, problems, is_raw=bool(raw))
    geography = store.geography().insert_column(3, pl.lit(state_name(chosen)).alias("state_name"))
    counts = store.take_counts([cell for table in present for cell in table.cells])
    return BlockTables(
        chosen, geography, counts, tuple(table.name for table in present), problems.all_notes()
    )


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
    raise problems.nothing_found(f"{_listed(paths)}: no 2010 block tables were found. See docs/data.md.")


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
        raise problems.nothing_found(
            f"{_listed(paths)}: no 2010 block tables were found. {_how_to_add(needed)}"
        )
    raise InputError(
        f"The block tables have no blocks of {name_states([state_filter.state])}, "
        f"only {state_filter.where_seen()}. Change --state, or give that state's files."
    )


def _complete_tables(
    paths: Sequence[Path],
    tables: list[Table],
    needed: list[Table],
    store: CellStore,
    problems: Problems,
    is_raw: bool,
) -> list[Table]:
    """The tables that every block has in full. Any problem so far stops the work here."""
    present = [table for table in tables if all(map(store.has, table.cells))]
    absent = [table for table in needed if not any(map(store.has, table.cells))]
    if absent and len(store):
        cure = _how_to_add_segments(absent) if is_raw else _how_to_add(absent)
        problems.add(f"{_listed(paths)}: missing table {_listed(t.name for t in absent)}. {cure}")
    for table in tables:
        lacking = [cell for cell in table.cells if not store.has(cell)]
        if 0 < len(lacking) < table.size:
            what = f"{_listed(paths)}: table {table.name} lacks {_variables(table, lacking)}"
            if table in needed:
                problems.add(f"{what}. Get the whole table, totals included.")
            else:
                problems.note(f"{what}, so it is not used.")
    # Rows that were refused leave gaps, which are not worth a second message.
    problems.stop_if_any()
    _check_gaps(present, store, problems)
    return present


def _check_gaps(tables: list[Table], store: CellStore, problems: Problems) -> None:
    names_by_gap: dict[tuple[int, str], list[str]] = {}
    for table in tables:
        count, blocks = store.gaps(table.cells)
        if count:
            names_by_gap.setdefault((count, _listed(blocks)), []).append(table.name)
    for (count, examples), names in names_by_gap.items():
        problems.add(
            f"Table {_listed(names)} is missing for {count:,} of the blocks, such as {examples}. "
            "A file is truncated or covers another area: get every table for the same blocks."
        )
    problems.stop_if_any()


def _how_to_add(tables: list[Table]) -> str:
    names = _listed(f"{table.name} (NHGIS code {table.nhgis_code})" for table in tables)
    return f"Add to the extract, from 2010_SF1a at the Block level: {names}."


def _how_to_add_segments(tables: list[Table]) -> str:
    segments = _listed(sorted({f"{table.segment:02}" for table in tables}))
    return f"In the Bureau's zip that is segment {segments}: give the whole zip, undamaged."


def _variables(table: Table, cells: list[str]) -> str:
    numbers = [table.cells.index(cell) + 1 for cell in cells]
    shown = _listed(f"{table.bureau_name(n)} ({table.nhgis_name(n)} in NHGIS)" for n in numbers[:3])
    return shown + (f" and {len(numbers) - 3} more columns" if len(numbers) > 3 else "")


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
