"""Real census blocks, recounted against the Bureau's tables by the samples' own scorer."""

import json
import subprocess
import sys

import pytest

from support import census_sample, query

DC, DELAWARE, SIX_STATES = (
    "pums/dc.2010.pums.01.txt.gz",
    "pums/de.2010.persons.csv.gz",
    "pums/six-states.2010.pums.txt.gz",
)
RACES_BY_AGE = {f"P12{letter}" for letter in "ABCDEFG"}


@pytest.fixture
def run(synthesize, tmp_path):
    def run(tables, pums, **options):
        paths = (census_sample(f"data/{name}") for name in (tables, pums))
        synthesize(*paths, warehouse=tmp_path / "w.duckdb", **options)
        assert query(tmp_path / "w.duckdb", "select name from quality_checks where not passed") == []
        return tmp_path / "w.duckdb"

    return run


def recounted(warehouse, tables, expected):
    command = [
        sys.executable,
        "-B",
        census_sample("tools/recount.py"),
        warehouse,
        census_sample(f"data/{tables}"),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    score = json.loads(done.stdout)
    assert score["blocks_off"] == dict.fromkeys(expected, 0)
    return score


def misfit(warehouse, tables):
    """The samples' scorer's percentages misplaced, once `table_fit` has been found to agree with them."""
    command = [sys.executable, "-B", census_sample("tools/misfit.py"), warehouse, tables]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["misplaced_percent"]
    scores = {name.split()[0]: score for name, score in found.items() if not isinstance(score, str)}
    ours = dict(query(warehouse, "select table_name, 100 * misplaced from table_fit"))
    assert {name: ours[name] for name in scores} == pytest.approx(scores, abs=0.006)
    return scores


def assert_believable_families(warehouse, score):
    assert score["same_sex_spouses_percent"] <= 0.2 and score["odd_households_percent"] <= 1
    assert score["spouse_gap_tvd"] <= 0.05 and score["child_gap_tvd"] <= 0.08
    assert query(warehouse, "select avg(as_in_pums::int) from persons")[0][0] >= 0.75


def outside_pums(warehouse):
    return query(warehouse, "select avg((not in_pums)::int) from households")[0][0]


@pytest.mark.long
def test_dc(run):
    warehouse = run("dc-2010", DC)
    recounted(
        warehouse, "dc-2010", {"P5", "H3", "H4", "H7", "H10", "H13", *(f"H11{race}" for race in "ABCDEF")}
    )
    assert outside_pums(warehouse) <= 0.01
    assert query(warehouse, "select count(*), max(size) from households") == [(266_707, 46)]
    scores = misfit(warehouse, census_sample("data/dc-2010/tables.csv.gz"))
    assert max(scores[f"H{number}"] for number in range(14, 20)) <= 2


@pytest.mark.long
def test_franklin(run):
    warehouse = run("franklin-2010", DELAWARE, borrow_pums=True)
    score = recounted(warehouse, "franklin-2010", {"P5", "P20", *RACES_BY_AGE})
    assert outside_pums(warehouse) <= 0.01
    assert_believable_families(warehouse, score)
    quartered = "select avg((group_quarters > 0)::int) from blocks where population > 0"
    assert 0 < query(warehouse, quartered)[0][0] < 0.02
    dormitory = "select max(size) from households join blocks using (geoid)"
    dormitory += " where blocks.households = 23 and population >= 588"
    assert query(warehouse, dormitory)[0][0] <= 7


@pytest.mark.long
def test_franklin_with_further_tables_from_a_run_on_another_sample(run, synthesize, tmp_path):
    further, other = tmp_path / "further.csv", run("franklin-2010", SIX_STATES, borrow_pums=True)
    subprocess.run(
        [sys.executable, "-B", census_sample("tools/misfit.py"), other, "--write", further], check=True
    )
    tables, warehouse = [census_sample("data/franklin-2010"), further], tmp_path / "further.duckdb"
    synthesize(tables, census_sample(f"data/{DELAWARE}"), warehouse=warehouse, borrow_pums=True)
    assert_believable_families(warehouse, recounted(warehouse, "franklin-2010", {"P5", "P20", *RACES_BY_AGE}))
    scores = misfit(warehouse, further)
    assert len(scores) == 13 and max(scores.values()) <= 4


@pytest.mark.long
def test_guernsey(run):
    warehouse = run("guernsey-2010", SIX_STATES, borrow_pums=True)
    recounted(warehouse, "guernsey-2010", {"P5", "P43", *RACES_BY_AGE})
    assert outside_pums(warehouse) <= 0.01


@pytest.mark.long
def test_guernsey_in_2020(run):
    warehouse = run("guernsey-2020", "acs/csv_pnm.zip", borrow_pums=True)
    score = recounted(warehouse, "guernsey-2020", {"P1", "P2", "P3", "P4", "P5", "H1 where plausible"})
    listed = query(warehouse, "select count(*), sum(abs(drawn - published)) from departures")
    assert listed == [(score["H1"]["blocks_changed"], score["H1"]["households_changed"])]


@pytest.mark.long
def test_the_raw_files_of_providence(run):
    warehouse = run("providence-2018", "acs/csv_pvt.zip", borrow_pums=True)
    totals = "select count(*), count_if(is_adult), count_if(in_group_quarters), count(gq_type) from persons"
    assert query(warehouse, totals) == [(29_225, 22_713, 995, 995)]
