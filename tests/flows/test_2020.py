"""2020, on invented blocks whose housing tables contradict their people."""

import shutil

import polars as pl
import pytest

import simulated
from blocksynth import BlocksynthError, demo
from blocksynth.demo.sf1_tables import sf1_tables
from blocksynth.demo.tabulation import Tabulator
from blocksynth.flows import export
from blocksynth.report.page import write_report
from handmade import geoid, handmade
from support import frame, query

PUMS = ["W40", "W41 W42", "W45 W46 W7", "W40 W41 W5 W6", "@W20"]
# People, adults, residents of group quarters and occupied units; then the households that must be drawn.
BLOCKS = {
    "as published": (7, 5, 0, 3, 3),
    "no occupied unit": (3, 2, 0, 0, 1),
    "nobody at home": (4, 4, 4, 2, 0),
    "nobody at all": (0, 0, 0, 2, 0),
    "more units than adults": (6, 2, 0, 5, 2),
    "more units than adults at home": (9, 7, 5, 4, 2),
    "too crowded": (13, 8, 0, 1, 4),
    "children alone": (5, 0, 0, 4, 2),
}


@pytest.fixture(scope="module")
def redistricting(tmp_path_factory):
    folder = tmp_path_factory.mktemp("redistricting")
    people, adults, residents, units, _ = zip(*BLOCKS.values(), strict=True)
    columns = {
        "P1_001N": people,
        "P1_003N": people,
        "P3_001N": adults,
        "P5_001N": residents,
        "H1_002N": units,
    }
    pl.DataFrame({"GEOID": map(geoid, range(len(BLOCKS))), **columns}).write_csv(folder / "pl.csv")
    return {"tables": folder / "pl.csv", "pums": handmade(folder, PUMS, [["W40"]]).pums, "product": "pl2020"}


@pytest.fixture(scope="module")
def reconciled(synthesize, redistricting):
    warehouse = redistricting["tables"].with_name("w.duckdb")
    synthesize(**redistricting, warehouse=warehouse, replicates=2)
    return warehouse


def drawn(warehouse, replicate=1):
    return query(
        warehouse,
        "select count(person_id), count(*) filter (is_adult), count(*) filter (in_group_quarters),"
        " min(households), count(*) filter (is_householder) from blocks"
        " left join (from persons where replicate = ?) using (geoid) group by geoid order by geoid",
        replicate,
    )


def test_people_are_exact_and_households_as_near_as_they_can_be(reconciled):
    assert drawn(reconciled, 2) == list(BLOCKS.values())


def test_departures_list_each_count_not_met(reconciled, tmp_path):
    listed = query(
        reconciled, "select geoid, published, drawn from departures where replicate = 2 order by 1"
    )
    assert listed == [(geoid(b), *row[3:]) for b, row in enumerate(BLOCKS.values()) if row[3] != row[4]]
    assert len(query(reconciled, "select distinct reason from departures")) == 4
    write_report(reconciled, tmp_path / "report.html")
    assert "7 housing counts in 7 blocks could not be met" in (tmp_path / "report.html").read_text()


def test_without_a_table_of_group_quarters_the_units_stand(synthesize, redistricting, tmp_path):
    synthesize(**redistricting, warehouse=tmp_path / "w.duckdb", ignore="P5")
    found = dict(zip(BLOCKS, drawn(tmp_path / "w.duckdb"), strict=True))
    assert found["no occupied unit"] == (3, 2, 3, 0, 0)
    assert found["too crowded"] == (13, 8, 10, 1, 1)
    assert found["more units than adults"] == (6, 2, 0, 5, 2)
    assert found["children alone"] == (5, 0, 0, 4, 2)


@pytest.mark.long
def test_coarsening_is_refused(synthesize, redistricting, tmp_path):
    with pytest.raises(BlocksynthError, match="Leave out --fallback coarsen"):
        synthesize(**redistricting, warehouse=tmp_path / "w.duckdb", fallback="coarsen")


def test_a_users_own_count_of_households_is_not_moved(synthesize, redistricting, tmp_path):
    mine = tmp_path / "mine.csv"
    mine.write_text("name,cells,universe,counted,condition\nhomes,H1_2,households,households,\n")
    synthesize(**redistricting, warehouse=tmp_path / "w.duckdb", controls=mine, skip_bad_blocks=True)
    found = dict(zip(BLOCKS, drawn(tmp_path / "w.duckdb"), strict=True))
    assert (found["too crowded"], found["no occupied unit"]) == ((13, 8, 0, 1, 1), (0, 0, 0, 0, 0))


def test_a_warehouse_holds_one_year(synthesize, reconciled, redistricting, published, tmp_path):
    warehouse = shutil.copy(published, tmp_path / "2010.duckdb")
    with pytest.raises(BlocksynthError, match="holds blocks of 2010, and these tables are of 2020"):
        synthesize(**redistricting, warehouse=warehouse)
    assert query(warehouse, "select year, status from runs") == [(2010, "published"), (2020, "failed")]
    for table, layout, column, year in [
        ("households", "paper", "YEAR", 2020),
        ("persons", "ppmf", "VINTAGE", "blocksynth_2020"),
        ("persons", None, "year", 2020),
    ]:
        path = export(table, tmp_path / f"{layout}.csv", layout=layout, warehouse=reconciled)
        assert set(pl.read_csv(path)[column]) == {year}


def test_the_dhc_meets_or_lists_every_count(synthesize, tmp_path):
    county = demo.invent_county(4, blocks=120, pums_households=1500)
    dhc, warehouse = simulated.as_product(county, "dhc", seed=0), tmp_path / "w.duckdb"
    synthesize(
        simulated.write_raw_zip(dhc, tmp_path / "dhc.zip"),
        demo.write_pums(county, tmp_path / "pums.txt"),
        warehouse=warehouse,
    )
    persons = frame(
        warehouse,
        "select persons.*, tenure, concat(household_id, '/', if(in_group_quarters, person_id, 0)) as unit"
        " from persons left join households using (geoid, household_id)",
    )
    same = {f"P12{letter}": f"P12{letter}" for letter in "IJKLMNOPQRSTUV"} | {"P43": "P18", "P16": "P15"}
    housing = {"H13": "H9", "H7": "H7", "H4": "H4"}
    definitions = sf1_tables() | {
        name: simulated.products.definitions("dhc")[name] for name in same if "P12" in name
    }
    counted = dhc.counts.select("geoid").join(
        Tabulator(persons).count({name: definitions[name] for name in (*same, *housing)}),
        "geoid",
        "left",
        maintain_order="left",
    )

    def gaps(ours, theirs, cells=r"\d+"):
        found = counted.select(f"^{ours}_{cells}$").fill_null(0).to_numpy()
        return abs(found - dhc.counts.select(f"^{theirs}_{cells}$").to_numpy()).sum()

    assert {ours: gaps(ours, theirs) for ours, theirs in same.items()} == dict.fromkeys(same, 0)
    listed = "select sum(abs(published - drawn)) from departures where control like ?"
    for table, cells, controls in [
        ("H13", "[2-8]", "households_of_%"),
        ("H7", "([3-9]|1[1-7])", "%hispanic%"),
        ("H4", "[2-4]", "tenure%"),
    ]:
        assert 0 < gaps(table, housing[table], cells) == query(warehouse, listed, controls)[0][0]
