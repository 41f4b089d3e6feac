"""Block tables that cannot be read for sure. Each message has the file, the place and the cure."""

import polars as pl
import pytest

import file_forms as forms
from blocksynth.demo import write_pums, write_sf1_zip
from blocksynth.errors import UsageError
from blocksynth.warehouse import limits
from blocksynth.warehouse.catalogue.selection import Selection
from blocksynth.warehouse.sources import read_blocks
from blocksynth.warehouse.sources.files import text
from file_forms import api, blocks_of, county, nhgis, refusal, save, save_zip, tidycensus, with_value

COUNTY = county()
NHGIS, WIDE, LONG = nhgis(COUNTY), tidycensus(COUNTY), forms.tidycensus_long(COUNTY)
FIRST = COUNTY.geography["geoid"][0]
geoid = pl.col("GEOID")

CASES = {
    "missing table": (NHGIS.drop("^H9S.*$"), "missing table P16A", "Add to the extract", "H9S"),
    "missing cell": (WIDE.drop("P005004"), "P5 lacks P005004", "H7Z004"),
    "no tables": (NHGIS.select("GISJOIN", "YEAR"), "P5 (NHGIS code H7Z), P16A"),
    "rounded GEOID": (WIDE.with_columns(GEOID=pl.lit("1.00010E+14")), "line 2", "1.00010E+14", "as text"),
    "rounded and expanded": (WIDE.with_columns(GEOID=100010000000000), "line 2", "spreadsheet has rounded"),
    "mistyped GEOID": (with_value(WIDE, 3, "GEOID", "0100100"), "line 5: is not a block", "0100100"),
    "no such state": (with_value(WIDE, 3, "GEOID", "99" + FIRST[2:]), "line 5", "'99' is not a state"),
    "codes at odds": (api(COUNTY).with_columns(GEOID=pl.lit(FIRST)), "line 3", "two blocks"),
    "no code": (forms.bureau_counts(COUNTY), "which block", "GEOID"),
    "tracts by GEOID": (WIDE.with_columns(geoid.str.head(11)), "holds tracts, not blocks", "Block level"),
    "tracts by prefix": (WIDE.with_columns(GEOID="1400000US" + geoid.str.head(11)), "holds tracts"),
    "tracts by columns": (api(COUNTY).drop("block"), "tracts", "no block column"),
    "block groups": (WIDE.with_columns(geoid.str.head(12)), "holds block groups"),
    "year column": (NHGIS.with_columns(YEAR=2020), "another census year", "2020", "2010_SF1a"),
    "one row's year": (with_value(NHGIS, 1, "YEAR", "2000"), "line 3", "YEAR holds '2000'"),
    "2020 names": (WIDE.select("GEOID", P5_003N=1), "pl2020 or dhc", "--product"),
    "2020 names, long": (LONG.with_columns(variable=pl.lit("P5_003N")), "pl2020 or dhc", "--product"),
    "ACS names": (WIDE.select("GEOID", B01001_001E=1), "B01001_001E", "another census year"),
    "2000 cells": (WIDE.with_columns(P005071=0), "P005071", "another census year"),
    "2000 raw file": ("uSF1,AL,000,01,0000001\n", "another census year"),
    "two states": (
        pl.concat([NHGIS, nhgis(county(state="35"))]),
        "Alabama (01)",
        "New Mexico (35)",
        "--state",
    ),
    "duplicate": (
        pl.concat([NHGIS, NHGIS.head(1).with_columns(pl.col("H7Z001") + 1)]),
        f"line 14: block {FIRST} is a duplicate",
        "line 2)",
    ),
    "duplicate, long": (
        pl.concat([LONG, LONG.head(1).with_columns(pl.col("value") + 1)]),
        f"line 242: block {FIRST} is a duplicate",
    ),
    "duplicate column": (WIDE.write_csv().replace("P005002", "p005001"), "more than one column P005001"),
    "one cell, two names": (WIDE.with_columns(H7Z001=0), "P005001 and H7Z001"),
    "row missing, long": (LONG.slice(1), "P5 is missing for 1 of the blocks", FIRST),
    "empty count": (with_value(NHGIS, 2, "H7Z003", None), "line 4: column H7Z003 (P5_3) is empty"),
    "negative count": (with_value(NHGIS, 2, "H7Z003", "-1"), "line 4: column H7Z003", "negative"),
    "R's empty count": (with_value(NHGIS, 2, "H7Z003", "NA"), "line 4: column H7Z003 (P5_3) is empty"),
    "word for a count": (with_value(NHGIS, 2, "H7Z003", "few"), "line 4: column H7Z003", "'few'"),
    "merged columns at odds": (
        WIDE.rename({"P005001": "P005001_x"}).with_columns(P005001_y=999),
        "line 2: has more than one column P005001, and they differ",
    ),
    "a comma in the only row": (
        with_value(api(COUNTY).head(1), 0, "P005002", "@").write_csv().replace("@", "1,234"),
        "line 2: has 25",
    ),
    "JSON cut short": ('[["GEOID","P005001"],\n["0100', "truncated"),
    "JSON with a short row": (f'[["GEOID","P005001"],["{FIRST}"]]', "row 2: has 1 values"),
    "GeoJSON": ('{"type": "FeatureCollection"}', "not a list of rows"),
    "Stata": (b"<stata_dta><header>\0", "a Stata file"),
    "R data": (b"X\n\0\0\0\3", "an R data file"),
    "GeoPackage": (b"SQLite format 3\0", "GeoPackage"),
    "prose": ("The GEOID column\nnames each block of the state\n", "no known form"),
    "fraction": (with_value(NHGIS, 2, "H7Z003", "1.5"), "line 4", "'1.5'"),
    "one or a thousand": (with_value(NHGIS, 2, "H7Z003", "1.000"), "line 4", "'1.000'", "plain digits"),
    "too many people": (with_value(NHGIS, 2, "H7Z001", "100001"), "line 4", "limit of 100,000"),
    "overflow": (with_value(NHGIS, 2, "H7Z001", "9" * 30), "line 4", "H7Z001"),
    "unquoted comma": (
        with_value(api(COUNTY), 2, "P005001", "@").write_csv().replace("@", "1,234"),
        "line 4: has 25",
    ),
    "row of errors": (with_value(with_value(WIDE, 3, "GEOID", "#N/A"), 3, "P005001", "#N/A"), "line 5"),
    "row of totals": (with_value(WIDE, 11, "GEOID", "Total"), "line 13: is not a block"),
    "truncated": (NHGIS.write_csv()[:-12], "line 13", "truncated"),
    "only a header": (NHGIS.clear(), "no blocks"),
    "empty file": ("", "is empty"),
    "error page": ("<!DOCTYPE html><title>Not found</title>", "web page"),
    "something else": ("apples,pears\n1,2\n", "no known form"),
}


@pytest.mark.parametrize("case", CASES)
def test_refusal(tmp_path, case):
    content, *expected = CASES[case]
    message = refusal(blocks_of, save(tmp_path / "given.csv", content))
    for words in ("given.csv", *expected):
        assert words in message


def test_problems_are_reported_together(tmp_path):
    save(tmp_path / "a.csv", with_value(with_value(WIDE.head(6), 0, "P005001", "-4"), 1, "P005002", None))
    save(tmp_path / "b.csv", WIDE.slice(5).with_columns(P005003=999))
    message = refusal(blocks_of, tmp_path, required=["P5", "P28H"])
    for words in ("negative", "is empty", "b.csv, line 2: block", "duplicate", "missing table P28H"):
        assert words in message


def test_a_file_that_is_wrong_throughout_gets_a_short_message(tmp_path):
    path = save(tmp_path / "a.csv", WIDE.with_columns(pl.col("^P0.*$") * 0 - 1))
    lines = refusal(blocks_of, path).splitlines()
    assert len(lines) == limits.MAX_PROBLEMS_OF_A_KIND + 1
    assert "235 more" in lines[-1]


def test_line_numbers_count_titles_blank_rows_and_earlier_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 500)
    rows = with_value(NHGIS, 11, "H7Z001", "many").write_csv(line_terminator="\r\n\r\n")
    assert "line 26: column H7Z001" in refusal(blocks_of, save(tmp_path / "a.csv", f"Title\r\n{rows}"))


def test_tables_that_cover_different_blocks(tmp_path):
    save(tmp_path / "p5.csv", api(COUNTY, ["P5"]))
    save(tmp_path / "p16a.csv", api(COUNTY, ["P16A"]).head(9))
    message = refusal(blocks_of, tmp_path)
    assert "P16A is missing for 3 of the blocks" in message and "p5.csv, line 11" in message


def beside_the_papers(folder, extra, *match):
    save(folder / "papers.csv", api(COUNTY, forms.NEEDED))
    save(folder / "extra.csv", extra)
    return read_blocks([folder], state=None, choose=Selection(further=match).wanted)


def test_a_gap_beside_the_papers_tables_matters_only_in_a_table_that_is_matched(tmp_path):
    found = beside_the_papers(tmp_path, api(COUNTY, ["P25"]).head(9))
    assert "P25" not in found.tables and "P25 is missing for 3 of the blocks, so it" in found.notes[0]
    assert "--ignore" not in refusal(beside_the_papers, tmp_path, api(COUNTY, ["P25"]).head(9), "P25")
    assert "--ignore P12A" in refusal(
        beside_the_papers, tmp_path, api(COUNTY).with_columns(P012A001=1).head(9)
    )


def test_tables_of_mere_zeros_beside_the_papers_are_left_out(tmp_path):
    """The demo of version 0.1 wrote such files."""
    extra = api(COUNTY, ["P11"]).with_columns(pl.col("^P011.*$") * 0, P012A001=1, P012E001=0)
    found = beside_the_papers(tmp_path, extra)
    assert {"P11", "P12A", "P12E"} & set(found.tables) == {"P12A", "P12E"}
    assert found.notes == ("Every block has only zeros in P11, so those tables are left out.",)
    assert "P11" in beside_the_papers(tmp_path, extra, "P11").tables
    assert "H4" in beside_the_papers(tmp_path, extra.with_columns(H004004=0)).tables


def test_a_table_that_a_control_needs_is_not_offered_for_ignoring(tmp_path):
    save(tmp_path / "a.csv", api(COUNTY))
    save(tmp_path / "b.csv", api(COUNTY, ["P25"]).head(9))
    assert "--ignore P25" in refusal(blocks_of, tmp_path, optional=["P25"])
    assert "--ignore" not in refusal(blocks_of, tmp_path, columns=["P25_2"])


def test_files_that_disagree_on_a_cell(tmp_path):
    save(tmp_path / "a.csv", api(COUNTY, ["P5"]))
    save(tmp_path / "b.csv", api(COUNTY, ["P16A"]).with_columns(P005001=999))
    assert f"b.csv, line 2: P5_1 of block {FIRST} differs" in refusal(blocks_of, tmp_path)


def test_a_state_that_the_files_lack(tmp_path):
    message = refusal(blocks_of, save(tmp_path / "a.csv", NHGIS), state="10")
    assert "no blocks of Delaware (10), only Alabama (01)" in message


def test_another_year_by_the_exports_name(tmp_path):
    assert "DECENNIALSF12000 in its name" in refusal(
        blocks_of, save(tmp_path / "DECENNIALSF12000.P005-Data.csv", WIDE)
    )


def test_microdata_given_for_block_tables(tmp_path):
    assert "holds microdata (--pums)" in refusal(blocks_of, write_pums(COUNTY, tmp_path / "pums.txt"))


def test_an_unknown_table_is_a_wrong_call(tmp_path):
    with pytest.raises(UsageError, match="P99"):
        blocks_of(save(tmp_path / "a.csv", NHGIS), required=["P99"])


def without_last_line(data):
    return b"".join(data.splitlines(keepends=True)[:-1])


RAW_CASES = {
    "no segment": ("al000082010.sf1", None, "missing table P16A", "segment 08"),
    "no header": ("algeo2010.sf1", None, "without its geographic header"),
    "segment cut at a line": ("al000032010.sf1", without_last_line, "al000032010.sf1: is truncated"),
    "segment cut in a line": (
        "al000032010.sf1",
        lambda data: data[:-40],
        "al000032010.sf1, line 15",
        "truncated",
    ),
    "header cut at a line": ("algeo2010.sf1", without_last_line, "algeo2010.sf1: is truncated"),
    "header cut in a line": (
        "algeo2010.sf1",
        lambda data: data[:-300],
        "algeo2010.sf1, line 15",
        "cut short",
    ),
    "repeated lines": (
        "al000032010.sf1",
        lambda data: data + data.replace(b",0,", b",1,"),
        "line 19",
        "duplicate",
    ),
    "another state's segment": (
        "al000032010.sf1",
        lambda data: data.replace(b",AL,", b",AK,"),
        "AL's segment 03",
    ),
}


@pytest.fixture(scope="module")
def raw_members(tmp_path_factory):
    return forms.members_of(write_sf1_zip(COUNTY, tmp_path_factory.mktemp("raw") / "raw.zip"))


@pytest.mark.parametrize("case", RAW_CASES)
def test_raw_refusal(tmp_path, raw_members, case):
    name, change, *expected = RAW_CASES[case]
    members = dict(raw_members)
    data = members.pop(name)
    message = refusal(
        blocks_of, save_zip(tmp_path / "raw.zip", members | ({name: change(data)} if change else {}))
    )
    for words in ("raw.zip", *expected):
        assert words in message


def test_releases_are_never_joined(tmp_path, raw_members):
    update = forms.members_of(write_sf1_zip(COUNTY, tmp_path / "raw.zip", "ur1"))
    members = {"algeo2010.sf1": raw_members["algeo2010.sf1"], "al000032010.ur1": update["al000032010.ur1"]}
    assert "algeo2010.ur1" in refusal(blocks_of, save_zip(tmp_path / "raw.zip", members))


def test_a_zip_beside_its_unpacked_copy(tmp_path, raw_members):
    save_zip(tmp_path / "raw.zip", raw_members)
    for name, data in raw_members.items():
        save(tmp_path / "raw" / name, data)
    assert "zip or its folder, not both" in refusal(blocks_of, tmp_path)
