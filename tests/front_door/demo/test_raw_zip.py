"""The raw zips hold each table where the Bureau puts it."""

import csv
import zipfile

import polars as pl
import pytest

from blocksynth.demo import invent_county, tabulate, write_sf1_zip
from blocksynth.warehouse.catalogue.tables import CATALOGUE
from simulated import as_product, write_raw_zip
from support import census_sample

COUNTY = invent_county(blocks=20, pums_households=200)


def segments(path, separator=","):
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if "geo" not in name]
        return {
            int(n[2:7]): pl.read_csv(archive.read(n), has_header=False, separator=separator) for n in names
        }


def fields(written, table):
    """The state's line comes first, then the county's, and then the blocks'."""
    return written[table.segment][:, table.first_field - 1 : table.first_field - 1 + table.size]


@pytest.fixture(scope="module", params=["sf1", "dhc"])
def published(request, tmp_path_factory):
    """A product, its counts for the county, and the segments of its zip."""
    path = tmp_path_factory.mktemp("raw") / "raw.zip"
    if request.param == "sf1":
        return "sf1", tabulate(COUNTY.persons, CATALOGUE["sf1"]), segments(write_sf1_zip(COUNTY, path))
    dhc = as_product(COUNTY, "dhc")
    return "dhc", dhc.counts, segments(write_raw_zip(dhc, path), "|")


def test_every_table_is_filled_in(published):
    product, counts, written = published
    blocks = (
        COUNTY.geography.select("geoid").join(counts, "geoid", "left", maintain_order="left").fill_null(0)
    )
    for table in CATALOGUE[product].values():
        expected = blocks.select(table.cells)
        assert fields(written, table).rows() == expected.sum().rows() * 2 + expected.rows(), table.name


def test_segments_are_as_wide_as_the_bureaus(published):
    product, _, written = published
    with census_sample(f"data/layouts/{product}-block-cells.csv").open(encoding="utf-8") as file:
        places = [(int(row["segment"]), int(row["position"])) for row in csv.DictReader(file)]
    for number, segment in written.items():
        assert segment.width == max(position for held, position in places if held == number), number


def test_tables_that_are_not_chosen_are_zeros_or_left_out(tmp_path):
    written = segments(write_sf1_zip(COUNTY, tmp_path / "raw.zip", tables=["P5", "H17"]))
    assert list(written) == [3, 44]
    assert fields(written, CATALOGUE["sf1"]["H17"]).to_numpy().any()
    assert not fields(written, CATALOGUE["sf1"]["H18"]).to_numpy().any()
