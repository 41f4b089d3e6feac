"""Blocks that the paper leaves out: group quarters, and those that no PUMS households fill."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from blocksynth.sampler import GaveUp
from blocksynth.sampler.batches import fallback
from handmade import geoid, handmade
from support import query, recount

PUMS = [
    "W40",
    "B50",
    "W41 W42",
    "B43 B44",
    "W45 W46 W7",
    "B47 B48 B8",
    "W30 B31",
    "~W20 W21",
    "W33h W34h",
    "@W70",
]
BLOCKS = {
    "plain": ["W40", "B43 B44"],
    "one edit away": ["W60 W61 A9"],
    "one of many is rare": ["W40", "B50", "W41 W42", "B43 B44", "W45 W46 W7", "P30"],
    "two are rare": ["W41 W42", "P30", "I31"],
    "far from any": ["P50h A51 I52 T3 T4 O5h O6h W80 B81 B9 B10 B11"],
    "a child keeps house": ["W16"],
    "only group quarters": ["@W70", "@P12h", "@A30"],
    "both": ["W41 W42", "@B25", "@B26"],
    "housemates": ["~B20 B21"],
}
AT = {name: geoid(i) for i, name in enumerate(BLOCKS)}


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    return handmade(tmp_path_factory.mktemp("village"), PUMS, list(BLOCKS.values()))


@pytest.fixture(scope="module")
def extended(synthesize, village):
    synthesize(village.sf1, village.pums, warehouse=village.sf1.with_name("w.duckdb"), replicates=4)
    return village.sf1.with_name("w.duckdb")


def test_extending_keeps_every_count(extended, village):
    cells = r"^(geoid|P5_\d+|P16[A-H]_3|P28[A-H]_\d+|P42_1)$"
    for replicate in range(1, 5):
        assert_frame_equal(recount(extended, replicate).select(cells), village.invented.counts.select(cells))


def test_as_few_households_as_can_be_come_from_outside(extended):
    outside = query(
        extended,
        "select distinct geoid, count(*) from households where not in_pums group by geoid, replicate",
    )
    expected = {"one edit away": 1, "one of many is rare": 1, "two are rare": 2, "far from any": 1}
    expected |= {"a child keeps house": 1, "housemates": 1}
    assert sorted(outside) == sorted((AT[name], n) for name, n in expected.items())


def test_an_outside_household_is_a_real_one_with_one_edit(extended):
    ages = query(
        extended,
        "select distinct list(age order by age), count_if(race = 'white') from persons"
        " where geoid = ? group by replicate",
        AT["one edit away"],
    )
    # Either the real child's race is changed, or the real couple gains a child.
    assert {(*people, white) for people, white in ages} <= {(7, 45, 46, 2), (7, 41, 42, 2), (8, 41, 42, 2)}
    assert ages


def test_relationships_agree_with_family_status(extended):
    others = "select distinct relationship from persons where geoid = ? and not is_householder"
    assert set(query(extended, others, AT["housemates"])) <= {("other_nonrelative",), ("housemate",)}


@pytest.mark.parametrize("match", [None, "P25"])
def test_a_child_heads_an_outside_household_only_if_no_adult_can(synthesize, tmp_path, match):
    """Each block is a real household with another householder's race and one more child, or far from any."""
    blocks = [[f"{race}40 W41 W8 W9"] for race in "IAPOT"] + [
        ["A40h W8"],
        [BLOCKS["far from any"][0]],
        ["P16"],
    ]
    village = handmade(tmp_path, [*PUMS, "W40 W41 W42 W9"], blocks)
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", replicates=5, match=match)
    headed_by_child = "select distinct geoid from persons where is_householder and not is_adult"
    assert query(tmp_path / "w.duckdb", headed_by_child) == [(geoid(7),)]


def test_relationships_in_outside_households_agree_with_ages(synthesize, town, tmp_path):
    blocks = [[f"{race}20 " + " ".join(["P30h"] * n)] for race in "WBIAPOT" for n in range(1, 7)]
    village = handmade(tmp_path, PUMS, [*blocks, ["P16 P9 P8"]])
    synthesize(village.sf1, town.pums, warehouse=tmp_path / "w.duckdb", replicates=5)
    ((gap, children),) = query(
        tmp_path / "w.duckdb",
        "select min(head.age - child.age), count(*) from persons as child"
        " join persons as head using (geoid, replicate, household_id)"
        " where head.is_householder and child.relationship in ('child', 'grandchild')",
    )
    assert gap >= 14 and children > 20


def test_coarsening_says_that_it_drops_further_tables(synthesize, village, tmp_path, capfd):
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", fallback="coarsen", match="P25")
    assert "Coarsened blocks will not match P25" in capfd.readouterr().err


def test_a_replicate_that_gives_up_takes_no_other_with_it(synthesize, tmp_path, monkeypatch):
    real, doomed = fallback._draw, []

    def giving_up_on_the_second(model, settings, problem, seeds):
        doomed.extend(seeds[1:])
        if problem.level == 2 and set(doomed) & set(seeds):
            raise GaveUp("the ILP ran out of nodes")
        return real(model, settings, problem, seeds)

    monkeypatch.setattr(fallback, "_draw", giving_up_on_the_second)
    village = handmade(tmp_path, PUMS, [["B31 W30"]])
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", fallback="coarsen", replicates=2)
    assert query(tmp_path / "w.duckdb", "select accuracy from block_outcomes order by replicate") == [
        (2,),
        (3,),
    ]


def test_group_quarters_get_people_that_the_pums_lacks(extended):
    people = query(
        extended,
        "select race, is_hispanic, household_id from persons where geoid = ? and replicate = 1 order by 1",
        AT["only group quarters"],
    )
    assert people == [("asian", False, None), ("nhpi", True, None), ("white", False, None)]


def test_coarsening_falls_back_level_by_level(synthesize, tmp_path):
    blocks = [
        ["W40", "B43 B44"],
        ["B31 W30"],  # the PUMS has these two only with a White householder
        ["W40 W41 B42 B43"],  # it has no household of four, but has these people in others
        ["P30"],  # it has no such person at all
    ]
    village = handmade(tmp_path, PUMS, blocks)
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", fallback="coarsen", replicates=2)
    outcomes = query(
        tmp_path / "w.duckdb",
        "select status, accuracy from block_outcomes where replicate = 2 order by geoid",
    )
    assert outcomes == [("exact", 1), ("coarsened", 2), ("coarsened", 3), ("extended", 1)]
    assert query(tmp_path / "w.duckdb", "select distinct geoid from households where not in_pums") == [
        (geoid(3),)
    ]
    kept = [pl.col("geoid", r"^P3_\d$", "P5_10", "P16_3")]
    assert_frame_equal(recount(tmp_path / "w.duckdb").select(kept), village.invented.counts.select(kept))


def test_giant_blocks(synthesize, town, tmp_path):
    homes = ["W40", "B50", "W41 W42", "B43 B44", "W45 W46 W7", "W30 B31", "W33h W34h", "~W20 W21"]
    blocks = [homes * 625, homes + ["@W20", "@B21", "@A22", "@W23h", "@O17h"] * 3000]
    village = handmade(tmp_path, PUMS, blocks)
    synthesize(village.sf1, town.pums, warehouse=tmp_path / "w.duckdb")
    cells = r"^(P5_\d+|P16[A-H]_3|P28[A-H]_\d+|P42_1)$"
    assert_frame_equal(recount(tmp_path / "w.duckdb").select(cells), village.invented.counts.select(cells))


def test_a_county_of_group_quarters_and_empty_blocks(synthesize, tmp_path):
    village = handmade(tmp_path, PUMS, [[], ["@W70"]])
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", reweight=0.001)
    assert query(tmp_path / "w.duckdb", "select count(*), count(household_id) from persons") == [(1, 0)]
