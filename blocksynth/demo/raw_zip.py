"""Write an invented county as one of the Bureau's raw zips. Tables that are not counted are zeros."""

import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from blocksynth.demo.county import Invented
from blocksynth.demo.sf1_tables import sf1_tables
from blocksynth.demo.tabulation import Tabulator
from blocksynth.warehouse.catalogue.tables import CATALOGUE, YEARS, Table
from blocksynth.warehouse.states import postal_code

_FIELDS_IN_SEGMENT = {
    **{1: 6, 3: 199, 4: 244, 5: 250, 6: 259, 7: 256, 8: 258, 9: 254, 10: 257, 11: 259, 12: 256, 13: 245},
    **{14: 25, 42: 6, 44: 254, 45: 260, 46: 131},
}
_BLOCK_LEVEL = {"sf1": "101", "ur1": "100"}


@dataclass(frozen=True)
class Release:
    """How one of the Bureau's releases lays out its files. `name` is their extension.

    `header_line` writes an area's line of the geographic header, given the file's id and the state's letters.
    """

    name: str
    block_level: str
    fields_in_segment: Mapping[int, int]
    header_line: Callable[[str, str, dict[str, Any]], str]


def write_sf1_zip(
    invented: Invented, path: Path, release: str = "sf1", *, tables: Iterable[str] | None = None
) -> Path:
    """`release` is "sf1" for the original, or "ur1" for the Urban/Rural update.

    `tables` names those to fill in, by default all of the catalogue's. Those that `invented.counts` lacks are
    counted from the people. A segment that holds none of them is left out.
    """
    tabulator = Tabulator(invented.persons)

    def count(wanted: list[Table]) -> pl.DataFrame:
        lacking = {t.name: sf1_tables()[t.name] for t in wanted if t.cells[0] not in invented.counts}
        given = [cell for table in wanted if table.name not in lacking for cell in table.cells]
        return invented.counts.select("geoid", *given).join(tabulator.count(lacking), on="geoid", how="left")

    chosen = [CATALOGUE["sf1"][name] for name in (CATALOGUE["sf1"] if tables is None else tables)]
    layout = Release(release, _BLOCK_LEVEL[release], _FIELDS_IN_SEGMENT, line_of_2010)
    return write_zip(invented, path, layout, chosen, count)


def write_zip(
    invented: Invented,
    path: Path,
    release: Release,
    tables: list[Table],
    count: Callable[[list[Table]], pl.DataFrame],
) -> Path:
    """`count` gives the populated blocks' cells of some tables.

    It is asked for one segment at a time, so that a state's tables are never all in memory.
    """
    catalogue, year = CATALOGUE[invented.product], YEARS[invented.product]
    file_id, postal = f"{release.name.upper()}ST", postal_code(invented.state)
    areas = _areas(invented.geography, release.block_level)
    with zipfile.ZipFile(path, "w") as archive:

        def add(part: str, text: str) -> None:
            # A ZipInfo of our own has a fixed date, so the same county gives the same bytes.
            member = zipfile.ZipInfo(f"{postal.lower()}{part}{year}.{release.name}")
            archive.writestr(member, text.encode("latin-1"), zipfile.ZIP_DEFLATED)

        places = _with_counts(
            areas, count([catalogue["P1"], catalogue["H1"]]).select("geoid", "P1_1", "H1_1")
        )
        add(
            "geo",
            "".join(release.header_line(file_id, postal, area) for area in places.iter_rows(named=True)),
        )
        for number, width in release.fields_in_segment.items():
            if held := [table for table in tables if table.segment == number]:
                counts = _with_counts(areas.select("geoid", "record"), count(held))
                lines = _segment(counts, held, [file_id, postal, "000", f"{number:02}"], width)
                add(
                    f"000{number:02}",
                    lines.write_csv(include_header=False, separator="|" if year == 2020 else ","),
                )
    return path


def _areas(geography: pl.DataFrame, block_level: str) -> pl.DataFrame:
    """The state, its counties and its blocks, each with its record number."""

    def larger(digits: int, name: str, level: str) -> pl.DataFrame:
        grouped = geography.group_by(pl.col("geoid").str.head(digits), maintain_order=True)
        return grouped.agg(name=pl.col(name).first()).with_columns(level=pl.lit(level))

    levels = [larger(2, "state_name", "040"), larger(5, "county_name", "050")]
    areas = pl.concat([*levels, geography.with_columns(level=pl.lit(block_level))], how="diagonal_relaxed")
    return areas.with_columns(
        pl.col("name", "county_subdivision").fill_null(""),
        record=pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(7),
    )


def _with_counts(areas: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    """Join the blocks' counts, and their sums for the state and the counties. Empty areas get zeros."""
    sums = [
        counts.group_by(pl.col("geoid").str.head(digits)).agg(pl.exclude("geoid").sum()) for digits in (2, 5)
    ]
    joined = areas.join(
        pl.concat([*sums, counts], how="vertical_relaxed"), on="geoid", how="left", maintain_order="left"
    )
    return joined.with_columns(pl.col(counts.columns[1:]).fill_null(0))


def interior_point(area: dict[str, Any]) -> tuple[str, str]:
    if area["latitude"] is None:
        return "", ""
    return f"{area['latitude']:+011.7f}", f"{area['longitude']:+012.7f}"


def line_of_2010(file_id: str, postal: str, area: dict[str, Any]) -> str:
    geoid = area["geoid"]
    by_position = {
        1: f"{file_id:6}{postal}{area['level']}00000",
        19: area["record"],
        28: geoid[:5],
        37: area["county_subdivision"],
        55: geoid[5:12] + geoid[11:],
        227: area["name"],
        319: f"{area['P1_1']:9}{area['H1_1']:9}",
        337: "".join(interior_point(area)),
    }
    line = ""
    for position, text in by_position.items():
        line = line.ljust(position - 1) + text
    return line.ljust(500) + "\n"


def _segment(counts: pl.DataFrame, tables: list[Table], first_fields: list[str], width: int) -> pl.DataFrame:
    fields = [*map(pl.lit, first_fields), pl.col("record")]
    fields += [pl.lit(0)] * (width - len(fields))
    for table in tables:
        fields[table.first_field - 1 : table.first_field - 1 + table.size] = map(pl.col, table.cells)
    return counts.select(field.alias(str(index)) for index, field in enumerate(fields))
