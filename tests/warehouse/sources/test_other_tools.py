"""Files as R, pandas, Excel, Arrow and the Census API write them."""

import io
import json

import polars as pl
import pyarrow.dataset
import pytest
import xlsxwriter
from hypothesis import given

import file_forms as forms
from blocksynth.warehouse import limits
from blocksynth.warehouse.sources import microdata_states
from blocksynth.warehouse.sources.files import text
from file_forms import assert_same_blocks, assert_same_people, blocks_of, county, people_of, refusal, save

COUNTY = county()
ACS, HOUSING, IPUMS = forms.acs_people(COUNTY), forms.acs_housing(COUNTY), forms.ipums(COUNTY)


def api_json(frame, path):
    save(
        path,
        json.dumps([frame.columns, *frame.cast(pl.String).rows()], ensure_ascii=False).replace("],", "],\n"),
    )


def redirected_json(frame, path):
    save(path, json.dumps([frame.columns, *frame.rows()]).encode("utf-16"))


def workbook(frame, path):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        book.add_worksheet("Empty")
        frame.write_excel(book, "Data", position="B3")
        book.get_worksheet_by_name("Data").write("B1", "A title")
    save(path, stream.getvalue())


def write_table(separator, quoting="non_numeric"):
    """R's function of that name: the header has no field for the row names."""

    def write(frame, path):
        named = frame.select(pl.int_range(2, pl.len() + 2).cast(pl.String).alias("@"), pl.all())
        written = named.write_csv(separator=separator, quote_style=quoting, null_value="NA")
        save(path, written.partition(separator)[2])

    return write


def partitioned(frame, path):
    by = [name for name in ("state", "county", "ST", "STATEFIP", "YEAR") if name in frame] or frame.columns[
        -1:
    ]
    pyarrow.dataset.write_dataset(
        frame.to_arrow(), path, format="parquet", partitioning=by, partitioning_flavor="hive"
    )
    save(path / "_SUCCESS", "")


WRITERS = {
    "API JSON": api_json,
    "JSON from PowerShell": redirected_json,
    "JSON records": pl.DataFrame.write_json,
    "Feather": lambda frame, path: frame.write_ipc(path, compression="lz4"),
    "Arrow stream": pl.DataFrame.write_ipc_stream,
    "workbook": workbook,
    "write.table": write_table(" "),
    "write.table, bare": write_table("\t", "never"),
    "partitioned": partitioned,
}


@pytest.mark.parametrize("writer", WRITERS)
def test_every_writer_gives_the_same_rows(tmp_path, writer):
    frames = {"api": forms.api(COUNTY), "nhgis": forms.nhgis(COUNTY), "p": ACS, "h": HOUSING}
    for name, frame in frames.items():
        WRITERS[writer](frame, tmp_path / name)
    assert_same_blocks(blocks_of(tmp_path / "api"), COUNTY)
    forms.assert_same(blocks_of(tmp_path / "nhgis").geography, COUNTY.geography)
    assert_same_people(people_of(tmp_path / "p", tmp_path / "h"), COUNTY)


def test_only_the_folders_right_above_a_file_are_its_partition(tmp_path):
    path = save(tmp_path / "year=2023" / "census" / "state=01" / "a.csv", forms.api(COUNTY).drop("state"))
    assert_same_blocks(blocks_of(path), COUNTY)


@pytest.mark.long
@pytest.mark.parametrize("writer", ["API JSON", "Feather", "Arrow stream", "workbook", "write.table"])
@forms.examples(15)
@given(forms.damages())
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, writer, damage):
    path = tmp_path / "damaged"
    WRITERS[writer](forms.api(COUNTY), path)
    forms.assert_sound_or_refused(blocks_of, save(path, damage(path.read_bytes())))


def test_a_fault_in_a_workbook_names_its_sheet_and_row(tmp_path):
    workbook(forms.with_value(forms.api(COUNTY), 1, "P005001", "few"), tmp_path / "a.xlsx")
    assert "a.xlsx > Data, row 5: column P005001" in refusal(blocks_of, tmp_path / "a.xlsx")


def test_the_limit_on_json(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_JSON_BYTES", 100)
    api_json(forms.api(COUNTY), tmp_path / "a.json")
    assert "above the limit" in refusal(blocks_of, tmp_path / "a.json")


@pytest.mark.parametrize("missing", ["NA", "NaN", "NULL", "."])
def test_words_for_no_value_in_vacant_units_and_stacked_years(tmp_path, missing):
    later = forms.acs_people(COUNTY, "RELSHIPP").filter(RELSHIPP=37)
    people = pl.concat([ACS.filter(pl.col("RELP") != 16), later], how="diagonal")
    joined = HOUSING.join(people, on=["SERIALNO", "ST"], how="left")
    assert_same_people(people_of(save(tmp_path / "a.csv", joined, null_value=missing)), COUNTY)


@pytest.mark.parametrize(
    ("written", "serial"), [("1e+05", 100_000), ("2e+06", 2_000_000), ("1.2e+07", 12_000_000)]
)
def test_a_round_serial_as_r_writes_it(tmp_path, written, serial):
    people = ACS.head(1).with_columns(SERIALNO=pl.lit(written))
    housing = HOUSING.head(1).with_columns(SERIALNO=serial, NP=1)
    found = people_of(save(tmp_path / "p.csv", people), save(tmp_path / "h.csv", housing)).persons
    assert found.select(pl.col("unit").cast(int), "pums_serial").rows() == [(serial, written)]


@pytest.mark.parametrize("written", ["2.01400E+12", "2.014e+12", "1E+05", "1.00001e+06"])
def test_a_rounded_serial_is_refused(tmp_path, written):
    path = save(tmp_path / "p.csv", ACS.head(1).with_columns(SERIALNO=pl.lit(written)))
    assert "not a whole serial number" in refusal(people_of, path)


def test_people_and_housing_merged_by_pandas(tmp_path):
    merged = ACS.to_pandas().merge(HOUSING.cast({"ST": int}).to_pandas(), on="SERIALNO", how="outer")
    assert {"ST_x", "ST_y"} <= set(merged)
    assert_same_people(people_of(save(tmp_path / "merged.csv", merged.to_csv())), COUNTY)


def test_the_api_repeats_a_column_that_was_asked_for(tmp_path):
    frame = forms.api(COUNTY)
    rows = [[*frame.columns, "STATE"], *([*row, "01"] for row in frame.rows())]
    assert_same_blocks(blocks_of(save(tmp_path / "a.json", json.dumps(rows))), COUNTY)


@pytest.mark.parametrize("form", forms.BLOCK_FORMS)
def test_exact_repeats_are_dropped_with_a_note(tmp_path, form, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1500)
    frame = form(COUNTY)
    found = blocks_of(save(tmp_path / "a.csv", pl.concat([frame.head(1), frame, frame.head(2)])))
    assert_same_blocks(found, COUNTY)
    assert found.notes == (
        f"{tmp_path / 'a.csv'}: 3 of its rows repeat earlier ones exactly, and are left out.",
    )


def hierarchical():
    own = ["HHWT", "STATEFIP", "GQ", "OWNERSHPD"]
    households = IPUMS.filter(PERNUM=1).select("SAMPLE", "SERIAL", *own, RECTYPE=pl.lit("H"))
    people = IPUMS.drop(own).with_columns(RECTYPE=pl.lit("P"))
    return pl.concat([households, people], how="diagonal").sort("SERIAL", maintain_order=True)


@pytest.mark.parametrize("order", [lambda frame: frame, pl.DataFrame.reverse])
def test_ipums_hierarchical(tmp_path, order, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1500)
    path = save(tmp_path / "usa.csv", order(hierarchical()))
    assert_same_people(people_of(path), COUNTY)
    assert microdata_states([path]) == {"01"}


def test_a_hierarchical_person_without_a_household(tmp_path):
    path = save(tmp_path / "usa.csv", hierarchical().slice(1))
    assert "line 2: is a person with no H row" in refusal(people_of, path)


# RELP's codes of 2008 on, as those of 2007 and before.
OLDER = {5: 3, 6: 4, 7: 5, 8: 6, 9: 6, 10: 7, 11: 8, 12: 9, 13: 10, 15: 12, 16: 13, 17: 14}


@pytest.mark.parametrize("column", ["REL", "RELP"])
@pytest.mark.parametrize("is_older", [False, True])
@pytest.mark.parametrize("with_quarters", [False, True])
def test_either_name_with_either_set_of_relationship_codes(tmp_path, column, is_older, with_quarters):
    invented = county(2)
    people = forms.acs_people(invented).filter((pl.col("RELP") < 16) | with_quarters)
    expected = people_of(save(tmp_path / "a.csv", people)).persons["relationship"]
    if is_older:
        people = people.with_columns(pl.col("RELP").replace(OLDER))
        expected = expected.replace(["parent_in_law", "child_in_law"], ["other_relative"] * 2)
    found = people_of(save(tmp_path / "a.csv", people.rename({"RELP": column})))
    assert found.persons["relationship"].equals(expected)
    assert any("codes of 2007" in note for note in found.notes) == is_older
