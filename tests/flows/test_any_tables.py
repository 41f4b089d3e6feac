"""Runs on other tables than the paper's, recounted by code that shares nothing with them."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from blocksynth import GateFailed, demo
from blocksynth.report.page import write_report
from blocksynth.warehouse.catalogue.tables import TABLES
from handmade import geoid, handmade
from support import frame, query, write_town

PUMS = [
    "W40",
    "B50",
    "W41 W42",
    "B43 B44",
    "W45 W46 W7",
    "B47 B48 B8",
    "W30 B31",
    "~W20 W21",
    "W40 W41 W5 W6",
    "@W20",
]


def recount(warehouse, tables, replicate=1):
    persons = frame(
        warehouse,
        "select *, concat(household_id, '/', if(in_group_quarters, person_id, 0)) as unit"
        f" from persons where replicate = {replicate}",
    )
    return demo.tabulate(persons, tables)


@pytest.mark.parametrize(
    "tables",
    [
        ("P1",),
        ("P5", "H7", "H13", "H10", "H11A", "H11B"),
        ("P8", "P9", "P10", "P11", "P16", "P18", "P20", "P25"),
    ],
    ids=" ".join,
)
def test_every_known_cell_is_met(synthesize, tmp_path, tables):
    town = write_town(tmp_path, seed=2, blocks=40, pums_households=300, tables=tables)
    warehouse, cells = tmp_path / "w.duckdb", [cell for name in tables for cell in TABLES[name].known]
    synthesize(tables=town.sf1, pums=town.pums, warehouse=warehouse, replicates=2)
    assert_frame_equal(recount(warehouse, tables, 2).select(cells), town.invented.counts.select(cells))
    write_report(warehouse, tmp_path / "report.html")
    ((free,),) = query(warehouse, "select left_free from runs")
    assert f"they are left free: {free[0]}" in (tmp_path / "report.html").read_text()
    assert query(warehouse, "select distinct households is null from blocks") == [(tables == ("P1",),)]


def test_group_quarters_are_inferred_only_where_households_cannot_hold_the_people(synthesize, tmp_path):
    blocks = [["W41 W42"] * 23 + ["@W20"] * 542, ["W40 W41 W5 W6"] * 9, ["@W70"] * 3, ["W40", "@W20"]]
    village = handmade(tmp_path, PUMS, blocks, tables=("P5", "P10", "H3"))
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb")
    residents = query(tmp_path / "w.duckdb", "select group_quarters from blocks order by geoid")
    assert residents == [(588 - round(23 * 16 / 9),), (0,), (3,), (0,)]
    assert query(tmp_path / "w.duckdb", "select max(size), bool_and(in_pums) from households") == [(4, True)]


def test_inferred_group_quarters_leave_children_to_the_households(synthesize, tmp_path):
    village = handmade(
        tmp_path, [*PUMS, "W30 W5 W6"], [["W40 W5"] * 10 + ["@W20"] * 300], tables=("P5", "P10", "H3")
    )
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb")
    found = "select count(*) from persons where not is_adult and not in_group_quarters"
    assert query(tmp_path / "w.duckdb", found) == [(10,)]


def test_coarsening_keeps_people_who_are_counted_only_by_their_householder(synthesize, tmp_path):
    village = handmade(tmp_path, PUMS, [["A40 A41 A3 A4 A5", "W40"]], tables=("P1", "H6", "H11A", "H11D"))
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", fallback="coarsen")
    assert query(tmp_path / "w.duckdb", "select count(*), min(status) from persons, blocks") == [
        (6, "coarsened")
    ]


def test_a_published_count_outranks_the_belief(synthesize, tmp_path):
    """Nothing counts group quarters, but the first block's household holds 46 and the second's only 2."""
    blocks = [[" ".join(["W30"] * 46)], ["W41 W42", "@W20"], ["W40"]]
    village = handmade(tmp_path, PUMS, blocks, tables=("P5", "H6", "H11A"))
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", replicates=2)
    sizes = "select distinct geoid, size, group_quarters from households join blocks using (geoid) order by 1"
    assert query(tmp_path / "w.duckdb", sizes) == [(geoid(0), 46, 0), (geoid(1), 2, 1), (geoid(2), 1, 0)]


@pytest.fixture
def own(tmp_path):
    """Blocks with nothing but a user's columns, and the arguments of a run on them."""
    village = handmade(tmp_path, PUMS, [["W40"]])

    def arguments(rows, cells="Kids"):
        pl.DataFrame(rows, ["geoid", "all folk", "Kids", "o'homes", "alone"], orient="row").write_csv(
            tmp_path / "own.csv"
        )
        (tmp_path / "controls.csv").write_text(
            "name,cells,universe,counted,condition\n"
            'folk,"""all folk""",households,people,\n'
            "nobody else,0,group_quarters,people,\n"
            f"it's kids,{cells},everyone,people,not is_adult\n"
            'homes,"""o\'homes""",households,households,\n'
            "alone,alone,households,households,size = 1\n"
        )
        return {"tables": tmp_path / "own.csv", "pums": village.pums, "controls": tmp_path / "controls.csv"}

    return arguments


def test_a_users_own_columns_are_enough(synthesize, own, tmp_path):
    synthesize(**own([(geoid(0), 8, 3, 3, 1)]), warehouse=tmp_path / "w.duckdb")
    assert query(tmp_path / "w.duckdb", "select size, adults from households order by 1") == [
        (1, 1),
        (3, 2),
        (4, 2),
    ]


def test_a_block_that_cannot_be_filled_names_the_counts_that_conflict(synthesize, own, tmp_path):
    with pytest.raises(
        GateFailed, match=f"{geoid(0)}: no households at all.*These counts conflict: "
    ) as failure:
        synthesize(**own([(geoid(0), 3, 1, 2, 2)]), warehouse=tmp_path / "w.duckdb")
    assert "conflict: households (O'HOMES) = 2, folk (ALL_FOLK) = 3, alone (ALONE) = 2\n" in str(
        failure.value
    )


def test_a_column_that_is_not_there_is_named_with_its_line(synthesize, own, tmp_path):
    with pytest.raises(GateFailed, match=r"controls\.csv, line 4: the block tables have no column KIDZ"):
        synthesize(**own([(geoid(0), 8, 3, 3, 1)], "kidz"), warehouse=tmp_path / "w.duckdb")


def test_some_of_the_papers_tables_are_refused_until_ignored(synthesize, tmp_path):
    village = handmade(tmp_path, PUMS, [["W40", "B43 B44"]], tables=("P5", "P16A", "P28A", "H13"))
    with pytest.raises(GateFailed, match=r"missing table P16B.*--ignore P16 --ignore P28"):
        synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb")
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", ignore=["p16", "P28"])
    assert query(tmp_path / "w.duckdb", "select matched from runs where is_shown") == [(["P5", "H13"],)]
