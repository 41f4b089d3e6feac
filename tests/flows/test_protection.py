"""`protect` and `bias`, from the command to the published views."""

import gzip
import json
import os
import shutil
from pathlib import Path
from signal import SIGKILL

import duckdb
import numpy as np
import polars as pl
import pytest
from crash_driver import driven
from polars.testing import assert_frame_equal

import blocksynth
from blocksynth import BlocksynthError, GateFailed, InputError, UsageError, flows
from blocksynth._codes import GQ_TYPES
from blocksynth.cli import main
from blocksynth.flows.protector import Protector
from blocksynth.warehouse.sources.points import read_points
from blocksynth.warehouse.statements import render
from support import ROOT, census_sample, frame, query

ODD_NAME = 'it\'s <b>"odd"</b>; --{{ $1 }}'
IN_QUARTERS = "donor_id in (select donor_id from run_store.donor_persons where in_group_quarters)"
COUNT = "select geoid, count(*) as people from persons group by all"


@pytest.fixture(scope="module")
def protected(published, tmp_path_factory):
    warehouse = shutil.copy(published, tmp_path_factory.mktemp("protected"))
    assert flows.protect("topdown", warehouse=warehouse) == "topdown"
    flows.protect("swap", name=ODD_NAME, rate=0.2, warehouse=warehouse)
    return warehouse


@pytest.fixture
def warehouse(protected, tmp_path):
    (tmp_path / "store").mkdir()
    return Path(shutil.copy(protected, tmp_path / "store"))


def rows_of(warehouse, name):
    sql = "select * exclude (protection) from protected_persons where protection = ? order by all"
    return query(warehouse, sql, name)


def alter(warehouse, sql):
    with duckdb.connect(str(warehouse)) as db:
        db.execute(sql)


def test_a_swap_moves_whole_households_and_keeps_each_blocks_ids(protected):
    def both(columns, table):
        before = query(protected, f"select {columns} from {table} order by all")
        sql = f"select {columns} from protected_{table} where protection = ? order by all"
        return before, query(protected, sql, ODD_NAME)

    for columns, table in [
        ("replicate, geoid, county, household_id, size, adults", "households"),
        ("replicate, geoid, county, household_id, person_id, is_householder", "persons"),
        ("replicate, race, is_hispanic, age, sex, relationship", "persons"),
    ]:
        before, after = both(columns, table)
        assert before == after
    moved = "select avg((geoid != original_geoid)::int), avg((geoid[:11] != original_geoid[:11])::int)"
    shares = query(protected, f"{moved} from protected_households group by replicate")
    assert np.array(shares) == pytest.approx(np.full((3, 2), 0.2), abs=0.001)
    at_odds = """
        select 1 from protected_households
        join protected_persons using (protection, replicate, geoid, household_id)
        group by replicate, geoid, household_id, black, hispanic
        having black != count_if(race = 'black') or hispanic != count_if(is_hispanic)
    """
    assert query(protected, at_odds) == []


def test_topdown_keeps_the_states_people_and_gives_each_replicate_its_own_noise(protected):
    after = frame(protected, "from protected_persons where protection = 'topdown'")
    assert (
        after.group_by("replicate").len()["len"].to_list()
        == [*query(protected, "select sum(population) from blocks")[0]] * 3
    )
    assert after["age"].is_null().all() and set(after["year"]) == {2010}
    assert (
        after.group_by("replicate", "geoid").len().select("geoid", "len").n_unique()
        > 2 * after["geoid"].n_unique()
    )
    assert query(protected, "select protection, method, rate, rho, seed, starts_from from protections") == [
        (ODD_NAME, "swap", 0.2, None, 0, None),
        ("topdown", "topdown", None, 2.556, 0, "state"),
    ]
    assert query(
        protected, "select count(*), bool_and(passed) from quality_checks where stage like 'protection %'"
    ) == [(5, True)]


def test_topdown_takes_a_name_that_looks_like_sql(warehouse):
    flows.protect("topdown", name=ODD_NAME, warehouse=warehouse)
    assert rows_of(warehouse, ODD_NAME) == rows_of(warehouse, "topdown")


def test_a_name_used_again_is_kept_or_replaced(warehouse, capfd):
    untouched, swapped = warehouse.read_bytes(), rows_of(warehouse, ODD_NAME)
    flows.protect("topdown", warehouse=warehouse)
    assert "nothing is added" in capfd.readouterr().err and warehouse.read_bytes() == untouched
    flows.protect("swap", name="topdown", rate=0.2, warehouse=warehouse)
    assert "replaces the earlier 'topdown' (topdown, rho 2.556, seed 0)" in capfd.readouterr().err
    assert rows_of(warehouse, "topdown") == rows_of(warehouse, ODD_NAME) == swapped
    assert query(warehouse, "select count(*) from quality_checks where stage = 'protection topdown'") == [
        (2,)
    ]


@pytest.mark.long
def test_protections_follow_their_runs(warehouse, synthesize, town, capfd):
    """One county is drawn again with fewer replicates, protected, and dropped."""

    def counties():
        with pytest.warns() as notes:
            rows = blocksynth.bias("select county, count(*) from persons group by all", "topdown", warehouse)
        return dict(rows["county", "rmse"].rows()), " ".join(str(note.message) for note in notes)

    synthesize(town.sf1, town.pums, warehouse=warehouse, county="003", seed=5)
    assert query(warehouse, "select distinct county from protected_persons") == [("001",)]
    assert query(warehouse, "select count(distinct county) from all_runs.protected_households") == [(2,)]
    rmse, notes = counties()
    assert list(rmse) == ["001"] and "not protected: 10003" in notes

    flows.protect("topdown", warehouse=warehouse)
    assert capfd.readouterr().out.count("starts from the county") == 2
    rmse, notes = counties()
    assert (
        rmse == {"001": 0, "003": 0}
        and "1 to 3 replicates" in notes
        and "cannot give a standard error" in notes
    )

    assert main(["drop", "1", "--warehouse", str(warehouse)]) == 0
    assert query(warehouse, "select protection, run_ids from protections") == [("topdown", [2])]
    assert query(
        warehouse, "select run_id from run_store.moves union select run_id from run_store.protected_counts"
    ) == [(2,)]


def shifted_household(rows):
    return rows.with_columns(household_id=pl.when(pl.col("pair") < 20).then(1).otherwise("household_id"))


@pytest.mark.parametrize(
    ("method", "spoil", "checks"),
    [
        ("swap", shifted_household, ["blocks_keep_their_people", "blocks_keep_their_households"]),
        (
            "topdown",
            lambda rows: rows.filter(quarters=0).with_columns(pl.col("block_id") + 1),
            ["population_kept", "people_have_housing", "group_quarters_kept"],
        ),
    ],
)
def test_a_gate_stops_a_broken_protection(warehouse, monkeypatch, method, spoil, checks):
    sound, untouched = Protector.rows, warehouse.read_bytes()
    monkeypatch.setattr(Protector, "rows", lambda *given: spoil(pl.from_arrow(sound(*given))).to_arrow())
    with pytest.raises(GateFailed) as failure:
        flows.protect(method, name="broken", warehouse=warehouse)
    assert [check for check in checks if check not in str(failure.value)] == []
    assert warehouse.read_bytes() == untouched


def test_topdown_uses_vacancies_and_kinds_of_quarters_where_the_run_knows_them(warehouse):
    moved_in = "select count(*) from protected_persons join blocks using (geoid) where population = 0"
    moved_in += " and protection = ?"
    assert query(warehouse, moved_in, "topdown") == [(0,)]
    alter(warehouse, "update run_store.blocks set vacant_units = 1")
    alter(
        warehouse,
        f"update run_store.units set gq_type = {list(GQ_TYPES)}[block_id % 7 + 1] where {IN_QUARTERS}",
    )
    flows.protect("topdown", name="vacant", warehouse=warehouse)
    assert query(warehouse, moved_in, "vacant") > [(0,)]
    kinds = "select distinct replicate, geoid, gq_type from {} and in_group_quarters order by all"
    before = query(warehouse, kinds.format("persons where true"))
    assert query(warehouse, kinds.format("protected_persons where protection = 'vacant'")) == before
    assert len({row[2] for row in before}) > 1


def test_points_stand_in_for_missing_coordinates(warehouse, tmp_path):
    points = frame(warehouse, "select geoid, latitude, longitude from blocks")
    alter(warehouse, "update run_store.blocks set latitude = null")
    with pytest.raises(BlocksynthError, match=r"no coordinates .* Give --points"):
        flows.protect("swap", warehouse=warehouse)
    text = points.reverse().rename(str.title).write_csv(separator=";", decimal_comma=True, include_bom=False)
    (tmp_path / "points.csv.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    flows.protect("swap", rate=0.2, points=tmp_path / "points.csv.gz", warehouse=warehouse)
    assert rows_of(warehouse, "swap") == rows_of(warehouse, ODD_NAME)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("geoid,latitude\n100010401001000,39\n", "has no column longitude"),
        ("geoid,lat,lon\n100010401001000,139,-75\n", "line 2: column LAT holds '139', which is no latitude"),
        ("geoid,lat,lon\n10001040100,39,-75\n", "line 2: is not a block"),
        (
            "geoid,lat,lon\n100010401001000,39,-75\n100010401001000,38,-75\n",
            "line 3: gives block .* a second",
        ),
        ("geoid,lat,lon\n", "holds no points"),
    ],
)
def test_wrong_points_are_named(tmp_path, text, problem):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=f"points.csv.*{problem}"):
        read_points(tmp_path / "points.csv", print)


@pytest.mark.parametrize(
    "call",
    [
        "swap --rate 2",
        "swap --rho 1",
        "topdown --rho 0",
        "topdown --rho nan",
        "topdown --rate 0.1",
        "swap --name=",
    ],
)
def test_wrong_calls_are_refused_at_once(call, capsys):
    assert main(["protect", *call.split()]) == 2
    assert call.split()[1].rstrip("=") in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize(
    ("halt", "after", "finished"),
    [
        ("blocksynth.flows.protector._apply_method", 2, 2),
        ("blocksynth.warehouse.published.file._sync", 0, 3),
    ],
)
def test_a_killed_protection_changes_nothing_and_resumes(warehouse, tmp_path, capfd, halt, after, finished):
    untouched = warehouse.read_bytes()
    with driven(
        tmp_path, "protect", "topdown", "--name", "again", "--warehouse", warehouse, halt=halt, after=after
    ) as process:
        os.kill(process.pid, SIGKILL)
    assert warehouse.read_bytes() == untouched
    flows.protect("topdown", name="again", warehouse=warehouse)
    assert f"Resumed: {finished} of 3" in capfd.readouterr().err
    assert rows_of(warehouse, "again") == rows_of(warehouse, "topdown")
    assert {path.name for path in warehouse.parent.iterdir()} == {warehouse.name, f".{warehouse.name}.lock"}


@pytest.mark.parametrize("missing_as_zero", [False, True])
def test_bias_agrees_with_a_count_by_hand(protected, missing_as_zero, recwarn):
    counted = "select geoid, race, replicate, count(*)::double as n from {} group by all"
    before = frame(protected, counted.format("persons"))
    after = frame(protected, counted.format("protected_persons where protection = 'topdown'"))
    keys = ["geoid", "race", "replicate"]
    pairs = before.join(after, keys, "full", coalesce=True)
    lacking = pairs.filter((pl.col("n") + pl.col("n_right")).is_null()).select("geoid", "race").n_unique()
    grid = pairs.select("geoid", "race").unique().join(pl.DataFrame({"replicate": [1, 2, 3]}), how="cross")
    pairs = grid.join(pairs, keys, "left").fill_null(0) if missing_as_zero else pairs.drop_nulls()
    error = pl.col("n_right") - pl.col("n")
    wanted = pairs.group_by("geoid", "race").agg(
        before=pl.mean("n"),
        after=pl.mean("n_right"),
        bias=error.mean(),
        standard_error=error.std() / pl.len().sqrt(),
        rmse=(error**2).mean().sqrt(),
    )
    sql = "select geoid, race, count(*) as n from main.persons group by all; -- mine"
    rows = blocksynth.bias(sql, "topdown", protected, missing_as_zero=missing_as_zero)
    assert rows.columns == ["geoid", "race", "statistic", *wanted.columns[2:]]
    assert_frame_equal(rows.drop("statistic"), wanted.sort("geoid", "race"))
    assert [str(note.message).split(" keys")[0] for note in recwarn] == [f"{lacking:,}"] * (
        not missing_as_zero
    )


def test_bias_takes_numeric_and_null_keys_odd_names_and_the_users_tables(warehouse, capsys):
    alter(
        warehouse,
        "create table plan as select geoid, nullif(right(geoid, 1)::int % 2, 0) as district from blocks",
    )
    sql = """
        select district, count(*) as "it's ""all\"\"", avg(size) as bias, avg(is_multiracial::int) as mixed
        from households join plan using (geoid) where replicate = 1 group by all
    """
    call = ["bias", sql, "--protection", ODD_NAME, "--warehouse", str(warehouse), "--format", "json"]
    assert main([*call, "--by", "District"]) == 0
    printed = capsys.readouterr()
    found = [(row["district"], row["statistic"], row["rmse"] > 0) for row in json.loads(printed.out)]
    assert found == [
        (key, name, name == "mixed") for key in (1, None) for name in ('it\'s "all"', "bias", "mixed")
    ]
    assert "each as replicate 1" in printed.err
    assert main(call) == 2 and "--by" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("sql", "refusal"),
    [
        ("select count(*) from households", "TopDown keeps no households"),
        ("select count(*) from main.households", "TopDown keeps no households"),
        ("select avg(age) from persons", "does not keep"),
        ("select count(distinct household_id) from persons", "does not keep"),
        ("select count(*) from all_runs.persons", "does not keep"),
        ("select count(*) from warehouse.main.persons", "does not keep"),
        ("select count(*) from query_table('warehouse.persons')", "does not keep"),
        ("select count(*) from persons, run_store.units", "does not keep"),
        ("select avg(pums) from type_shares", "does not keep"),
        ("select avg(population) from persons join blocks using (geoid)", "does not keep"),
        ("select count(*) from persons where replicate=2", "cannot choose one"),
        ("select count(*) from blocks", "must read persons"),
        ("select distinct race from persons", "no statistic"),
        ("select race as bias, count(*) from persons group by all", "Rename"),
        ("select count(agee) from persons", "cannot be run"),
        ("delete from persons", "give a query"),
    ],
)
def test_bias_refuses_what_it_cannot_compare(protected, sql, refusal):
    with pytest.raises(UsageError, match=refusal):
        blocksynth.bias(sql, "topdown", protected)


def test_bias_names_the_protections_that_there_are(protected):
    with pytest.raises(BlocksynthError, match=r"no protection 'swap'.*'topdown'"):
        blocksynth.bias(COUNT, "swap", protected)


def test_the_report_has_a_section_for_each_protection(protected, tmp_path):
    assert main(["report", "--warehouse", protected, "--to", str(tmp_path / "report.html")]) == 0
    page = (tmp_path / "report.html").read_text()
    assert page.count('alt="Error by level"') == page.count('alt="Bias by block size and by diversity"') == 2
    assert "&lt;b&gt;" in page and '<b>"odd' not in page


def test_the_reports_errors_are_those_of_bias(protected):
    errors = frame(
        protected,
        render("report/protection_errors").replace("$1", "1").replace("$2", "'topdown'").replace("$3", "3"),
    )
    blocks = blocksynth.bias(COUNT, "topdown", protected, missing_as_zero=True)
    small = errors.filter(topic="size", category=10, people="total")["bias"].item()
    assert small == pytest.approx(blocks.filter(pl.col("before").is_between(10, 24))["bias"].mean())


@pytest.mark.long
def test_topdown_errs_as_the_bureaus_did_in_guernsey(synthesize, tmp_path):
    real = pl.read_csv(census_sample("data/topdown/guernsey-blocks-sf1-vs-topdown.csv.gz")).filter(
        pl.col("total_sf") > 0
    )
    tables, pums = census_sample("data/guernsey-2010"), census_sample("data/pums/six-states.2010.pums.txt.gz")
    warehouse = tmp_path / "guernsey.duckdb"
    # The tracts' error has a standard deviation of 0.5 in one replicate.
    synthesize(tables, pums, borrow_pums=True, replicates=20, warehouse=warehouse)
    flows.protect("topdown", warehouse=warehouse)

    def errors(digits):
        sql = f"""
            with areas (area, population) as (
                select geoid[:{digits}], sum(population)::int from blocks group by all
            )
            select any_value(population) as population, count(race) - any_value(population) as error
            from areas
            cross join range(1, 21) as replicates (replicate)
            left join protected_persons as people
                on area = geoid[:{digits}] and people.replicate = replicates.replicate
            where population > 0 group by area, replicates.replicate
        """
        return frame(warehouse, sql)

    blocks, bureaus = errors(15), (real["total_dp"] - real["total_sf"]).abs().mean()
    assert blocks["error"].abs().mean() == pytest.approx(bureaus, rel=0.1)
    assert blocks.filter(pl.col("population") < 5)["error"].mean() == pytest.approx(1.61, abs=0.3)
    assert blocks.filter(pl.col("population") >= 100)["error"].mean() < -3
    assert errors(11)["error"].abs().mean() == pytest.approx(2.4, abs=0.9)


def test_a_protection_exports_in_the_layouts(protected, tmp_path, capsys):
    def export(table, name, *options):
        call = ["export", table, "--to", str(tmp_path / "out.csv"), "--overwrite", "--warehouse", protected]
        return main([*call, "--protection", name, *options]) or pl.read_csv(tmp_path / "out.csv")

    people = export("protected_persons", "topdown", "--layout", "ppmf")
    after = "from protected_persons where protection = 'topdown' and replicate = 1"
    assert [(len(people), (people["CENHISP"] == 2).sum())] == query(
        protected, f"select count(*), count_if(is_hispanic) {after}"
    )
    homes = export("protected_households", ODD_NAME, "--layout", "paper")
    after = "from protected_households where replicate = 1 order by geoid, household_id"
    assert homes["B"].to_list() == frame(protected, after)["black"].to_list()
    assert export("protected_households", "topdown") == 2
    assert export("protected_persons", "other") == 1
    assert export("persons", "topdown") == 2


@pytest.mark.parametrize("title", ["Majority-minority blocks", "A segregation index"])
def test_the_cookbooks_recipes_work_in_bias(protected, title, recwarn):
    sql = (ROOT / "docs/cookbook.md").read_text().split(f"## {title}")[1].split("```")[1].removeprefix("sql")
    ((replicates,),) = query(protected, "select max(replicate) from persons")
    plain = [
        blocksynth.read(sql.replace("replicate = 1", f"replicate = {r + 1}"), protected)
        for r in range(replicates)
    ]
    last = blocksynth.bias(sql, "topdown", protected).filter(statistic=plain[0].columns[-1])
    mean = sum(each[:, -1] for each in plain) / replicates
    assert last["before"].to_list() == pytest.approx(mean.to_list())
    assert last["rmse"].sum() > 0
