"""The Bureau's raw files: a geographic header, and segments joined to it by record number."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.tables import PRODUCTS, YEARS
from blocksynth.warehouse.sources.blocks.cell_store import CellStore
from blocksynth.warehouse.sources.blocks.counts import checked_counts
from blocksynth.warehouse.sources.blocks.places import degrees
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.delimited import Delimited
from blocksynth.warehouse.sources.files.numbers import code, whole_numbers
from blocksynth.warehouse.sources.files.problems import Problems, Report
from blocksynth.warehouse.sources.files.sheets import trimmed
from blocksynth.warehouse.sources.files.text import chunks, first_lines
from blocksynth.warehouse.sources.geoids import BLOCK_LEVELS
from blocksynth.warehouse.sources.recognise import RELEASES, RawFile
from blocksynth.warehouse.states import STATES

_AGAIN = "Download the state's zip again."
_COUNTY_LEVEL = "050"
_LEADING_FIELDS = ("FILEID", "STUSAB", "CHARITER", "CIFSN", "LOGRECNO")
# First and last positions in 2010, and the field's number in 2020, counted from 1 as the Bureau does.
_HEADER_FIELDS = {
    "level": (9, 11, 3),
    "component": (12, 13, 5),
    "LOGRECNO": (19, 25, 8),
    "state": (28, 29, 13),
    "county": (30, 32, 15),
    "county_subdivision": (37, 41, 18),
    "tract": (55, 60, 33),
    "block": (62, 65, 35),
    "name": (227, 316, 88),
    "latitude": (337, 347, 93),
    "longitude": (348, 359, 94),
}
_FIELDS_IN_2020 = 97


@dataclass
class Release:
    """One state's files of one release. Record numbers mean nothing outside it."""

    state: str
    postal: str
    product: str
    header: Source
    segments: dict[int, Source] = field(default_factory=dict)
    # Each block's line, record number and GEOID, once the header has been read.
    records: pl.DataFrame | None = None


def releases(files: Iterable[RawFile], problems: Problems) -> list[Release]:
    grouped: dict[tuple[str, str], dict[int, Source]] = defaultdict(dict)
    repeats: dict[tuple[str, str], str] = {}
    for file in files:
        first = grouped[file.postal, file.release].setdefault(file.segment, file.source)
        if first != file.source:
            repeats[file.postal, file.release] = f"{file.source}: is a duplicate of {first}."
    problems.add(*(f"{repeat} Give the zip or its folder, not both." for repeat in repeats.values()))
    found, codes = [], {postal: fips for fips, (postal, _) in STATES.items()}
    for (postal, release), parts in grouped.items():
        some = next(iter(parts.values()))
        if postal not in codes:
            problems.add(f"{some}: is for {postal}, which is not a state. Give a state's own zip.")
        elif 0 not in parts:
            problems.add(
                f"{some}: comes without its geographic header, {postal.lower()}geo{release}. "
                "Give the state's whole zip, or the folder it unpacks to."
            )
        else:
            found.append(Release(codes[postal], postal, RELEASES[release], parts.pop(0), parts))
    return found


def read_release(
    release: Release,
    opened: Collection[str],
    wanted: Collection[str],
    store: CellStore,
    problems: Problems,
) -> None:
    """Open only the segments with the cells `opened`, and take all the `wanted` cells that lie in them."""
    report = Report(problems, release.header)
    blocks, last_record = _read_header(report, release)
    release.records = blocks.select("line", "LOGRECNO", "geoid")
    blocks = store.enter(report, blocks).select("LOGRECNO", "geoid", "block")
    fields: dict[int, dict[str, str]] = defaultdict(dict)
    for table in PRODUCTS[release.product].values():
        numbered = enumerate(table.cells, table.first_field)
        fields[table.segment] |= {f"field {at}": cell for at, cell in numbered if cell in wanted}
    for number, cells in sorted(fields.items()):
        if number not in release.segments or set(cells.values()).isdisjoint(opened):
            continue
        with problems.reading(release.segments[number]):
            last = _read_segment(release, number, cells, blocks, store, problems)
            if last > last_record:
                problems.add(
                    f"{release.header}: is truncated, since the segments have later records. {_AGAIN}"
                )


def read_further_segment(
    release: Release, number: int, cells: dict[str, str], store: CellStore, problems: Problems
) -> None:
    """Take more cells, by their fields' names, from a release that `read_release` has read."""
    assert release.records is not None
    blocks = store.enter(Report(problems, release.header), release.records).drop("line")
    _read_segment(release, number, cells, blocks, store, problems)


def _read_header(report: Report, release: Release) -> tuple[pl.DataFrame, int]:
    """The blocks, and the last record number of any area."""
    split = _fields_by_bars if YEARS[release.product] == 2020 else _fields_by_position
    areas = pl.concat(_areas(report, split(report, chunk.lines())) for chunk in chunks(report.source))
    whole = areas.filter(component="00")
    counties = (
        whole.filter(level=_COUNTY_LEVEL).select("county", county_name="name").unique("county", keep="first")
    )
    blocks = whole.filter(pl.col("level").is_in(BLOCK_LEVELS)).join(
        counties, on="county", how="left", maintain_order="left"
    )
    if blocks.is_empty():
        raise InputError(f"{report.source}: lists no blocks (summary level 100, 101 or 750). {_AGAIN}")
    blocks = blocks.with_columns(geoid=pl.concat_str("state", "county", "tract", "block")).drop("block")
    is_block = pl.col("geoid").str.contains(f"^{release.state}[0-9]{{13}}$").fill_null(False)
    blocks = report.refuse(blocks, ~is_block, "'{geoid}' is not a block of this state", _AGAIN)
    for key, what in (("geoid", "block {geoid}"), ("LOGRECNO", "record number {LOGRECNO}")):
        blocks = report.refuse(blocks, ~pl.col(key).is_first_distinct(), f"{what} is a duplicate", _AGAIN)
    return blocks, areas.select(pl.col("LOGRECNO").max()).item() or 0


def _fields_by_position(report: Report, lines: pl.DataFrame) -> pl.DataFrame:
    text = pl.col("text")
    is_short = text.str.len_chars() < _HEADER_FIELDS["longitude"][0] - 1
    lines = report.refuse(lines, is_short, "is cut short, so the file is truncated or damaged", _AGAIN)
    return lines.select(
        "line", **{name: text.str.slice(a - 1, b - a + 1) for name, (a, b, _) in _HEADER_FIELDS.items()}
    )


def _fields_by_bars(report: Report, lines: pl.DataFrame) -> pl.DataFrame:
    fields = pl.col("text").list
    lines = report.refuse(
        lines.with_columns(pl.col("text").str.split("|")),
        fields.len() != _FIELDS_IN_2020,
        f"does not have {_FIELDS_IN_2020} fields, so the file is truncated or damaged",
        _AGAIN,
    )
    return lines.select("line", **{name: fields.get(n - 1) for name, (_, _, n) in _HEADER_FIELDS.items()})


def _areas(report: Report, fields: pl.DataFrame) -> pl.DataFrame:
    areas = fields.with_columns(trimmed(pl.exclude("line"))).with_columns(
        # A slice is a view of its line, and would keep all 500 characters in memory.
        name=pl.col("name") + "",
        county_subdivision=code(pl.col("county_subdivision"), 5),
        latitude=degrees(pl.col("latitude"), 90),
        longitude=degrees(pl.col("longitude"), 180),
    )
    is_sound = pl.concat_str("level", "component").str.contains("^[0-9]{3}[0-9A-Z]{2}$").fill_null(False)
    areas = report.refuse(areas, ~is_sound, "is not a line of a geographic header", _AGAIN)
    return whole_numbers(report, areas, ["LOGRECNO"])


def _read_segment(
    release: Release,
    number: int,
    cells: dict[str, str],
    blocks: pl.DataFrame,
    store: CellStore,
    problems: Problems,
) -> int:
    """Record the blocks' counts, and return the last record number of any area."""
    sheet = _as_sheet(release.segments[number], cells)
    report, last, found = sheet.report(problems), 0, []
    for frame in sheet.batches(report, ["STUSAB", "CIFSN"], ["LOGRECNO", *cells]):
        is_stray = pl.col("STUSAB").ne_missing(release.postal) | code(pl.col("CIFSN"), 2).ne_missing(
            f"{number:02}"
        )
        frame = report.refuse(
            frame, is_stray, f"is not a line of {release.postal}'s segment {number:02}", _AGAIN
        )
        frame = whole_numbers(report, frame, ["LOGRECNO"])
        last = max(last, frame.select(pl.col("LOGRECNO").max()).item() or 0)
        frame = frame.join(blocks, on="LOGRECNO", maintain_order="left")
        store.record(report, frame, checked_counts(report, frame, cells))
        found.append(frame.select("block"))
    lacking = blocks.join(pl.concat([blocks.select("block").clear(), *found]), on="block", how="anti")
    if lacking.height:
        problems.add(
            f"{sheet.source}: is truncated or damaged: it has no line for {lacking.height:,} of the blocks, "
            f"such as {lacking['geoid'].min()!s}. {_AGAIN}"
        )
    return last


def _as_sheet(source: Source, needed: Collection[str]) -> Delimited:
    first = "".join(text for _, text in first_lines(source)[:1])
    separator = max(",|", key=first.count)
    width = first.count(separator) + bool(first)
    names = (*_LEADING_FIELDS, *(f"field {number}" for number in range(len(_LEADING_FIELDS) + 1, width + 1)))
    if not set(needed) <= set(names):
        raise InputError(
            f"{source}, line 1: has only {width} fields, so the file is truncated or damaged. {_AGAIN}"
        )
    return Delimited(source, names, separator=separator, header_line=0, width=width)
