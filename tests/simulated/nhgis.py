"""Write an invented county as an NHGIS block extract."""

from pathlib import Path

import polars as pl

from blocksynth.demo.county import Invented
from blocksynth.warehouse.catalogue.tables import CATALOGUE, YEARS


def write_nhgis(invented: Invented, path: Path) -> Path:
    """Latin-1, with the context columns quoted and the counts bare."""
    text = nhgis_frame(invented).write_csv(quote_style="non_numeric")
    header, rows = text.split("\n", 1)
    path.write_bytes((header.replace('"', "") + "\n" + rows).encode("latin-1"))
    return path


def nhgis_frame(invented: Invented) -> pl.DataFrame:
    geoid = pl.col("geoid").str
    state, county, tract, block = geoid.slice(0, 2), geoid.slice(2, 3), geoid.slice(5, 6), geoid.slice(11, 4)
    blocks = invented.every_block()
    return blocks.select(
        GISJOIN=pl.format("G{}0{}0{}{}", state, county, tract, block),
        YEAR=pl.lit(str(YEARS[invented.product])),
        STATE="state_name",
        STATEA=state,
        COUNTY="county_name",
        COUNTYA=county,
        COUSUBA="county_subdivision",
        TRACTA=tract,
        BLKGRPA=geoid.slice(11, 1),
        BLOCKA=block,
        NAME="name",
        INTPTLAT="latitude",
        INTPTLON="longitude",
        **{
            table.nhgis_name(number): pl.col(cell)
            for table in CATALOGUE[invented.product].values()
            for number, cell in enumerate(table.cells, start=1)
            if cell in blocks
        },
    )
