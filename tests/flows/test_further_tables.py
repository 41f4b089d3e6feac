"""Tables beyond those that are met exactly: how they are calibrated, scored, held out and left out."""

import re
import shutil

import duckdb
import polars as pl
import pytest

import simulated
from blocksynth import BlocksynthError, UsageError, demo
from blocksynth.cli import main
from blocksynth.warehouse.catalogue.cell_tree import cell_tree
from blocksynth.warehouse.catalogue.tables import CATALOGUE, UNUSABLE
from blocksynth.warehouse.statements import render
from browser import open_page
from file_forms import acs_people
from handmade import geoid, handmade
from support import cli_here, drawn_rows, frame, persons_to_tabulate, query, write_town

HOUSING = ("P5", "H3", "H4", "H7", "H10", "H13", "H11", "H14", "H15", "H16", "H17", "H18", "H19")


@pytest.fixture(scope="module")
def county():
    return demo.invent_county(6, blocks=160, counties=2, by_life_stage=True, tables=HOUSING)


@pytest.fixture(scope="module")
def housing(county, tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("housing"), county)


@pytest.fixture(scope="module")
def calibrated(synthesize, housing, tmp_path_factory):
    warehouse = tmp_path_factory.mktemp("calibrated") / "w.duckdb"
    synthesize(housing.sf1, housing.pums, warehouse=warehouse, replicates=2, hold_out="H17")
    return warehouse


@pytest.fixture
def run(synthesize, tmp_path):
    def run(tables, pums, name="w", **options):
        synthesize(tables, pums, warehouse=tmp_path / f"{name}.duckdb", **options)
        return tmp_path / f"{name}.duckdb"

    return run


def uses(warehouse):
    return dict(query(warehouse, "select table_name, usage from table_fit"))


def misplaced(warehouse, replicate=1):
    return dict(
        query(warehouse, "select table_name, misplaced from table_fit where replicate = ?", replicate)
    )


def differences(warehouse, county, name, replicate=1):
    """Drawn and published in each block and finest cell, by the demo's tabulator and not by the run's SQL."""
    persons = persons_to_tabulate(warehouse, replicate)
    table = CATALOGUE["sf1"][name]
    finest = {
        str(cell.cells): pl.sum_horizontal(cell.cells.names) for cell in cell_tree(table, table.cells).finest
    }
    drawn, published = (
        demo.tabulate(people, [name])
        .select("geoid", **finest)
        .unpivot(index="geoid", variable_name="cell", value_name=role)
        for people, role in ((persons, "drawn"), (county.persons, "published"))
    )
    return published.join(drawn, ["geoid", "cell"])


def share_misplaced(cells):
    return (cells["drawn"] - cells["published"]).abs().sum() / 2 / max(cells["published"].sum(), 1)


@pytest.mark.parametrize("replicate", [1, 2])
def test_table_fit_and_table_misses_agree_with_an_independent_recount(calibrated, county, replicate):
    fit = frame(calibrated, f"from table_fit where replicate = {replicate} and table_name != 'H3'")
    for name, share, exact in fit.select("table_name", "misplaced", "areas_exact").rows():
        cells = differences(calibrated, county, name, replicate)
        missed = cells.filter(pl.col("drawn") != pl.col("published"))
        assert share == pytest.approx(share_misplaced(cells)), name
        assert exact == pytest.approx(1 - missed["geoid"].n_unique() / cells["geoid"].n_unique())
        listed = (
            "select area, cell, published, drawn from table_misses where replicate = ? and table_name = ?"
        )
        assert sorted(query(calibrated, listed, replicate, name)) == sorted(missed.rows())


def test_each_table_has_its_use(calibrated):
    expected = dict.fromkeys(HOUSING[:6], "exact") | dict.fromkeys(HOUSING[6:], "calibrated")
    assert uses(calibrated) == expected | {"H17": "held_out"}
    assert query(calibrated, "select held_out_tables from runs") == [(["H17"],)]


def test_calibration_brings_the_tables_near_and_changes_nobody(calibrated, run, housing):
    further = ["H14", "H16", "H18", "H19"]
    free = misplaced(run(housing.sf1, housing.pums, hold_out=["H11", "H15", "H17", *further]))
    near = misplaced(calibrated)
    assert all(near[name] < min(0.05, free[name] / 2.5) for name in further), (near, free)
    assert near["H18"] < 0.05 < near["H17"] < free["H17"], "H18 says something of H17, but not all"
    assert query(calibrated, "select avg(as_in_pums::int) > 0.995 from persons") == [(True,)]


def test_a_held_out_table_changes_no_row(calibrated, run, housing):
    ignoring = run(housing.sf1, housing.pums, replicates=2, ignore="H17")
    assert drawn_rows(ignoring) == drawn_rows(calibrated)
    assert query(ignoring, "select distinct reason, misplaced from table_fit where usage = 'unused'") == [
        ("--ignore names it", None)
    ]


def test_a_county_gets_the_rows_that_it_has_in_its_state_on_any_workers(calibrated, run, housing):
    alone = run(
        housing.sf1, housing.pums, replicates=2, hold_out="H17", county="003", workers=1, batch_size=300
    )
    assert drawn_rows(alone) == drawn_rows(calibrated, "county = '003'")
    misses = "select * exclude (run_id) from table_misses where county = '003' order by all"
    assert query(alone, misses) == query(calibrated, misses)


@pytest.mark.long
def test_a_raw_zip_with_every_table(run, tmp_path, capfd):
    county = demo.invent_county(7, blocks=150, counties=2, by_life_stage=True)
    files = demo.write_sf1_zip(county, tmp_path / "sf1.zip"), demo.write_pums(county, tmp_path / "pums.txt")
    warehouse = run(*files)
    used, shares = uses(warehouse), misplaced(warehouse)
    assert {name for name, use in used.items() if use != "unused"} == set(CATALOGUE["sf1"])
    assert {name for name, use in used.items() if use == "unused"} <= set(UNUSABLE["sf1"])
    assert all(shares[name] == 0 for name, use in used.items() if use == "exact")
    assert {used[name] for name in ("P12", "P12A", "P28B", "P35", "P43", "H4")} == {"exact"}
    for name in sorted(set(CATALOGUE["sf1"]) - {"H1", "H3"}):
        if name[-1] not in "CDEFG":
            assert shares[name] == pytest.approx(share_misplaced(differences(warehouse, county, name))), name
    assert max(shares[name] for name in ("P12H", "P14", "P19", "P22", "P29", "H17", "H18")) < 0.15
    assert max(len(line) for line in capfd.readouterr().out.splitlines() if "Try" not in line) < 260
    assert drawn_rows(run(*files, "alone", county="001", workers=1)) == drawn_rows(
        warehouse, "county = '001'"
    )


@pytest.mark.long
def test_a_dhc_with_every_table(run, tmp_path):
    county = demo.invent_county(4, blocks=120, pums_households=1500, by_life_stage=True)
    dhc = simulated.write_raw_zip(simulated.as_product(county, "dhc"), tmp_path / "dhc.zip")
    warehouse = run(dhc, demo.write_pums(county, tmp_path / "pums.txt"))
    used = uses(warehouse)
    assert {name for name, use in used.items() if use != "unused"} == set(CATALOGUE["dhc"])
    assert {used[name] for name in ("P12", "P12H", "P18")} == {"exact"}
    assert {used[name] for name in ("P14", "P16", "P17", "P20", "H4", "H9", "H14")} == {"calibrated"}
    missed = "select area, sum(drawn - published) from table_misses where cell in ('P16_3', 'P16_5', 'P16_6')"
    listed = "select geoid, drawn - published from departures where control = 'families' order by 1"
    assert query(warehouse, f"{missed} group by 1 having sum(drawn - published) != 0 order by 1") == query(
        warehouse, listed
    )


FAULTS = {
    "text": (lambda f: f.with_columns(IFS003=pl.lit("many")), "H17", "holds 'many'"),
    "blank": (
        lambda f: f.with_columns(IFS003=pl.when(pl.int_range(pl.len()) > 0).then("IFS003")),
        "H17",
        "is empty",
    ),
    "negative": (lambda f: f.with_columns(IFS004=-1), "H17", "cannot be negative"),
    "subtotal": (lambda f: f.with_columns(pl.col("IFS002") + 1), "H17", "but they are"),
    "zeros": (lambda f: f.with_columns(pl.col(r"^IFS\d+$") * 0), "H17", "every count is zero"),
    "two names": (lambda f: f.with_columns(H0170003="IFS003"), "H17", "are both H17_3"),
    "other total": (
        lambda f: f.with_columns(pl.col("IFS001", "IFS002", "IFS003") + 1),
        "H17",
        "but they are",
    ),
    "strict table's new cell": (lambda f: f.with_columns(IFM002=pl.lit("?")), "H11", "holds '?'"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_a_further_table_gives_a_warning_and_stops_nothing(housing, tmp_path, fault):
    spoil, table, said = FAULTS[fault]
    columns = simulated.nhgis_frame(housing.invented)
    spoil(columns.select(pl.exclude(r"^IF[PQRTU]\d+$"))).write_csv(tmp_path / "spoilt.csv")
    done = cli_here("check", "--tables", tmp_path / "spoilt.csv", "--pums", housing.pums)
    assert done.returncode == 0, done.stderr
    (warning,) = [line for line in done.stdout.splitlines() if line.startswith("  Warning")]
    assert table in warning and said in warning


def test_faulty_files_of_further_tables_change_no_row(run, housing, tmp_path, capfd):
    columns, folder = simulated.nhgis_frame(housing.invented), tmp_path / "tables"
    folder.mkdir()
    columns.select(pl.exclude(r"^IF[P-U]\d+$")).write_csv(folder / "strict.csv")
    alone = run(folder, housing.pums, "alone")
    columns.select("GISJOIN", r"^IFP\d+$").head(50).write_csv(folder / "short.csv")
    (folder / "ragged.csv").write_text(columns.select("GISJOIN", r"^IFQ\d+$").write_csv() + "G1,2\n")
    columns.select("GISJOIN", r"^IFS\d+$").write_csv(folder / "one.csv")
    columns.select("GISJOIN", pl.col(r"^IFS\d+$") * 2).write_csv(folder / "other.csv")
    columns.select("GISJOIN", PCT012001=1, POP001=3, P013001=40.5).write_csv(folder / "more.csv")
    capfd.readouterr()
    warehouse = run(folder, housing.pums)
    assert drawn_rows(warehouse) == drawn_rows(alone)
    reasons = dict(query(warehouse, "select table_name, reason from table_fit where usage = 'unused'"))
    assert set(reasons) == {"H14", "H15", "H17", "P13", "PCT12"}
    assert "is missing for" in reasons["H14"] and "ragged.csv, line" in reasons["H15"]
    assert "medians" in reasons["P13"] and "not a block table" in reasons["PCT12"]
    ((notes,),) = query(warehouse, "select notes from runs")
    assert capfd.readouterr().err.count("Warning: Left out") == sum("Left out" in note for note in notes) == 3


def test_a_raw_zip_padded_with_zeros_gives_the_rows_of_its_strict_tables(run, tmp_path, capfd):
    county = demo.invent_county(8, blocks=40, pums_households=1000)
    pums = demo.write_pums(county, tmp_path / "pums.txt")
    padded = run(demo.write_sf1_zip(county, tmp_path / "sf1.zip", tables=demo.PAPER_TABLES), pums)
    warnings = [line for line in capfd.readouterr().err.splitlines() if line.startswith("Warning")]
    assert len(warnings) == 1 and "every count is zero" in warnings[0]
    assert uses(padded)["P29"] == "unused"
    assert drawn_rows(padded) == drawn_rows(
        run(simulated.write_nhgis(county, tmp_path / "t.csv"), pums, "unpadded")
    )


def test_a_count_of_all_units_is_not_taken_for_one_of_households(run, tmp_path):
    county = demo.invent_county(8, blocks=40, pums_households=1000, tables=(*demo.PAPER_TABLES, "H1", "H3"))
    town = write_town(tmp_path, county)
    assert (county.counts["H1_1"] > county.counts["H3_2"]).any()
    assert query(
        run(town.sf1, town.pums, hold_out="H1"),
        "select usage, misplaced from table_fit where table_name = 'H1'",
    ) == [("held_out", 0)]


@pytest.mark.long
def test_more_effort_brings_the_tables_nearer(run, tmp_path):
    tables = (*demo.PAPER_TABLES, *demo.DETAIL_TABLES, "P14", "P19", "P22", "P29", "P39", "H17", "H18")
    town = write_town(tmp_path, seed=9, blocks=60, by_life_stage=True, tables=tables)
    usual, more = (misplaced(run(town.sf1, town.pums, f"effort{n}", effort=n)) for n in (1, 8))
    assert sum(more.values()) < 0.95 * sum(usual.values())


def test_the_papers_method_calibrates_nothing(run, tmp_path):
    pums = ["W40", "W70", "W41 W42"]
    village = handmade(tmp_path, pums, [["W70", "W41 W42"]], tables=[*demo.PAPER_TABLES, "P22", "P26"])
    warehouse = run(village.sf1, village.pums, method="paper", steps=10, hold_out="P26")
    assert (uses(warehouse)["P22"], uses(warehouse)["P26"]) == ("unused", "held_out")
    assert "calibrated" not in uses(warehouse).values()


def test_tables_of_tenure_are_unused_if_nothing_tells_tenure(run, housing, tmp_path):
    acs_people(housing.invented).write_csv(tmp_path / "psam_p10.csv")
    warehouse = run(housing.sf1, tmp_path / "psam_p10.csv", ignore="H4", county="001")
    ((usage, reason),) = query(warehouse, "select usage, reason from table_fit where table_name = 'H17'")
    assert usage == "unused" and "no tenure" in reason
    with_h4 = run(housing.sf1, tmp_path / "psam_p10.csv", "with", county="001")
    assert misplaced(with_h4)["H17"] < 0.05


@pytest.fixture(scope="module")
def small_pums(tmp_path_factory):
    households = ["W40 W38 W7", "W70", "O30h O6h", "W45", "~W25 W26"]
    return handmade(tmp_path_factory.mktemp("small"), households, [["W70"]]).pums


def table_file(folder, header, *rows):
    lines = [f"GEOID,{header}", *(f"{geoid(block)},{row}" for block, row in enumerate(rows))]
    (folder / "blocks.csv").write_text("\n".join(lines) + "\n")
    return folder / "blocks.csv"


def by_block(warehouse, counted, relation):
    counts = f"select geoid, {counted} from {relation} group by geoid order by geoid"
    return [row[1:] for row in query(warehouse, counts)]


def test_a_groups_people_join_the_draw(run, small_pums, tmp_path):
    tables = table_file(tmp_path, "P012001,P012H001,P012I001", "9,0,9", "6,6,0")
    warehouse = run(tables, small_pums)
    assert by_block(warehouse, "count_if(is_hispanic)", "persons") == [(0,), (6,)]
    assert set(uses(warehouse).values()) == {"exact"}


def test_a_further_table_may_complete_the_population(run, small_pums, tmp_path):
    header = ",".join(f"P12{letter}_001N" for letter in "HIJKLMNO")
    tables = table_file(tmp_path, header, "2,7,0,0,0,0,0,0", "4,0,0,0,0,0,0,0")
    warehouse = run(tables, small_pums, product="dhc")
    assert by_block(warehouse, "count(*), count_if(is_hispanic)", "persons") == [(9, 2), (4, 4)]


def test_the_dhcs_households_and_families_join_the_draw(run, small_pums, tmp_path):
    tables = table_file(tmp_path, "P1_001N,P16_001N,P16_002N,P16_007N", "12,12,0,12", "9,3,3,0", "3,2,2,0")
    warehouse = run(tables, small_pums, product="dhc")
    assert by_block(warehouse, "count(*), count_if(is_family)", "households") == [(12, 0), (3, 3), (2, 1)]
    assert query(warehouse, "select geoid, control, published, drawn from departures") == [
        (geoid(2), "families", 2, 1)
    ]


def test_a_block_does_without_a_margin_that_it_cannot_meet(run, small_pums, tmp_path, capfd):
    tables = table_file(tmp_path, "P001001,P019001,P019002,P019005", "7,3,1,2", "2,5,5,0", "0,1,1,0")
    warehouse = run(tables, small_pums, replicates=2)
    assert f"In 2 of the blocks, such as {geoid(1)}, no households can meet P19" in capfd.readouterr().err
    assert by_block(warehouse, "count(*) / 2", "persons") == [(7,), (2,)]
    assert query(warehouse, "select households from blocks order by geoid") == [(3,), (None,), (None,)]
    assert by_block(warehouse, "count(*) / 2, count_if(size = 1) / 2", "households")[0] == (3, 1)
    assert uses(warehouse) == {"P1": "exact", "P19": "calibrated"}


def test_the_warning_names_the_further_table_that_is_not_met(run, small_pums, tmp_path, capfd):
    run(table_file(tmp_path, "P001001,P030001,P019001", "4,0,2", "5,2,0", "3,3,1"), small_pums)
    (named,) = re.findall("no households can meet (.*) as well as", capfd.readouterr().err)
    assert set(named.split(", ")) <= {"P19", "P30"}


@pytest.mark.parametrize(
    ("table", "header", "rows"),
    [
        (
            "P19",
            "P001001,P019001,P019002,P019005,P022001,P022002,P022012",
            ("7,3,1,2,3,2,1", "4,2,1,1,3,1,2"),
        ),
        ("P12I", "P001001,P012H001,P012I001", ("30,0,0", "20,0,0")),
    ],
)
def test_a_held_out_table_is_no_evidence_against_another(run, small_pums, tmp_path, table, header, rows):
    tables = table_file(tmp_path, header, *rows)
    held_out, ignored = (run(tables, small_pums, how, **{how: table}) for how in ("hold_out", "ignore"))
    assert drawn_rows(held_out) == drawn_rows(ignored)
    assert [use for name, use in uses(held_out).items() if name != table] == ["exact", "exact"]


def test_a_table_that_gives_only_a_margin_is_not_called_unused(run, small_pums, tmp_path):
    warehouse = run(
        table_file(tmp_path, "P001001,H0170001,H0170002,H0170012", "12,12,6,6", "12,4,2,2"), small_pums
    )
    assert by_block(warehouse, "count(*)", "households") == [(12,), (4,)]
    ((usage, reason, published),) = query(
        warehouse, "select usage, reason, published from table_fit where table_name = 'H17'"
    )
    assert (usage, published) == ("calibrated", 16) and reason.startswith("only its totals")


def test_vacant_units_never_come_from_a_further_table(run, small_pums, tmp_path):
    warehouse = run(table_file(tmp_path, "P001001,H001001,P019001", "7,1,3", "4,9,2"), small_pums)
    assert query(warehouse, "select distinct vacant_units from blocks") == [(None,)]
    assert uses(warehouse)["H1"] == "unused"


def test_match_makes_a_further_table_exact_or_says_that_it_cannot(run, tmp_path):
    pums = ["W40h B41", "B40h W41", "W40 B41h", "B40 W41h"]
    tables = [*demo.PAPER_TABLES, "P15", "P22"]
    village = handmade(tmp_path, pums, [["W40h B41", "B40 W41h"]] * 6, tables=tables)
    warehouse = run(village.sf1, village.pums, match=["P15", "P22"])
    assert query(warehouse, "select count(*) from controls where cells like 'P15%'") == [(14,)]
    assert (uses(warehouse)["P15"], uses(warehouse)["P22"]) == ("exact", "calibrated")
    assert any(
        "P22 exact, so it is calibrated" in note for note in query(warehouse, "select notes from runs")[0][0]
    )


@pytest.mark.parametrize(
    ("options", "error", "told"),
    [
        ({"hold_out": "P22"}, BlocksynthError, "missing table P22. Add it, or leave it out of --hold-out"),
        ({"match": "P22"}, BlocksynthError, "missing table P22"),
        ({"hold_out": "P13"}, UsageError, "gives medians"),
        ({"hold_out": "H17A", "ignore": "H17"}, UsageError, "both name H17A"),
        ({"hold_out": "age"}, UsageError, "takes a table's name"),
    ],
)
def test_wrong_tables_are_refused(run, housing, options, error, told):
    with pytest.raises(error, match=told):
        run(housing.sf1, housing.pums, **options)


def test_a_table_that_stays_far_off_gives_a_warning(run, tmp_path, capfd):
    village = handmade(tmp_path, ["W40", "W41 W42"], [["W80"] * 30] * 2, tables=[*demo.PAPER_TABLES, "P22"])
    warehouse = run(village.sf1, village.pums, ignore="P25")
    assert query(warehouse, "select name, severity, detail from quality_checks where not passed") == [
        ("calibrated_tables_near", "warning", "P22: 100.0% of its 60 are in the wrong cell")
    ]
    assert "A larger sample or a higher --effort" in capfd.readouterr().err


def test_the_report_shows_each_tables_misfit_and_plots_it_by_tract(calibrated, county, tmp_path):
    warehouse = shutil.copy(calibrated, tmp_path)
    assert main(["report", "--to", str(tmp_path / "report.html"), "--warehouse", str(warehouse)]) == 0
    with open_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator("img.tracts").evaluate("image => image.naturalWidth") > 0
        rows = [row.split("\t") for row in page.locator("table.fit tr").all_inner_texts()[1:]]
        assert "Held out as a test: H17" in page.locator(".verdict").inner_text()
    shown = {row[0]: float(row[3].rstrip("%")) / 100 for row in rows}
    expected = dict(
        query(
            calibrated, "select table_name, avg(misplaced) from table_fit where usage != 'exact' group by 1"
        )
    )
    assert shown == pytest.approx(expected, abs=0.0006)

    cells = differences(calibrated, county, "H17").group_by(pl.col("geoid").str.head(11), "cell").sum()
    with duckdb.connect(str(calibrated), read_only=True) as db:
        dots = db.sql(render("report/table_tracts"), params=[1]).pl().filter(table_name="H17")
    assert dots.select("published", "drawn").rows() == sorted(
        row for row in cells.select("published", "drawn").rows() if any(row)
    )


def test_the_users_own_relations_of_the_new_names_stay(synthesize, housing, tmp_path):
    warehouse = tmp_path / "mine.duckdb"
    with duckdb.connect(str(warehouse)) as db:
        db.execute(
            "create table table_fit as select 'snug' as fit; create view table_misses as select 3 as n"
        )
    synthesize(housing.sf1, housing.pums, warehouse=warehouse, county="001")
    assert main(["report", "--to", str(tmp_path / "report.html"), "--warehouse", str(warehouse)]) == 0
    assert query(warehouse, "from table_fit, table_misses") == [("snug", 3)]
    assert query(warehouse, "select count(*) from all_runs.table_fit") == [(len(HOUSING),)]
