"""Write an invented county as one of the Bureau's raw zips. Tables that nothing reads are zeros."""

import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from blocksynth.demo.county import Invented
from blocksynth.demo.tabulation import tabulate
from blocksynth.warehouse.catalogue.tables import PRODUCTS, TABLES, YEARS
from blocksynth.warehouse.states import postal_code

_FIELDS_IN_SEGMENT = {1: 6, 3: 199, 4: 244, 5: 250, 6: 259, 7: 256, 8: 258, 9: 254, 42: 6, 44: 254, 45: 260}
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


def write_sf1_zip(invented: Invented, path: Path, release: str = "sf1") -> Path:
    """`release` is "sf1" for the original, or "ur1" for the Urban/Rural update.

    A raw zip has no choice of tables, so those that `counts` lacks are counted from the people.
    """
    lacking = [table.name for table in TABLES.values() if table.cells[0] not in invented.counts]
    more = tabulate(invented.persons, ["P1", *lacking]).select(pl.exclude(invented.counts.columns[1:]))
    filled = replace(invented, counts=invented.counts.join(more, on="geoid", how="left"))
    return write_zip(filled, path, Release(release, _BLOCK_LEVEL[release], _FIELDS_IN_SEGMENT, line_of_2010))


def write_zip(invented: Invented, path: Path, release: Release) -> Path:
    areas, year = _areas(invented, release.block_level), YEARS[invented.product]
    file_id, postal = f"{release.name.upper()}ST", postal_code(invented.state)
    with zipfile.ZipFile(path, "w") as archive:

        def add(part: str, text: str) -> None:
            # A ZipInfo of our own has a fixed date, so the same county gives the same bytes.
            member = zipfile.ZipInfo(f"{postal.lower()}{part}{year}.{release.name}")
            archive.writestr(member, text.encode("latin-1"), zipfile.ZIP_DEFLATED)

        add("geo", "".join(release.header_line(file_id, postal, area) for area in _places(areas)))
        for number, width in release.fields_in_segment.items():
            add(f"000{number:02}", _segment(areas, invented.product, file_id, postal, number, width))
    return path


def _areas(invented: Invented, block_level: str) -> pl.DataFrame:
    """The state, its counties and its blocks, each with its record number."""
    blocks = invented.every_block()

    def totals(digits: int, name: str, level: str) -> pl.DataFrame:
        grouped = blocks.group_by(pl.col("geoid").str.head(digits), maintain_order=True)
        summed = grouped.agg(pl.col(invented.counts.columns[1:]).sum(), name=pl.col(name).first())
        return summed.with_columns(level=pl.lit(level))

    levels = [totals(2, "state_name", "040"), totals(5, "county_name", "050")]
    areas = pl.concat([*levels, blocks.with_columns(level=pl.lit(block_level))], how="diagonal_relaxed")
    return areas.with_columns(record=pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(7))


def _places(areas: pl.DataFrame) -> list[dict[str, Any]]:
    words = pl.col("name", "county_subdivision").fill_null("")
    return areas.select("level", "record", "geoid", words, "latitude", "longitude", "P1_1", "H1_1").to_dicts()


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


def _segment(areas: pl.DataFrame, product: str, file_id: str, postal: str, number: int, width: int) -> str:
    fields = [pl.lit(file_id), pl.lit(postal), pl.lit("000"), pl.lit(f"{number:02}"), pl.col("record")]
    fields += [pl.lit(0)] * (width - len(fields))
    for table in PRODUCTS[product].values():
        if table.segment == number:
            fields[table.first_field - 1 : table.first_field - 1 + table.size] = map(pl.col, table.cells)
    return areas.select(field.alias(str(index)) for index, field in enumerate(fields)).write_csv(
        include_header=False, separator="|" if YEARS[product] == 2020 else ","
    )
