"""Tiny states written out by hand."""

import polars as pl

from blocksynth import demo
from support import write_town

_RACES = dict(
    zip("WBIAPOT", ["white", "black", "aian", "asian", "nhpi", "other", "two_or_more"], strict=True)
)


def _people(unit, household):
    """A household is written like "W40 W38h B7": race, age, and h if Hispanic, the householder first.

    Others are relatives, unless it starts with "~". One that starts with "@" is in group quarters.
    """
    in_quarters, related = household.startswith("@"), not household.startswith("~")
    others = "other_relative" if related else "housemate"
    for number, person in enumerate(household.lstrip("~@").split(), 1):
        yield {
            "unit": f"{unit:07}",
            "person_number": number,
            "in_group_quarters": in_quarters,
            "relationship": "institutional_gq" if in_quarters else "householder" if number == 1 else others,
            "sex": ["male", "female"][number % 2],
            "age": int(person[1:].rstrip("h")),
            "race": _RACES[person[0]],
            "is_hispanic": person.endswith("h"),
        }


def geoid(block):
    return f"100010001001{block:03}"


def handmade(folder, pums, blocks, change=lambda counts: counts, tables=demo.PAPER_TABLES):
    """Files for a PUMS (a list of households) and blocks (a list of those). `change` may spoil counts."""
    homes = [(geoid(b), household) for b, block in enumerate(blocks) for household in block]
    persons = pl.DataFrame(
        [{"geoid": at, **person} for i, (at, home) in enumerate(homes) for person in _people(i, home)]
    )
    sample = pl.DataFrame(
        [{**person, "weight": 10.0} for i, home in enumerate(pums) for person in _people(i + 1, home)]
    )
    geography = pl.DataFrame({"geoid": [geoid(b) for b in range(len(blocks))]}).with_columns(
        name=pl.lit("Block"),
        county_name=pl.lit("Hand County"),
        state_name=pl.lit("Delaware"),
        county_subdivision=pl.lit("90001"),
        latitude=39.0,
        longitude=-75.0,
    )
    return write_town(
        folder, demo.Invented("10", geography, change(demo.tabulate(persons, tables)), sample, persons)
    )


def with_cells(block, **cells):
    """A `change` that sets these cells of one block."""
    at = pl.col("geoid") == geoid(block)
    return lambda counts: counts.with_columns(
        pl.when(at).then(value).otherwise(pl.col(cell)).cast(pl.Int32).alias(cell)
        for cell, value in cells.items()
    )
