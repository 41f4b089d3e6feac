"""Block tables in the forms and spellings that people have."""

import gzip

import polars as pl
import pytest

import file_forms as forms
from blocksynth.demo import write_sf1_zip
from blocksynth.warehouse.catalogue.tables import TABLES
from blocksynth.warehouse.sources import block_states
from file_forms import NEEDED, assert_same_blocks, blocks_of, county, nhgis, save, save_zip, with_value
from simulated import write_nhgis
from support import census_sample

COUNTY = county()


def test_raw_zip_and_nhgis_give_the_same_rows(tmp_path):
    for path in (write_nhgis(COUNTY, tmp_path / "a.csv"), write_sf1_zip(COUNTY, tmp_path / "b.zip")):
        tables = tuple(name for name in TABLES if f"{name}_1" in COUNTY.counts)
        found = blocks_of(path, required=NEEDED, optional=tables)
        assert_same_blocks(found, COUNTY, tables)
        forms.assert_same(found.geography, COUNTY.geography)
        assert (found.tables, found.notes) == (tables, ())


def test_an_unpacked_folder_is_known_by_content(tmp_path):
    for index, data in enumerate(
        forms.members_of(write_sf1_zip(COUNTY, tmp_path / "raw.zip", "ur1")).values()
    ):
        save(tmp_path / "unpacked" / f"part {index}", data)
    assert_same_blocks(blocks_of(tmp_path / "unpacked"), COUNTY)


def test_only_needed_segments_are_opened(tmp_path):
    members = forms.members_of(write_sf1_zip(COUNTY, tmp_path / "raw.zip"))
    ruined = {f"al000{number}2010.sf1": b"\x1f\x8b\0" for number in ("04", "05", "47")}
    path = save_zip(tmp_path / "raw.zip", members | ruined)
    found = blocks_of(path, optional=["P43"], incidental=["P3", "P16", "P42"])
    assert found.tables == ("P3", "P5", "P16A", "P42", "P43")


def test_other_states_raw_zips_are_not_read(tmp_path):
    members = forms.members_of(write_sf1_zip(county(state="35"), tmp_path / "nm.zip"))
    save_zip(tmp_path / "nm.zip", members | {"nm000032010.sf1": b"ruined"})
    write_sf1_zip(COUNTY, tmp_path / "al.zip")
    assert block_states([tmp_path]) == {"01", "35"}
    assert_same_blocks(blocks_of(tmp_path, state="01"), COUNTY)


def test_an_nhgis_zip_with_descriptions_a_codebook_and_tracts(tmp_path):
    header, rows = nhgis(COUNTY).write_csv().split("\n", 1)
    descriptions = "GIS Join Match Code,Data File Year" + ',"Total: 2 or more, any"' * (header.count(",") - 1)
    tracts = nhgis(COUNTY).drop("BLOCKA").with_columns(pl.col("GISJOIN").str.head(14))
    members = {
        "nhgis0001_csv/nhgis0001_ds172_2010_block.csv": "\n".join([header, descriptions, rows]),
        "nhgis0001_csv/nhgis0001_ds172_2010_block_codebook.txt": "Codebook",
        "nhgis0001_csv/nhgis0001_ds172_2010_tract.csv": tracts,
        "__MACOSX/._nhgis0001_csv": b"\0\5",
    }
    found = blocks_of(save_zip(tmp_path / "nhgis0001_csv.zip", members))
    assert_same_blocks(found, COUNTY)
    assert len(found.notes) == 1 and "tract.csv: holds tracts" in found.notes[0]


def test_an_extract_split_by_table_and_by_block(tmp_path):
    save(tmp_path / "1.csv", nhgis(COUNTY).drop("^H9S.*$").head(5))
    save(tmp_path / "2.csv.gz", gzip.compress(nhgis(COUNTY).drop("^H9S.*$").slice(5).write_csv().encode()))
    save(tmp_path / "3.csv", nhgis(COUNTY).select("GISJOIN", "H7Z001", "^H9S.*$").reverse())
    found = blocks_of(tmp_path)
    assert_same_blocks(found, COUNTY)
    forms.assert_same(found.geography, COUNTY.geography)


def test_state_picks_from_files_joined_end_to_end(tmp_path):
    other = county(state="35")
    path = save(
        tmp_path / "both.csv", "".join("\ufeff" + nhgis(each).write_csv() for each in (COUNTY, other))
    )
    assert block_states([path]) == {"01", "35"}
    assert_same_blocks(blocks_of(path, state="35"), other)


def test_data_census_gov_exports_with_a_county_row(tmp_path):
    members = {
        f"DECENNIALSF12010.{table}-Data.csv": forms.data_census_gov(COUNTY, table) for table in forms.FEW
    }
    members["DECENNIALSF12010.P16A-Data.csv"] += '"0500000US01001","A County","300000","1","299999","null",\n'
    members["DECENNIALSF12010.P5-Column-Metadata.csv"] = '"Column Name","Label"\n"GEO_ID","Geography"\n'
    found = blocks_of(save_zip(tmp_path / "export.zip", members))
    assert_same_blocks(found, COUNTY)
    assert len(found.notes) == 1 and "rows for counties are left out" in found.notes[0]


@pytest.mark.parametrize(
    ("spelling", "count"),
    [
        *[
            (text, 1234)
            for text in ("1,234", "1,234.00", "1 234", "1\xa0234", "1'234", "1.234,0", "1.234E+03")
        ],
        *[(text, 12) for text in ("12.0", "12,00", " 12 ", "012", "+12", "12.", '="12"')],
        ("1,000", 1000),
    ],
)
def test_spellings_of_a_count(tmp_path, spelling, count):
    path = save(tmp_path / "a.csv", with_value(forms.api(COUNTY).head(1), 0, "P005001", spelling))
    assert blocks_of(path).counts["P5_1"].to_list() == [count]


@pytest.mark.parametrize("decimal_comma", [False, True])
def test_counts_all_written_with_three_decimals(tmp_path, decimal_comma):
    frame = nhgis(COUNTY).cast({pl.Int32: pl.Float64})
    path = save(tmp_path / "a.csv", frame, separator=";", float_precision=3, decimal_comma=decimal_comma)
    assert_same_blocks(blocks_of(path), COUNTY)


@pytest.mark.parametrize("kind", [pl.Int64, pl.Float64])
@pytest.mark.parametrize("form", [forms.api, forms.tidycensus])
def test_codes_that_became_numbers(tmp_path, form, kind):
    frame = form(COUNTY).with_columns(pl.exclude("NAME").cast(kind))
    frame.write_parquet(tmp_path / "a.parquet")
    assert_same_blocks(blocks_of(save(tmp_path / "a.csv", frame)), COUNTY)
    assert_same_blocks(blocks_of(tmp_path / "a.parquet"), COUNTY)


@pytest.mark.parametrize("form", [forms.api, nhgis])
def test_a_rounded_geoid_is_rebuilt_from_other_columns(tmp_path, form):
    path = save(tmp_path / "a.csv", form(COUNTY).with_columns(GEOID=pl.lit("1.00100E+13")))
    assert_same_blocks(blocks_of(path), COUNTY)


@pytest.mark.parametrize("name", ["O’Brien – “East”", 'Lake, "The"\nCounty'])
def test_names_in_windows_1252(tmp_path, name):
    text = nhgis(COUNTY).with_columns(COUNTY=pl.lit(name)).write_csv()
    found = blocks_of(save(tmp_path / "a.csv", text.encode("cp1252")))
    assert set(found.geography["county_name"]) == {name.replace("\n", " ")}


def test_mixed_encodings_and_no_break_spaces(tmp_path):
    data = nhgis(COUNTY).write_csv().replace(" ", "\xa0").encode().replace("ñ".encode(), b"\xf1", 1)
    forms.assert_same(blocks_of(save(tmp_path / "a.csv", data)).geography, COUNTY.geography)


def test_rows_that_end_in_a_separator_the_header_lacks(tmp_path):
    text = nhgis(COUNTY).write_csv(line_terminator=",\n").replace(",\n", "\n", 1)
    assert_same_blocks(blocks_of(save(tmp_path / "a.csv", text)), COUNTY)


def test_counts_past_one_and_two_bytes_are_kept(tmp_path):
    counts = [254, 255, 256, 65_535, 100_000]
    for index, count in enumerate(counts):
        save(tmp_path / f"{index}.csv", forms.api(COUNTY).slice(index, 1).with_columns(P005001=count))
    assert blocks_of(tmp_path).counts["P5_1"].to_list() == counts


def test_a_partial_table_is_read_and_what_is_not_is_noted(tmp_path):
    frame = nhgis(COUNTY).with_columns(H7X001=1, INTPTLAT=pl.lit("north"))
    found = blocks_of(save(tmp_path / "a.csv", frame.write_csv().rstrip()), optional=["P3", "P43"])
    assert found.tables == ("P3", *forms.FEW) and found.counts.select("^P3_.*$").columns == ["P3_1"]
    for words in ("INTPTLAT cannot be read", "no line break"):
        assert any(words in note for note in found.notes)


def test_real_ohio_blocks():
    path = census_sample("data/blocks/guernsey-oh-p5.csv.gz")
    found, expected = blocks_of(path, required=["P5"]), pl.read_csv(path)
    assert (found.state, found.geography.height) == ("39", expected.height)
    assert found.counts["P5_1"].sum() == 40_087


def test_real_raw_lines(tmp_path):
    """A real tract's lines, relabelled as a block."""
    state, _, tract = census_sample("data/layouts/sf1-geo-lines.txt").read_text("latin-1").splitlines()
    save(tmp_path / "header", f"{state}\n{tract[:8]}101{tract[11:60]}11000{tract[65:]}\n")
    save(tmp_path / "segment", census_sample("data/layouts/sf1-segment03-lines.txt").read_bytes())
    found = blocks_of(tmp_path, required=["P3", "P5"])
    assert found.counts.select("geoid", "P3_2", "P5_1", "P5_10").rows() == [
        ("110010009021000", 1861, 2092, 107)
    ]
    assert found.geography.select("latitude", "longitude").rows() == [(38.9285125, -77.1077517)]
