"""Read one state's block tables from any mix of files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.sources.block_sheets import read_sheet, sheet_states
from blocksynth.warehouse.sources.catalogue import Table, tables_named
from blocksynth.warehouse.sources.choice import StateChoice
from blocksynth.warehouse.sources.findings import Findings
from blocksynth.warehouse.sources.ledger import Ledger
from blocksynth.warehouse.sources.raw_sf1 import Release, read_release, releases
from blocksynth.warehouse.sources.recognise import RawFile, Subject, recognise_all
from blocksynth.warehouse.sources.sheets import Sheet
from blocksynth.warehouse.sources.states import name_states, state_name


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
    findings, choice, ledger = Findings(), StateChoice(state), Ledger()
    sheets, raw = _block_files(paths, findings)
    for release in raw:
        if choice.wants(release.state, release.header):
            with findings.reading(release.header):
                read_release(release, wanted, [t for t in tables if t not in wanted], ledger, findings)
    for sheet in sheets:
        with findings.reading(sheet.source):
            read_sheet(sheet, tables, choice, ledger, findings)
    chosen = _chosen_state(paths, choice, needed, findings)
    present = _complete_tables(paths, tables, needed, ledger, findings, is_raw=bool(raw))
    geography = ledger.geography().insert_column(3, pl.lit(state_name(chosen)).alias("state_name"))
    counts = ledger.take_counts([cell for table in present for cell in table.cells])
    return BlockTables(
        chosen, geography, counts, tuple(table.name for table in present), findings.all_notes()
    )


def block_states(paths: Sequence[Path]) -> set[str]:
    """The FIPS codes of the states whose blocks the files hold."""
    findings, choice = Findings(), StateChoice(None)
    sheets, raw = _block_files(paths, findings)
    for sheet in sheets:
        with findings.reading(sheet.source):
            sheet_states(sheet, choice, findings)
    findings.stop_if_any()
    if states := {release.state for release in raw} | choice.seen.keys():
        return states
    raise findings.nothing_found(f"{_listed(paths)}: no 2010 block tables were found. See docs/data.md.")


def _block_files(paths: Sequence[Path], findings: Findings) -> tuple[list[Sheet], list[Release]]:
    files = recognise_all(paths, Subject.BLOCKS, findings)
    raw = releases((file for file in files if isinstance(file, RawFile)), findings)
    return [file for file in files if isinstance(file, Sheet)], raw


def _chosen_state(paths: Sequence[Path], choice: StateChoice, needed: list[Table], findings: Findings) -> str:
    if choice.asked is None and len(choice.seen) > 1:
        findings.add(
            f"The block tables are of different states: {choice.where_seen()}. Pick one with --state."
        )
        findings.stop_if_any()
    if choice.state is not None and choice.state in choice.seen:
        return choice.state
    findings.stop_if_any()
    if choice.state is None or not choice.seen:
        raise findings.nothing_found(
            f"{_listed(paths)}: no 2010 block tables were found. {_how_to_add(needed)}"
        )
    raise InputError(
        f"The block tables have no blocks of {name_states([choice.state])}, only {choice.where_seen()}. "
        "Change --state, or give that state's files."
    )


def _complete_tables(
    paths: Sequence[Path],
    tables: list[Table],
    needed: list[Table],
    ledger: Ledger,
    findings: Findings,
    is_raw: bool,
) -> list[Table]:
    """The tables that every block has in full. Any problem so far stops the work here."""
    present = [table for table in tables if all(map(ledger.has, table.cells))]
    absent = [table for table in needed if not any(map(ledger.has, table.cells))]
    if absent and len(ledger):
        cure = _how_to_add_segments(absent) if is_raw else _how_to_add(absent)
        findings.add(f"{_listed(paths)}: missing table {_listed(t.name for t in absent)}. {cure}")
    for table in tables:
        lacking = [cell for cell in table.cells if not ledger.has(cell)]
        if 0 < len(lacking) < table.size:
            what = f"{_listed(paths)}: table {table.name} lacks {_variables(table, lacking)}"
            if table in needed:
                findings.add(f"{what}. Get the whole table, totals included.")
            else:
                findings.note(f"{what}, so it is not used.")
    # Rows that were refused leave gaps, which are not worth a second message.
    findings.stop_if_any()
    _check_gaps(present, ledger, findings)
    return present


def _check_gaps(tables: list[Table], ledger: Ledger, findings: Findings) -> None:
    names_by_gap: dict[tuple[int, str], list[str]] = {}
    for table in tables:
        count, blocks = ledger.gaps(table.cells)
        if count:
            names_by_gap.setdefault((count, _listed(blocks)), []).append(table.name)
    for (count, examples), names in names_by_gap.items():
        findings.add(
            f"Table {_listed(names)} is missing for {count:,} of the blocks, such as {examples}. "
            "A file is truncated or covers another area: get every table for the same blocks."
        )
    findings.stop_if_any()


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
