"""The invented county has what the demo and other tests rely on."""

import polars as pl
import pytest

from blocksynth._codes import RELATIONSHIPS
from blocksynth.demo import invent_county, write_pums
from blocksynth.errors import UsageError

COUNTY = invent_county()


def households(persons):
    """One row a household, with its members as one comparable value."""
    member = pl.format("{} {} {} {} {}", "relationship", "sex", "age", "race", "is_hispanic")
    return (
        persons.filter(~pl.col("in_group_quarters"))
        .group_by("unit")
        .agg(members=member.str.join(";"), size=pl.len(), is_multiracial=pl.col("race").n_unique() > 1)
    )


def test_the_seed_decides_everything():
    assert invent_county().persons.equals(COUNTY.persons)
    assert not invent_county(seed=1).counts.equals(COUNTY.counts)


def test_there_are_blocks_of_every_kind():
    homes, residents = pl.col("P28_1") > 0, pl.col("P42_1") > 0
    kinds = COUNTY.every_block().group_by(homes, residents).len()
    assert (kinds.height, kinds["len"].sum()) == (4, 600)
    assert COUNTY.counts["P28_1"].max() > 5 * COUNTY.counts["P28_1"].median()


def test_about_one_household_in_eleven_is_multiracial():
    assert 0.07 < households(COUNTY.persons)["is_multiracial"].mean() < 0.11


def test_only_the_rare_households_are_not_in_the_pums():
    assert households(COUNTY.persons).join(households(COUNTY.pums), on="members", how="anti").height == 3


def spread(invented, cell="P28B_1"):
    """Chi-squared per block of a count of households: near 1 if blocks are independent draws from one mix."""
    counts = invented.counts.filter(pl.col("P28_1") > 0)
    share = counts[cell].sum() / counts["P28_1"].sum()
    expected = counts["P28_1"] * share
    return ((counts[cell] - expected) ** 2 / (expected * (1 - share))).mean()


def test_neighbourhoods_differ_in_race():
    assert spread(COUNTY) > 3


def test_neighbourhoods_can_differ_in_ages_and_household_types():
    invented = invent_county(by_life_stage=True, tables=["P20", "P25", "P28", "P28B"])
    assert min(spread(invented, cell) for cell in ("P20_2", "P25_2", "P28_2", "P28B_1")) > 2


def test_there_are_people_of_every_relationship():
    assert set(COUNTY.persons["relationship"]) == set(COUNTY.pums["relationship"]) == set(RELATIONSHIPS)


def test_an_independent_county_is_drawn_evenly_from_its_pums():
    invented = invent_county(independent=True)
    truth, pums = households(invented.persons), households(invented.pums)
    assert truth.join(pums, on="members", how="anti").is_empty()
    assert not invented.persons["in_group_quarters"].any()
    assert spread(invented) == pytest.approx(1, abs=0.25)
    assert truth["size"].mean() == pytest.approx(
        pums["size"].mean(), abs=4 * pums["size"].std() / truth.height**0.5
    )


def test_counties_share_the_blocks():
    geography = invent_county(blocks=10, state="NM", counties=3, pums_households=20).geography
    assert geography["geoid"].str.head(5).to_list() == ["35001"] * 4 + ["35003"] * 3 + ["35005"] * 3
    assert geography["geoid"].is_unique().all()
    with pytest.raises(UsageError):
        invent_county(blocks=2, counties=3)


def test_the_written_pums_has_vacant_units(tmp_path):
    lines = write_pums(COUNTY, tmp_path / "pums.txt").read_text().splitlines()
    assert {len(line) for line in lines} == {74}
    assert any(line[0] == "H" and line[47:51] == "1000" for line in lines)
