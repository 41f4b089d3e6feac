"""The four census products, and how they are told apart."""

from functools import cache

import polars as pl
import pytest

import file_forms as forms
from blocksynth.demo import write_sf1_zip
from blocksynth.warehouse.catalogue.tables import PRODUCTS
from blocksynth.warehouse.catalogue.wanted import Wanted
from blocksynth.warehouse.sources import read_blocks
from file_forms import blocks_of, county, refusal, save, save_zip
from simulated import as_product, write_nhgis, write_raw_zip
from support import census_sample

COUNTY = county()
GEOID = COUNTY.geography["geoid"][0]


@cache
def published(product):
    return as_product(COUNTY, product)


def read(*paths, product=None):
    return read_blocks(
        paths, state=None, product=product, choose=lambda found, _: Wanted(optional=list(PRODUCTS[found]))
    )


def write_api(invented, path):
    names = {
        cell: table.bureau_name(number)
        for table in PRODUCTS[invented.product].values()
        for number, cell in enumerate(table.cells, 1)
    }
    key = "GEOID10" if invented.product == "pl2010" else "GEOID20"
    return save(path, invented.every_block().select("geoid", *names).rename(names | {"geoid": key}))


@pytest.mark.parametrize("product", ["pl2010", "pl2020", "dhc"])
@pytest.mark.parametrize("write", [write_raw_zip, write_nhgis, write_api])
def test_each_form_says_its_product_and_reads_back(tmp_path, product, write):
    invented = published(product)
    found = read(write(invented, tmp_path / "given"))
    cells = [cell for table in PRODUCTS[product].values() for cell in table.known]
    assert (found.product, found.notes) == (product, ())
    forms.assert_same(found.counts, invented.counts.select("geoid", *cells))
    if write is not write_api:
        forms.assert_same(found.geography, invented.geography)


@pytest.mark.parametrize("product", ["pl2010", "pl2020", "dhc"])
def test_renamed_raw_files_are_known_by_content(tmp_path, product):
    for index, data in enumerate(
        forms.members_of(write_raw_zip(published(product), tmp_path / "a")).values()
    ):
        save(tmp_path / "unpacked" / f"part {index}", data)
    assert read(tmp_path / "unpacked").counts.equals(read(tmp_path / "a").counts)


def test_only_the_needed_segments_of_the_dhc_are_opened(tmp_path):
    members = forms.members_of(write_raw_zip(published("dhc"), tmp_path / "raw.zip"))
    ruined = {f"al000{number}2020.dhc": b"\x1f\x8b\0" for number in ("06", "07", "44")}
    assert blocks_of(save_zip(tmp_path / "raw.zip", members | ruined), required=["P5", "H9"]).tables == (
        "P5",
        "H9",
    )


def one_block(path, **columns):
    return save(path, pl.DataFrame({"GEOID": GEOID, **columns}))


@pytest.mark.parametrize(
    ("name", "columns", "product"),
    [
        ("a.csv", {"P0030001": 1}, "sf1"),
        ("a.csv", {"P003001": 1, "YEAR": 2010}, "sf1"),
        ("DECENNIALPL2010.P3-Data.csv", {"P003001": 1}, "pl2010"),
        ("DECENNIALPL2020.P3-Data.csv", {"P3_001N": 1}, "pl2020"),
        ("DECENNIALDHC2020.P3-Data.csv", {"P3_001N": 1}, "dhc"),
        ("a.csv", {"P3_001N": 1, "P3_009N": 0}, "pl2020"),
        ("a.csv", {"P2_005N": 1}, "pl2020"),
        ("a.csv", {"P5_011N": 1}, "dhc"),
        ("a.csv", {"P12_001N": 1}, "dhc"),
        ("a.csv", {"P0030001": 1, "FILEID": "DHCST"}, "dhc"),
        ("a.csv", {"P0030001": 1, "FILEID": "PLST", "GEOVAR": "00"}, "pl2020"),
        ("a.csv", {"P0030001": 1, "SUMLEV": 750, "YEAR": 2010}, "pl2010"),
    ],
)
def test_what_tells_the_product(tmp_path, name, columns, product):
    assert read(one_block(tmp_path / name, **columns)).product == product


@pytest.mark.parametrize(
    ("columns", "products"),
    [
        ({"P3_001N": 1}, ("pl2020", "dhc")),
        ({"P0030001": 1, "GEOID20": GEOID}, ("pl2020", "dhc")),
        ({"P0030001": 1, "P0030009": 1}, ("pl2010", "pl2020")),
        ({"P0030001": 1, "FILEID": "PLST"}, ("pl2010", "pl2020")),
    ],
)
def test_files_that_could_be_read_two_ways_need_the_option(tmp_path, columns, products):
    path = one_block(tmp_path / "a.csv", **columns)
    message = refusal(read, path)
    assert " or ".join(products) in message and "--product" in message
    assert [read(path, product=product).product for product in products] == list(products)
    assert "--product is sf1, but" in refusal(read, path, product="sf1")


def test_one_file_settles_the_others_but_a_crosswalk_does_not(tmp_path):
    one_block(tmp_path / "a.csv", P3_001N=1)
    one_block(tmp_path / "b.csv", H1_003N=1)
    one_block(tmp_path / "crosswalk.csv", GEOID10=GEOID)
    assert read(tmp_path).product == "pl2020"


def test_mixed_products_are_refused(tmp_path):
    named = write_sf1_zip(COUNTY, tmp_path / "a.zip"), write_nhgis(published("dhc"), tmp_path / "b.csv")
    for words in ("mix census products", "algeo2010.sf1 is of sf1", "b.csv is of dhc"):
        assert words in refusal(read, *named)
    write_raw_zip(published("pl2020"), tmp_path / "a.zip")
    assert "mix census products" in refusal(read, tmp_path)


@pytest.mark.parametrize(("write", "name"), [(write_sf1_zip, "a.zip"), (write_nhgis, "a.csv")])
def test_a_folder_of_several_products_gives_the_papers_tables_or_the_one_asked_for(tmp_path, write, name):
    alone = read(write(COUNTY, tmp_path / name))
    write_nhgis(published("dhc"), tmp_path / "b.csv")
    write_raw_zip(published("pl2010"), tmp_path / "c.zip")
    found = read(tmp_path)
    assert found.product == "sf1" and found.counts.equals(alone.counts)
    assert sum("not sf1. See --product" in note for note in found.notes) == 2
    assert read(tmp_path, product="dhc").counts.equals(read(tmp_path / "b.csv").counts)
    assert "mix census products" in refusal(read, tmp_path, product="pl2020")


def test_a_wrong_product_is_not_made_right_by_passing_over_the_file_that_tells(tmp_path):
    one_block(tmp_path / "a.csv", P3_001N=1)
    one_block(tmp_path / "b.csv", P12_001N=1)
    assert "--product is pl2020, but" in refusal(read, tmp_path, product="pl2020")


def test_a_stray_header_of_sf1_does_not_choose_the_product(tmp_path):
    write_nhgis(published("dhc"), tmp_path / "b.csv")
    members = forms.members_of(write_sf1_zip(COUNTY, tmp_path / "a.zip"))
    save_zip(tmp_path / "a.zip", {"algeo2010.sf1": members["algeo2010.sf1"]})
    assert "mix census products" in refusal(read, tmp_path)


def test_a_header_of_2020_cut_short(tmp_path):
    members = forms.members_of(write_raw_zip(published("pl2020"), tmp_path / "raw.zip"))
    members["algeo2020.pl"] = members["algeo2020.pl"][:-50]
    assert "line 15: does not have 97 fields" in refusal(read, save_zip(tmp_path / "raw.zip", members))


def test_real_guernsey_as_pandas_saved_it():
    found = read(census_sample("data/guernsey-2020"))
    assert (found.product, found.state, found.geography.height) == ("pl2020", "39", 2_475)
    assert found.counts.select("P1_1", "H1_2").sum().row(0) == (38_438, 16_100)


def test_real_raw_files_of_providence():
    found = read(census_sample("data/providence-2018"))
    assert (found.product, found.state, found.geography.height) == ("pl2020", "44", 569)
    assert found.counts.select("P1_1", "P3_1", "P5_1").sum().row(0) == (29_225, 22_713, 995)


def test_a_real_export_with_repeated_rows():
    found = read(census_sample("data/layouts/DECENNIALPL2020.H1_2024-04-02T135509.zip"))
    assert (found.product, set(found.geography["county_name"])) == ("pl2020", {"Fayette County"})
    assert "101 of its rows repeat" in found.notes[0]


def test_real_lines_of_the_dhc(tmp_path):
    """Alaska's own line of segment 1, given the record number of a real block."""
    save(tmp_path / "header", census_sample("data/layouts/dhc-geo-lines.txt").read_bytes())
    fields = census_sample("data/layouts/dhc-segment01-line.txt").read_text().strip().split("|")
    # In thousands, to be within the limit for a block.
    save(
        tmp_path / "segment", "|".join([*fields[:4], "0018802", *(n[:-3] or "0" for n in fields[5:])]) + "\n"
    )
    found = read(tmp_path)
    row = found.counts.select("geoid", "H3_2", "H3_3", "H4_4", "H6_2", "H7_10", "H8_1", "H9_2").row(0)
    assert (found.product, row) == ("dhc", ("021220013001063", 269, 57, 97, 182, 13, 703, 73))
    assert found.geography.select("name", "latitude").row(0) == ("Block 1063", 60.0818687)
