"""Seeded runs give the rows that they always gave.

A refactoring must leave these digests alone. A change that is meant to alter rows replaces them, and its
commit says why. The failing test prints the new digest.
"""

import hashlib

import pytest

import simulated
from blocksynth import demo
from support import query

SEX_AND_AGE = (*demo.PAPER_TABLES, *demo.DETAIL_TABLES)
# The product, the tables of SF1 to give, the options of the run, and the digest of its rows.
RUNS = {
    "the paper's tables": ("sf1", demo.PAPER_TABLES, {"replicates": 2}, "3b787de9c3323a44"),
    "reweighted": (
        "sf1",
        demo.PAPER_TABLES,
        {"reweight": 1e-5, "multiracial_boost": 1.1},
        "90e32ac06df7358a",
    ),
    "the paper's method": (
        "sf1",
        demo.PAPER_TABLES,
        {"method": "paper", "steps": 200, "top_n": 50, "fallback": "coarsen"},
        "4020e3cba75f93da",
    ),
    "sex and age": ("sf1", SEX_AND_AGE, {"replicates": 2}, "95477568a00e3db9"),
    "inferred group quarters": ("pl2010", (), {}, "9dcf1e80b275da2c"),
    "2020 redistricting": ("pl2020", (), {}, "b8ca39d6e497aa14"),
    "2020 DHC": ("dhc", (), {}, "6d28806c576ed9f6"),
}
QUICK = ("the paper's tables", "sex and age", "2020 redistricting")
# Columns are named, so that adding one to a relation changes no digest.
ROWS = (
    "select geoid, population, households, group_quarters, status, method from blocks",
    "select geoid, replicate, household_id, type_id, tenure, pums_serial from households",
    "select geoid, replicate, person_id, household_id, race, is_hispanic, age, sex, relationship, gq_type,"
    " pums_serial, pums_person, as_in_pums from persons",
    "select geoid, replicate, control, published, drawn from departures",
)


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in RUNS]
)
def test_the_rows_are_as_pinned(synthesize, tmp_path, name):
    product, tables, options, pinned = RUNS[name]
    county = demo.invent_county(5, blocks=90, pums_households=1500, tables=tables or demo.PAPER_TABLES)
    if product == "sf1":
        published = simulated.write_nhgis(county, tmp_path / "tables.csv")
    else:
        as_published = simulated.as_product(county, product, tables=simulated.strict_tables(product))
        published = simulated.write_raw_zip(as_published, tmp_path / "tables.zip")
    synthesize(
        published,
        demo.write_pums(county, tmp_path / "pums.txt"),
        warehouse=tmp_path / "w.duckdb",
        seed=11,
        **options,
    )
    rows = [query(tmp_path / "w.duckdb", f"{select} order by all") for select in ROWS]
    assert hashlib.sha256(repr(rows).encode()).hexdigest()[:16] == pinned
