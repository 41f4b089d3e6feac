"""Blocks' names and coordinates, from a sheet's context columns."""

import polars as pl

from blocksynth.warehouse.sources.files.numbers import code, decimal, digits
from blocksynth.warehouse.sources.files.problems import Report
from blocksynth.warehouse.sources.files.sheets import Sheet

_SPELLINGS = {
    "name": ("NAME", "NAME10", "NAME20"),
    "county_name": ("COUNTY_NAME", "COUNTY"),
    "county_subdivision": ("COUSUBA", "COUSUB"),
    "latitude": ("INTPTLAT", "INTPTLAT10", "INTPTLAT20"),
    "longitude": ("INTPTLON", "INTPTLON10", "INTPTLON20"),
}
# The API's "Block 1000, Block Group 1, Census Tract 401, Kent County, Delaware". The DHC has semicolons.
_FULL_NAME = r"^(Block [^,;]+)[,;] (?:Block Group [^,;]+[,;] )?Census Tract [^,;]+[,;] (.+)[,;] [^,;]+$"


def place_columns(sheet: Sheet) -> list[str]:
    return [name for spellings in _SPELLINGS.values() if (name := sheet.first_of(*spellings))]


def describe_places(sheet: Sheet, report: Report, frame: pl.DataFrame) -> pl.DataFrame:
    """Adds the columns of `_SPELLINGS`, null where the sheet lacks them."""
    absent = pl.Series(dtype=pl.String).extend_constant(None, frame.height)
    given = pl.DataFrame(
        {
            ours: frame[found] if (found := sheet.first_of(*theirs)) else absent
            for ours, theirs in _SPELLINGS.items()
        }
    )
    name, county = pl.col("name"), pl.col("county_name")
    places = given.with_columns(digits(given["county_subdivision"])).select(
        name=name.str.replace(_FULL_NAME, "${1}"),
        # Outside NHGIS, COUNTY is a code.
        county_name=pl.when(county.str.contains(r"\p{L}"))
        .then(county)
        .otherwise(name.str.extract(_FULL_NAME, 2)),
        county_subdivision=code(pl.col("county_subdivision"), 5),
        latitude=degrees(pl.col("latitude"), 90),
        longitude=degrees(pl.col("longitude"), 180),
    )
    for column in ("county_subdivision", "latitude", "longitude"):
        if places[column].null_count() > given[column].null_count():
            report.note(
                f"some values of {sheet.first_of(*_SPELLINGS[column])} cannot be read, and are left empty."
            )
    return frame.hstack(places)


def degrees(text: pl.Expr, largest: int) -> pl.Expr:
    number = decimal(text)
    return pl.when(number.abs() <= largest).then(number)
