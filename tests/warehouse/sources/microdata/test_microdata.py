"""Microdata in each source's form, and what is refused."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import file_forms as forms
from blocksynth.demo import write_pums
from blocksynth.warehouse.sources import microdata_states
from blocksynth.warehouse.sources.files import text
from file_forms import (
    acs_housing,
    acs_people,
    assert_same_people,
    county,
    ipums,
    people_of,
    refusal,
    save,
    with_value,
)
from support import census_sample, recount

COUNTY = county()
ACS, HOUSING, IPUMS = acs_people(COUNTY), acs_housing(COUNTY), ipums(COUNTY)
# The row of some household's second member.
SECOND = COUNTY.pums["person_number"].index_of(2)


@pytest.fixture(scope="module")
def pums_lines(tmp_path_factory):
    return (
        write_pums(COUNTY, tmp_path_factory.mktemp("pums") / "pums.txt").read_text().splitlines(keepends=True)
    )


def test_states_in_one_zipped_file_share_serial_numbers(tmp_path, pums_lines, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 7001)
    other = county(1, "35")
    both = "".join(pums_lines) + write_pums(other, tmp_path / "nm.txt").read_text()
    path = forms.save_zip(tmp_path / "both.zip", {"both.txt": both, "readme.pdf": "%PDF"})
    assert microdata_states([path]) == {"01", "35"}
    for invented in (COUNTY, other):
        forms.assert_same(forms.described(people_of(path, state=invented.state).persons), invented.pums)
    assert "Pick one with --state" in refusal(people_of, path)


def test_microdata_of_another_state(tmp_path, pums_lines):
    message = refusal(people_of, save(tmp_path / "pums.txt", "".join(pums_lines)), state="10")
    for words in ("block tables and the microdata are of different states", "Delaware (10)", "Alabama (01)"):
        assert words in message
    assert "--borrow-pums" in message


def test_borrowed_states_keep_their_households_apart(tmp_path, pums_lines):
    other = county(1, "35")
    paths = [save(tmp_path / "al.txt", "".join(pums_lines)), write_pums(other, tmp_path / "nm.txt")]
    found = people_of(*paths, state="10", borrow=True)
    assert found.state is None
    assert found.persons["unit"].n_unique() == COUNTY.pums["unit"].n_unique() + other.pums["unit"].n_unique()
    for invented in (COUNTY, other):
        own = found.persons.filter(pums_state=invented.state).select("pums_serial", "pums_person", "age")
        assert own.rows() == invented.pums.select("unit", "person_number", "age").rows()
    assert people_of(paths[0], state="10", borrow=True).state == "01"


def test_borrowed_files_of_no_state_or_without_housing_records(tmp_path):
    frames = [ACS, HOUSING, ACS.with_columns(ST=35), ACS.drop("ST"), ACS.drop("ST").with_columns(AGEP=50)]
    paths = [save(tmp_path / f"{index}.csv", frame) for index, frame in enumerate(frames)]
    found = people_of(*paths, state="10", borrow=True).persons
    assert dict(found["pums_state"].value_counts().rows()) == {
        "01": ACS.height,
        "35": ACS.height,
        None: 2 * ACS.height,
    }
    assert found["unit"].n_unique() == 4 * ACS["SERIALNO"].n_unique()
    assert people_of(paths[3], state="10").persons["pums_state"].unique().to_list() == ["10"]


@pytest.mark.parametrize(("frame", "keys"), [(ACS, ("SERIALNO", "SPORDER")), (IPUMS, ("SERIAL", "PERNUM"))])
def test_people_lead_back_to_their_rows(tmp_path, frame, keys):
    found = people_of(save(tmp_path / "p.csv", frame)).persons
    own = frame.select(pl.col(keys[0]).cast(pl.String), keys[1], "^AGEP?$")
    assert sorted(found.select("pums_serial", "pums_person", "age").rows()) == sorted(own.rows())


@pytest.mark.parametrize(
    ("columns", "tenure"),
    [
        ({"OWNERSHP": 2}, "rented"),
        ({"OWNERSHP": 1}, None),
        ({"OWNERSHP": 1, "OWNERSHPD": 12}, "owned"),
        ({"OWNERSHPD": 13}, "mortgage"),
        ({"OWNERSHPD": 21, "MORTGAGE": 0}, "rented"),
        ({"OWNERSHPD": 10, "MORTGAGE": 1}, "owned"),
        ({"OWNERSHP": 1, "MORTGAGE": 4}, "mortgage"),
    ],
)
def test_ipums_tenure(tmp_path, columns, tenure):
    found = people_of(save(tmp_path / "usa.csv", IPUMS.drop("OWNERSHPD").with_columns(**columns))).persons
    assert set(found.select("in_group_quarters", "tenure").rows()) == {(False, tenure), (True, None)}


def test_acs_codes_from_2019(tmp_path):
    people = acs_people(COUNTY, "RELSHIPP").rename({"ST": "STATE"})
    found = people_of(save(tmp_path / "p.csv", people), save(tmp_path / "h.csv", HOUSING))
    before = people_of(save(tmp_path / "p.csv", ACS), tmp_path / "h.csv").persons
    forms.assert_same(
        found.persons, before.with_columns(pl.col("relationship").replace("boarder", "other_nonrelative"))
    )
    assert found.notes == ()


def test_acs_people_joined_to_their_housing_records(tmp_path):
    joined = HOUSING.join(ACS, on=["SERIALNO", "ST"], how="left")
    assert_same_people(people_of(save(tmp_path / "joined.csv", joined)), COUNTY)


def test_acs_years_stacked_across_2019(tmp_path):
    later = acs_people(COUNTY, "RELSHIPP").with_columns(pl.col("SERIALNO").str.replace("2018", "2019"))
    found = people_of(save(tmp_path / "p.csv", pl.concat([ACS, later], how="diagonal"))).persons
    assert found.filter(relationship="spouse").height == 2 * COUNTY.pums.filter(relationship="spouse").height


@pytest.mark.parametrize(("frame", "column"), [(ACS, "PWGTP"), (IPUMS.drop("HHWT"), "PERWT")])
def test_the_householders_weight_stands_in(tmp_path, frame, column):
    found = people_of(save(tmp_path / "p.csv", frame))
    assert_same_people(found, COUNTY, forms.person_weight.first().over("unit"), has_tenure=column == "PERWT")
    assert len(found.notes) == 1 and column in found.notes[0] and "stands in" in found.notes[0]


def test_ipums_samples_reuse_serials_and_institutions_share_one(tmp_path):
    residents = IPUMS.filter(GQ=3).with_columns(SAMPLE=201101, SERIAL=1, PERNUM=pl.int_range(1, pl.len() + 1))
    found = people_of(save(tmp_path / "usa.csv", pl.concat([IPUMS, residents], how="vertical_relaxed")))
    assert found.persons["unit"].n_unique() == COUNTY.pums["unit"].n_unique() + residents.height
    assert "2 samples" in found.notes[0]


@pytest.mark.parametrize(("raced", "race"), [(610, "asian"), (630, "nhpi"), (679, "asian"), (699, "nhpi")])
def test_ipums_asians_and_pacific_islanders(tmp_path, raced, race):
    path = save(tmp_path / "usa.csv", IPUMS.with_columns(RACE=6, RACED=raced))
    assert set(people_of(path).persons["race"]) == {race}


@pytest.mark.parametrize(
    ("spelling", "weight"),
    [("1,234", 1234), ("12,5", 12.5), ("1,234.50", 1234.5), ("1\xa0234,5", 1234.5), ("2.500", 2.5)],
)
def test_spellings_of_a_weight(tmp_path, spelling, weight):
    path = save(tmp_path / "usa.csv", IPUMS.filter(GQ=1).with_columns(HHWT=pl.lit(spelling)))
    assert set(people_of(path).persons["weight"]) == {weight}


def test_households_of_no_weight_are_left_out_with_a_note(tmp_path):
    frame = IPUMS.with_columns(HHWT=pl.when(SERIAL=1).then(0).otherwise("HHWT"))
    found = people_of(save(tmp_path / "usa.csv", frame))
    assert found.persons.height == IPUMS.filter(pl.col("SERIAL") != 1).height
    assert "1 of the microdata's units have weight 0" in found.notes[0]


def test_whole_households_of_one_kind_are_read_with_a_note(tmp_path):
    alone = ACS.join(HOUSING.filter(NP=1), on=["SERIALNO", "ST"])
    found = people_of(save(tmp_path / "a.csv", alone))
    assert found.persons.height == alone.height
    assert "hold only householders" in found.notes[0]


def without_row(frame, row):
    return pl.concat([frame.head(row), frame.slice(row + 1)])


CROWD = pl.concat([IPUMS.head(1), *[IPUMS.slice(SECOND, 1)] * 99]).with_columns(
    SERIAL=1, PERNUM=pl.int_range(1, 101)
)
TABLE_CASES = {
    "missing column": ([ACS.drop("HISP", "RELP")], "no column RELSHIPP or RELP or REL, HISP"),
    "no state": ([ACS.drop("ST")], "no state column", "--state"),
    "no RACED": ([IPUMS.drop("RACED").with_columns(RACE=6)], "no column RACED"),
    "unknown code": ([with_value(ACS, 3, "RAC1P", "12")], "line 5: RAC1P is 12"),
    "origin not reported": ([with_value(IPUMS, 3, "HISPAN", "9")], "line 5: HISPAN is 9"),
    "label for a code": ([with_value(IPUMS, 3, "SEX", "Male")], "line 5: column SEX holds 'Male'"),
    "empty age": ([with_value(ACS, 3, "AGEP", None)], "line 5: column AGEP is empty"),
    "negative weight": ([with_value(ACS, 3, "PWGTP", "-2")], "line 5: column PWGTP holds '-2'"),
    "one or a thousand": ([with_value(ACS, 3, "PWGTP", "1.220")], "line 5: column PWGTP holds '1.220'"),
    "housing header alone": ([ACS, HOUSING.clear()], "given1.csv: has a header but no records"),
    "rounded serial": ([with_value(ACS, 3, "SERIALNO", "2.017E+12")], "line 5", "2.017E+12", "as text"),
    "duplicate person": ([pl.concat([ACS, ACS.head(1)])], f"line {ACS.height + 2}", "duplicate"),
    "one person missing": ([without_row(ACS, SECOND), HOUSING], "some are missing"),
    "a gap in the numbers": ([without_row(ACS, SECOND - 1)], "some are missing"),
    "all people missing": (
        [ACS.filter(pl.col("SERIALNO") != ACS["SERIALNO"][0]), HOUSING],
        "line 2",
        "missing",
    ),
    "no housing record": ([ACS, HOUSING.slice(1)], "line 2", "no housing record"),
    "householders": ([ACS.filter(SPORDER=1)], "hold only householders", "filtered", "selecting cases"),
    "householders of known sizes": ([ACS.filter(SPORDER=1), HOUSING], "hold only householders"),
    "adults": ([IPUMS.filter(pl.col("AGE") >= 18)], "nobody under 18", "filtered"),
    "working ages": ([ACS.filter(pl.col("AGEP") >= 16)], "nobody under 1", "filtered"),
    "women": ([ACS.filter(SEX=2)], "only females", "filtered"),
    "only housing": ([HOUSING], "no people", "person file"),
    "two householders": ([with_value(ACS, SECOND, "RELP", "0")], "2 householders"),
    "resident in a household": ([with_value(ACS, SECOND, "RELP", "16")], "group quarters and other people"),
    "two weights": ([with_value(IPUMS, SECOND, "HHWT", "3")], "different household weights"),
    "too large": ([CROWD], "limit of 99 people"),
    "no households": ([IPUMS.filter(GQ=3)], "no households"),
    "mixed sources": ([ACS, IPUMS], "ACS PUMS in", "IPUMS USA in"),
    "block tables": ([forms.nhgis(COUNTY)], "holds block tables (--tables)"),
}


@pytest.mark.parametrize("case", TABLE_CASES)
def test_table_refusal(tmp_path, case):
    frames, *expected = TABLE_CASES[case]
    message = refusal(people_of, *(save(tmp_path / f"given{i}.csv", frame) for i, frame in enumerate(frames)))
    for words in ("given", *expected):
        assert words in message


def first_family(lines):
    """The index of the first P line with person number 2."""
    return next(index for index, line in enumerate(lines) if line[0] + line[8:10] == "P02")


def overwritten(lines, index, position, text):
    line = lines[index]
    return [
        *lines[:index],
        line[: position - 1] + text + line[position - 1 + len(text) :],
        *lines[index + 1 :],
    ]


def test_a_copy_in_another_format_is_passed_over_in_a_folder_but_not_by_name(tmp_path):
    for name, frame in {"people": ACS, "housing": HOUSING}.items():
        frame.write_ipc(save(tmp_path / f"{name}.csv", frame).with_suffix(".feather"))
    found = people_of(tmp_path)
    assert_same_people(found, COUNTY)
    assert sum("feather: is a copy of" in note for note in found.notes) == 2
    assert "duplicate" in refusal(people_of, tmp_path / "people.csv", tmp_path / "people.feather")


PUMS_CASES = {
    "people missing": (lambda lines: [line for line in lines if line[:8] != "P0000001"], "line 1", "missing"),
    "cut at a line": (lambda lines: lines[: first_family(lines)], "some are missing"),
    "cut in a line": (lambda lines: [*lines[:-1], lines[-1][:30]], "truncated"),
    "cut in the padding": (lambda lines: [*lines[:-1], lines[-1][:60]], "truncated"),
    "no H line": (lambda lines: lines[1:], "line 1", "no H line"),
    "given twice": (lambda lines: lines * 2, "duplicate"),
    "stray line": (lambda lines: [*lines, "The end\n"], "neither an H nor a P"),
    "shifted fields": (lambda lines: [lines[0], "P0" + lines[1][1:], *lines[2:]], "line 2: is too long"),
    "letter in a number": (lambda lines: overwritten(lines, 1, 22, "4x"), "line 2: AGE (positions 22-23)"),
    "unknown code": (lambda lines: overwritten(lines, 1, 37, "12"), "line 2: RACESHORT is 12"),
    "the 2000 layout": (
        lambda lines: [line.rstrip().ljust(314, "0") + "\n" for line in lines],
        "another census",
    ),
}


@pytest.mark.parametrize("case", PUMS_CASES)
def test_pums_refusal(tmp_path, pums_lines, case):
    change, *expected = PUMS_CASES[case]
    message = refusal(people_of, save(tmp_path / "given.txt", "".join(change(pums_lines))))
    for words in ("given.txt", *expected):
        assert words in message


def test_a_blank_tenure_is_none(tmp_path, pums_lines):
    found = people_of(save(tmp_path / "pums.txt", "".join(overwritten(pums_lines, 0, 56, " ")))).persons
    assert set(found.filter(pl.col("tenure").is_null(), in_group_quarters=False)["unit"]) == {"0000001"}


def totals(persons):
    return persons.select(
        households=(pl.col("relationship") == "householder").sum(),
        residents=pl.col("in_group_quarters").sum(),
        people=pl.len(),
    ).row(0)


def test_the_real_dc_pums():
    found = people_of(census_sample("data/pums/dc.2010.pums.01.txt.gz"))
    persons = found.persons
    assert (found.state, *totals(persons)) == ("11", 26_670, 4_002, 60_205)
    assert persons["is_hispanic"].sum() == 5_410
    assert persons.filter(pl.col("age") < 18, relationship="householder").height == 7
    assert persons["unit"].unique_counts().max() == 19
    assert set(persons["weight"]) == {10}


def test_the_real_six_state_pums():
    path = census_sample("data/pums/six-states.2010.pums.txt.gz")
    households = [totals(people_of(path, state=state).persons)[0] for state in microdata_states([path])]
    assert (len(households), sum(households)) == (6, 12_806)


def test_real_pums_persons_as_a_table_in_any_order(tmp_path):
    path = census_sample("data/pums/de.2010.persons.csv.gz")
    found = people_of(path, state="10").persons
    assert totals(found) == (34_229, 2_441, 89_924)
    rows = pl.read_csv(path, schema_overrides={"SERIALNO": pl.String})
    backwards = people_of(save(tmp_path / "a.csv", rows.reverse()), state="10").persons
    assert found.drop("pums_person").equals(backwards.drop("pums_person"))
    own = rows.select("SERIALNO", pl.int_range(1, pl.len() + 1).over("SERIALNO"), "AGE")
    assert sorted(found.select("pums_serial", "pums_person", "age").rows()) == sorted(own.rows())


@pytest.mark.parametrize(("name", "households"), [("csv_pnm.zip", 7_912), ("csv_pvt.zip", 2_714)])
def test_real_acs_person_files(name, households):
    assert totals(people_of(census_sample(f"data/acs/{name}")).persons)[0] == households


def test_real_acs_housing_gives_weights_and_tenure():
    found = people_of(census_sample("data/acs/csv_pvt.zip"), census_sample("data/acs/csv_hvt.zip"))
    heads = found.persons.filter(relationship="householder")
    assert dict(heads["tenure"].value_counts().rows()) == {"mortgage": 1_313, "owned": 871, "rented": 530}
    assert found.notes == ()


def test_a_run_from_acs_files_meets_every_count(synthesize, town, tmp_path):
    files = [
        save(tmp_path / "p.csv", acs_people(town.invented)),
        save(tmp_path / "h.csv", acs_housing(town.invented)),
    ]
    synthesize(town.sf1, files, warehouse=tmp_path / "w.duckdb")
    cells = r"^(geoid|P5_\d+|P16[A-H]_3|P28[A-H]_\d+)$"
    assert_frame_equal(recount(tmp_path / "w.duckdb").select(cells), town.invented.counts.select(cells))
