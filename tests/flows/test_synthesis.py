"""What a run publishes."""

import re
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from blocksynth import demo
from blocksynth._codes import RACES, RELATIVES
from blocksynth.sampler.paper import hybrid
from blocksynth.sampler.paper.search import best_solutions
from support import cli_here, drawn_rows, frame, query, recount, write_town

MATCHED = r"^(geoid|P5_\d+|P16[A-H]_3|P28[A-H]_\d+|P42_1)$"


def households_of(persons, key):
    """Each household's type, as the 135 dimensions see it, and its very people."""
    first = pl.col("relationship") == "householder"
    return (
        persons.filter(~pl.col("in_group_quarters"))
        .group_by(key)
        .agg(
            type=pl.format(
                "{} {} {} {} {}",
                pl.col("race").filter(first).first(),
                pl.col("is_hispanic").filter(first).first(),
                pl.col("relationship").is_in(list(RELATIVES)).any(),
                (pl.col("age") >= 18).sum(),
                pl.concat_str("race", "is_hispanic").sort().str.join(","),
            ),
            people=pl.concat_str("relationship", "sex", "age", "race", "is_hispanic").sort().str.join(","),
        )
    )


@pytest.mark.parametrize("replicate", [1, 2, 3])
def test_every_block_meets_its_counts(published, town, replicate):
    assert_frame_equal(recount(published, replicate).select(MATCHED), town.invented.counts.select(MATCHED))


def test_residents_of_group_quarters_are_adults_as_p43_says(published, town):
    children = pl.sum_horizontal("P43_3", "P43_34")
    assert town.invented.counts["P43_1"].sum() > 0
    assert_frame_equal(recount(published).select(children), town.invented.counts.select(children))


def test_in_pums_exactly_when_the_pums_has_the_type_and_then_a_donors_people(published, town):
    key = ["geoid", "replicate", "household_id"]
    real = households_of(town.invented.pums, "unit")
    drawn = households_of(frame(published, "from persons"), key).join(
        frame(published, "from households"), on=key
    )
    assert set(drawn["in_pums"]) == {True, False}
    assert (drawn["in_pums"] == drawn["type"].is_in(real["type"].implode())).all()
    assert drawn.filter("in_pums")["people"].is_in(real["people"].implode()).all()
    assert (
        drawn["type"].n_unique() == drawn["type_id"].n_unique() == drawn.select("type", "type_id").n_unique()
    )


def test_blocks_lists_every_block_with_its_status(published, town):
    blocks = frame(published, "from blocks order by geoid")
    assert blocks["geoid"].to_list() == town.invented.geography["geoid"].to_list()
    assert ((blocks["status"] == "empty") == (blocks["population"] == 0)).all()
    assert set(blocks["status"]) == {"exact", "extended", "empty"}
    assert set(blocks["method"]) >= {"exact", "chain"}
    assert blocks["latitude"].null_count() == 0
    extended = query(published, "select distinct geoid from households where not in_pums order by 1")
    assert [(geoid,) for geoid in blocks.filter(status="extended")["geoid"]] == extended


def test_the_default_controls_are_the_papers_135_and_group_quarters(published):
    assert query(published, "select count(*) from controls where universe != 'group_quarters'") == [(135,)]


def test_published_columns_keep_their_names(published):
    promised = {
        "households": "run_id geoid state county replicate household_id type_id householder_race"
        f" householder_hispanic is_family size adults {' '.join(RACES)} hispanic in_pums",
        "persons": "run_id geoid state county replicate person_id household_id in_group_quarters race"
        " is_hispanic is_adult is_householder age sex relationship",
        "blocks": "run_id geoid state county tract block_group population households group_quarters"
        " status method",
        "runs": "run_id state status seed version inputs started_at finished_at",
        "tvd": "run_id replicate unadjusted adjusted adjusted_exact_blocks",
        "multiracial_rates": "run_id replicate pums synthetic",
        "reweighted_distribution": "run_id type_id probability reweighted_probability smoothing",
        "quality_checks": "run_id stage name severity passed observed",
    }
    for relation, columns in promised.items():
        assert set(columns.split()) <= set(frame(published, f"from {relation} limit 0").columns)


@pytest.mark.parametrize("how", [{"workers": 1, "batch_size": 70}, {"workers": 3, "batch_size": 10**6}])
def test_workers_and_batches_change_no_row(synthesize, published, town, tmp_path, how):
    synthesize(town.sf1, town.pums, warehouse=tmp_path / "w.duckdb", replicates=3, **how)
    assert drawn_rows(tmp_path / "w.duckdb") == drawn_rows(published)


def test_one_county_and_one_replicate_get_the_rows_they_have_in_the_whole(
    synthesize, published, town, tmp_path
):
    synthesize(town.sf1, town.pums, warehouse=tmp_path / "w.duckdb", county="3")
    assert drawn_rows(tmp_path / "w.duckdb") == drawn_rows(published, "county = '003' and replicate = 1")


@pytest.mark.long
def test_the_order_and_serials_of_the_pums_change_nothing_else(synthesize, published, town, tmp_path):
    backwards = (9_000_000 - pl.col("unit").rank("dense")).cast(pl.String)
    pums = town.invented.pums.with_columns(unit=backwards).sort("unit", "person_number")
    shuffled = write_town(tmp_path, demo.Invented(**{**vars(town.invented), "pums": pums}))
    assert shuffled.pums.read_text() != town.pums.read_text()
    synthesize(town.sf1, shuffled.pums, warehouse=tmp_path / "w.duckdb", replicates=3)
    for table in ("households", "persons"):
        rows = f"select * exclude (pums_serial) from {table} order by all"
        assert query(tmp_path / "w.duckdb", rows) == query(published, rows)


def test_tables_without_p43_still_fill_group_quarters(synthesize, town, tmp_path):
    counts = town.invented.counts.select(pl.exclude(r"^P4[23]_\d+$"))
    sf1 = tmp_path / "blocks.csv"
    names = {
        name: re.sub(r"P(\d+)(\D?)_(\d+)", lambda m: f"P{m[1]:0>3}{m[2]}{m[3]:0>3}", name)
        for name in counts.columns
    }
    counts.rename(names).write_csv(sf1)
    synthesize(sf1, town.pums, warehouse=tmp_path / "w.duckdb")
    assert_frame_equal(recount(tmp_path / "w.duckdb").select(MATCHED), town.invented.counts.select(MATCHED))


@pytest.mark.parametrize(
    ("tables", "cells"),
    [
        (["P25"], r"P25_\d+"),
        (["P11"], r"P11_(\d|10|11)"),
        (["P28I", "P16I"], r"P(16|28)I_\d+"),
        (["P25", "P11", "P28I", "P16I"], r"P25_\d+|P11_(\d|10|11)|P(16|28)I_\d+"),
    ],
)
@pytest.mark.long
def test_further_tables_are_matched_by_the_persons(synthesize, published, town, tmp_path, tables, cells):
    raw = demo.write_sf1_zip(town.invented, tmp_path / "sf1.zip")
    synthesize(raw, town.pums, warehouse=tmp_path / "w.duckdb", match=tables)
    wanted = town.invented.counts.select(MATCHED, f"^({cells})$")
    assert_frame_equal(recount(tmp_path / "w.duckdb").select(wanted.columns), wanted)
    assert not recount(published).select(wanted.columns).equals(wanted)


@pytest.mark.long
def test_the_papers_method_meets_every_count(synthesize, town, tmp_path):
    synthesize(town.sf1, town.pums, warehouse=tmp_path / "w.duckdb", method="paper", top_n=50, steps=2000)
    assert_frame_equal(recount(tmp_path / "w.duckdb").select(MATCHED), town.invented.counts.select(MATCHED))
    methods = query(
        tmp_path / "w.duckdb", "select distinct method from blocks where population > 0 order by 1"
    )
    assert methods == [("paper_chain",), ("paper_enumerated",)]


@pytest.mark.long
def test_a_search_cut_short_is_recorded(synthesize, town, tmp_path, monkeypatch):
    monkeypatch.setattr(hybrid, "best_solutions", lambda block, top_n: best_solutions(block, top_n, 50))
    synthesize(town.sf1, town.pums, warehouse=tmp_path / "w.duckdb", method="paper", top_n=50, steps=2000)
    methods = query(tmp_path / "w.duckdb", "select distinct method from blocks where search_cut_short")
    assert methods == [("paper_chain",)]


def test_donors_are_in_no_order_of_size(published):
    """The stand-ins for added members come from the first donors."""
    ((correlation,),) = query(
        published,
        "select corr(donor_id, size) from (select donor_id, count(*) as size from run_store.donor_persons"
        " where not in_group_quarters group by all)",
    )
    assert abs(correlation) < 0.1


@pytest.mark.long
def test_a_county_rerun_with_fewer_replicates_is_pointed_out(synthesize, published, town, tmp_path, capfd):
    warehouse = shutil.copy(published, tmp_path / "w.duckdb")
    synthesize(town.sf1, town.pums, warehouse=warehouse, county="003", seed=1)
    assert "Counties now show 1 to 3 replicates" in capfd.readouterr().out
    synthesize(town.sf1, town.pums, warehouse=warehouse, county="001", seed=1)
    assert "Counties now show" not in capfd.readouterr().out


def test_the_command_ends_with_a_summary_and_a_query_that_works(prefect_api, town, tmp_path):
    done = cli_here("run", *town.arguments, "--seed", 4, "--county", "001", "--workers", 2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    ((households,),) = query(tmp_path / "blocksynth.duckdb", "select count(*) from households")
    assert f"Households  {households:,}" in done.stdout
    assert "TVD" in done.stdout and "drawn directly" in done.stdout and "Traceback" not in done.stderr
    tried = cli_here(
        "sql", re.search(r'blocksynth sql "(.*)"', done.stdout)[1], "--format", "csv", cwd=tmp_path
    )
    assert f"001,1,{households}," in tried.stdout
