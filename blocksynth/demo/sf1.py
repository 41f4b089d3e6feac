"""Write an invented county as the Bureau's raw Summary File 1 zip. Tables that nothing reads are zeros."""

import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from blocksynth.demo.county import Invented
from blocksynth.demo.tabulation import tabulate
from blocksynth.warehouse.catalogue.tables import TABLES
from blocksynth.warehouse.states import postal_code

_FIELDS_IN_SEGMENT = {1: 6, 3: 199, 4: 244, 5: 250, 6: 259, 7: 256, 8: 258, 9: 254, 42: 6, 44: 254, 45: 260}
_BLOCK_LEVEL = {"sf1": "101", "ur1": "100"}


def write_sf1_zip(invented: Invented, path: Path, release: str = "sf1") -> Path:
    """`release` is "sf1" for the original, or "ur1" for the Urban/Rural update."""
    areas = _areas(_with_every_table(invented), _BLOCK_LEVEL[release])
    file_id, postal = f"{release.upper()}ST", postal_code(invented.state)
    members = {"geo": "".join(_header_line(file_id, postal, area) for area in _places(areas))}
    members |= {f"000{number:02}": _segment(areas, file_id, postal, number) for number in _FIELDS_IN_SEGMENT}
    with zipfile.ZipFile(path, "w") as archive:
        for part, text in members.items():
            # A ZipInfo of our own has a fixed date, so the same county gives the same bytes.
            member = zipfile.ZipInfo(f"{postal.lower()}{part}2010.{release}")
            archive.writestr(member, text.encode("latin-1"), zipfile.ZIP_DEFLATED)
    return path


def _with_every_table(invented: Invented) -> Invented:
    """A raw zip has no choice of tables, so those that `counts` lacks are counted from the people."""
    lacking = [table.name for table in TABLES.values() if table.cells[0] not in invented.counts]
    more = tabulate(invented.persons, ["P1", *lacking]).select(pl.exclude(invented.counts.columns[1:]))
    return replace(invented, counts=invented.counts.join(more, on="geoid", how="left"))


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
    columns = (
        "level",
        "record",
        "geoid",
        "name",
        "county_subdivision",
        "latitude",
        "longitude",
        "P5_1",
        "P28_1",
    )
    return areas.select(columns).to_dicts()


def _header_line(file_id: str, postal: str, area: dict[str, Any]) -> str:
    geoid = area["geoid"]
    by_position = {
        1: f"{file_id:6}{postal}{area['level']}00000",
        19: area["record"],
        28: geoid[:5],
        37: area["county_subdivision"] or "",
        55: geoid[5:12] + geoid[11:],
        227: area["name"] or "",
        319: f"{area['P5_1']:9}{area['P28_1']:9}",
        337: "" if area["latitude"] is None else f"{area['latitude']:+011.7f}{area['longitude']:+012.7f}",
    }
    line = ""
    for position, text in by_position.items():
        line = line.ljust(position - 1) + text
    return line.ljust(500) + "\n"


def _segment(areas: pl.DataFrame, file_id: str, postal: str, number: int) -> str:
    fields = [pl.lit(file_id), pl.lit(postal), pl.lit("000"), pl.lit(f"{number:02}"), pl.col("record")]
    fields += [pl.lit(0)] * (_FIELDS_IN_SEGMENT[number] - len(fields))
    for table in TABLES.values():
        if table.segment == number and table.cells[0] in areas:
            fields[table.first_field - 1 : table.first_field - 1 + table.size] = map(pl.col, table.cells)
    return areas.select(field.alias(str(index)) for index, field in enumerate(fields)).write_csv(
        include_header=False
    )
