"""Runs that meet quotas of sex by age, tenure and types of group quarters."""

import re
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import blocksynth
from blocksynth import GateFailed, demo
from blocksynth.cli import main
from blocksynth.warehouse.stages import calibrate
from browser import open_page
from file_forms import acs_people
from handmade import geoid, handmade, with_cells
from support import ROOT, drawn_rows, frame, persons_to_tabulate, plant_fault, query, write_town

TABLES = (*demo.PAPER_TABLES, *demo.DETAIL_TABLES)
BY_RACE = [f"P12{letter}" for letter in "ABCDEFG"]


@pytest.fixture(scope="module")
def detailed(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("detailed"), seed=2, blocks=120, tables=TABLES)


@pytest.fixture(scope="module")
def calibrated(synthesize, detailed, tmp_path_factory):
    warehouse = tmp_path_factory.mktemp("calibrated") / "calibrated.duckdb"
    synthesize(detailed.sf1, detailed.pums, warehouse=warehouse, replicates=2)
    return warehouse


@pytest.fixture
def run(synthesize, tmp_path):
    def run(town, **options):
        synthesize(town.sf1, town.pums, warehouse=tmp_path / "w.duckdb", **options)
        return tmp_path / "w.duckdb"

    return run


def tables_met(warehouse, town, tables, replicate=1):
    """Those of the tables that the published rows add up to in every block."""
    persons = persons_to_tabulate(warehouse, replicate)
    truth = town.invented.persons
    return [name for name in tables if demo.tabulate(persons, [name]).equals(demo.tabulate(truth, [name]))]


@pytest.mark.parametrize("replicate", [1, 2])
def test_every_block_meets_every_table(calibrated, detailed, replicate):
    tables = ["P5", "P16A", "P28B", "P12", *BY_RACE, "P42", "P43", "H4"]
    assert tables_met(calibrated, detailed, tables, replicate) == tables
    assert query(calibrated, "select count(*) > 0 from blocks where status = 'extended'") == [(True,)]


def test_as_in_pums_is_true_of_the_record_named(calibrated, detailed):
    records = detailed.invented.pums.with_columns(
        pl.col("race", "sex").cast(pl.String),
        pums_serial="unit",
        pums_person=pl.col("person_number").cast(pl.Int32),
    )
    persons = frame(calibrated, "from persons").join(
        records, ["pums_serial", "pums_person"], "left", suffix="_own"
    )
    same = pl.all_horizontal(
        pl.col(name) == pl.col(f"{name}_own") for name in ("race", "is_hispanic", "sex", "age")
    )
    assert persons["as_in_pums"].equals(persons.select(same.fill_null(False)).to_series())
    assert persons["age_own"].null_count() == persons["pums_person"].null_count()
    assert 0.7 < persons["as_in_pums"].mean() < 1
    strays = "select count(*) from persons join households using (geoid, replicate, household_id) where"
    strays += " persons.pums_serial != households.pums_serial or households.pums_state is distinct from '10'"
    assert query(calibrated, strays) == [(0,)]


@pytest.mark.long
def test_the_raw_zip_on_other_workers_and_batches_gives_the_same_rows(
    synthesize, calibrated, detailed, tmp_path
):
    raw = demo.write_sf1_zip(detailed.invented, tmp_path / "it's [raw].zip", tables=TABLES)
    warehouse = tmp_path / "o'clock [1] *" / "w.duckdb"
    synthesize(raw, detailed.pums, warehouse=warehouse, replicates=2, workers=1, batch_size=700)
    assert drawn_rows(warehouse) == drawn_rows(calibrated)


@pytest.mark.long
def test_a_run_that_stops_resumes_from_the_calibrated_batches(run, calibrated, detailed, monkeypatch, capfd):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(calibrate, "add_rows", lambda *_: 1 / 0)
        run(detailed, replicates=2)
    assert drawn_rows(run(detailed, replicates=2)) == drawn_rows(calibrated)
    assert "calibrated in an earlier try" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("options", "met"),
    [
        ({"ignore": ["P12", "P42", "P43"]}, ["H4"]),
        ({"ignore": ["H4", "P43", *BY_RACE[1:]], "match": "P25"}, ["P12", "P12A", "P42", "P25"]),
        pytest.param(
            {"fallback": "coarsen", "reweight": 1e-5},
            ["P12", "P12A", "P12B", "P42", "P43", "H4"],
            marks=pytest.mark.long,
        ),
        pytest.param({"method": "paper", "steps": 200, "top_n": 50}, [], marks=pytest.mark.long),
    ],
)
def test_other_options_meet_the_tables_that_they_should(run, detailed, options, met):
    warehouse = run(detailed, **options)
    found = tables_met(warehouse, detailed, ["P12", "P12A", "P12B", "P42", "P43", "H4", "P25"])
    assert set(met) <= set(found)
    assert not ({"P12", "P12B", "H4"} - set(met)) & set(found)
    assert query(warehouse, "select count(gq_type) > 0 from persons") == [("P42" in met,)]


def test_without_h4_a_household_has_its_donors_tenure(published, town):
    homes = frame(published, "select distinct pums_serial as unit, tenure from households order by all")
    own = town.invented.pums.select("unit", pl.col("tenure").cast(pl.String)).unique()
    assert_frame_equal(homes, own.join(homes, "unit", "semi").sort("unit"))


def test_residents_are_chosen_again_where_the_draw_gives_them_the_wrong_race(run, tmp_path):
    # The PUMS has Black residents and all-White couples, but here the prisoner must be the White one.
    pums = ["W40 W41"] * 20 + ["W40 B70", "@W30", *["@B30"] * 20]
    village = handmade(tmp_path, pums, [["W40 B70", "@W30"]] * 4, tables=[*demo.PAPER_TABLES, *BY_RACE])
    warehouse = run(village, replicates=3)
    residents = "select distinct race, age, gq_type from persons where in_group_quarters"
    assert query(warehouse, residents) == [("white", 30, "correctional")]
    assert query(warehouse, "select count(*), bool_and(in_pums) from households") == [(12, True)]


def test_a_householder_gives_way_if_no_table_counts_them(run, tmp_path):
    pums = ["W40"] * 20 + ["B70", "@W30", *["@B30"] * 20]
    village = handmade(tmp_path, pums, [["B70", "@W30"]] * 4, tables=["P5", "P43", *BY_RACE])
    assert query(run(village), "select distinct race, in_group_quarters from persons order by all") == [
        ("black", False),
        ("white", True),
    ]


def test_a_juvenile_hall_gets_the_children_though_no_table_says_so(run, tmp_path):
    pums = ["W40 W15"] * 20 + ["W40 W41", "@W15", *["@W30"] * 20]
    village = handmade(tmp_path, pums, [["W40 W41", "@W15"]] * 4, tables=["P5", "P11", "P42", "H13"])
    assert query(run(village), "select distinct gq_type, age from persons where in_group_quarters") == [
        ("juvenile", 15)
    ]


def test_a_child_leaves_a_nursing_home_though_no_real_household_has_room(run, tmp_path):
    village = handmade(
        tmp_path, ["W40 W41", "@W80", "@A9"], [["W40 A9", "@W80"]], tables=["P5", "P11", "P42", "H13"]
    )
    warehouse = run(village)
    assert query(warehouse, "select gq_type from persons where not is_adult") == [(None,)]
    assert query(warehouse, "select status from blocks") == [("extended",)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("cells", "told"),
    [
        ({"P12B_38": 1, "P12B_46": 0}, r"P43.*but they are 1 and 0"),
        # The one White person is now the woman of 70, whom P43 puts in a nursing home and P28A at home.
        (
            {"P12A_38": 0, "P12A_46": 1, "P12B_38": 1, "P12B_46": 0},
            "cannot spare",
        ),
    ],
)
def test_tables_that_contradict_each_other_are_explained(run, tmp_path, cells, told):
    tables = [*demo.PAPER_TABLES, *BY_RACE]
    village = handmade(tmp_path, ["W40", "@B70"], [["W40", "@B70"]] * 2, with_cells(1, **cells), tables)
    with pytest.raises(GateFailed, match=f"(?s){geoid(1)}.*({told}).*--skip-bad-blocks"):
        run(village)
    assert query(run(village, skip_bad_blocks=True), "select status from blocks order by geoid") == [
        ("exact",),
        ("skipped",),
    ]


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("donor_persons set age = 45 where age = 40", "females in the age band from 40 are off by -1"),
        ("units set tenure = 'owned'", "households of tenure"),
    ],
)
def test_the_gate_recounts_ages_and_tenures(run, tmp_path, monkeypatch, fault, told):
    rented = with_cells(0, H4_1=1, H4_2=0, H4_3=0, H4_4=1)
    village = handmade(tmp_path, ["W40"], [["W40"]], rented, TABLES)
    plant_fault(monkeypatch, "assemble.assemble", f"update assemble.{fault}")
    with pytest.raises(GateFailed, match=f"{geoid(0)}: replicate 1: {told}"):
        run(village)


def test_the_cookbook_joins_income(synthesize, detailed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    acs_people(detailed.invented).with_columns(PINCP=1_000 * pl.col("AGEP").cast(int)).write_csv(
        "psam_p10.csv"
    )
    synthesize(detailed.sf1, "psam_p10.csv", ignore=["P12", "P42", "P43"])
    recipe = re.search(r'```sh\nblocksynth sql "(.*?)"', (ROOT / "docs/cookbook.md").read_text(), re.DOTALL)[
        1
    ]
    ages = "select geoid[1:11], 1000 * median(age) from persons where age >= 25 and pums_person is not null"
    incomes = blocksynth.read(recipe)["tract", "median_income"].rows()
    assert incomes == query("blocksynth.duckdb", f"{ages} group by all order by all")


def test_the_report_has_the_pyramid_and_the_number_changed(calibrated, detailed, tmp_path):
    warehouse = shutil.copy(calibrated, tmp_path)
    assert main(["report", "--to", str(tmp_path / "report.html"), "--warehouse", str(warehouse)]) == 0
    ((changed, people),) = query(
        calibrated, "select count_if(not as_in_pums), count(*) from persons where replicate = 1"
    )
    with open_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator("img.pyramid").evaluate("image => image.naturalWidth") > 0
        assert page.locator(".changed").inner_text().startswith(f"{changed:,} of {people:,} people")
    totals = "select sum(published), sum(drawn), bool_and(published = drawn) from run_store.pyramid"
    assert query(calibrated, totals) == [(len(detailed.invented.persons), people, True)]
