"""The layouts are checked against the invented people behind the inputs."""

import shutil

import polars as pl
import pytest

from blocksynth._codes import RACES
from blocksynth.cli import main
from support import frame

PAPER = (
    "YEAR STATE STATEA COUNTY COUNTYA COUSUBA TRACTA BLKGRPA BLOCKA NAME BLOCK_TOTAL BLOCK_18_PLUS TOTAL"
    " W B AI_AN AS H_PI OTH TWO_OR_MORE NUM_HISP 18_PLUS HH_NUM ACCURACY AGE_ACCURACY identifier"
)
PPMF = "VINTAGE TABBLKST TABBLKCOU TABTRACTCE TABBLKGRPCE TABBLK RTYPE GQTYPE_PL VOTING_AGE CENHISP CENRACE"


def exported(warehouse, folder, table, layout, *options):
    path = folder / f"{layout}.csv"
    arguments = [table, "--layout", layout, "--to", path, "--overwrite", "--warehouse", warehouse, *options]
    assert main(["export", *map(str, arguments)]) == 0
    return pl.read_csv(path, infer_schema=False)


def paper_rows(warehouse, folder, *options):
    rows = exported(warehouse, folder, "households", "paper", *options)
    assert rows.columns == PAPER.split()
    geoid = pl.col("STATEA") + pl.col("identifier").str.replace_all("-", "")
    return rows.with_columns(pl.col(PAPER.split()[10:24]).cast(int), geoid=geoid)


@pytest.fixture(scope="module")
def coarsened(synthesize, town, published, tmp_path_factory):
    """`published`, with one county run again: one replicate, coarsened where the PUMS cannot fill a block."""
    warehouse = shutil.copy(published, tmp_path_factory.mktemp("coarsened"))
    county = frame(published, "select min(county) from blocks where status = 'extended'").item()
    synthesize(town.sf1, town.pums, warehouse=warehouse, county=county, fallback="coarsen")
    return warehouse


def test_paper_rows_are_the_households_of_one_replicate(published, tmp_path):
    ours = f"geoid, size, {', '.join(RACES)}, hispanic, adults, household_id"
    for replicate, options in ((1, []), (2, ["--replicate", 2])):
        rows = paper_rows(published, tmp_path, *options)
        wanted = f"select {ours} from households where replicate = {replicate} order by geoid, household_id"
        assert rows.select("geoid", *PAPER.split()[12:23]).rows() == frame(published, wanted).rows()


def test_paper_blocks_agree_with_the_census(published, town, tmp_path):
    rows = paper_rows(published, tmp_path)
    at_home = ~pl.col("in_group_quarters")
    truth = town.invented.persons.group_by("geoid").agg(
        pl.len(), (at_home & (pl.col("age") >= 18)).sum(), homes=at_home.any()
    )
    found = rows.select("geoid", "BLOCK_TOTAL", "BLOCK_18_PLUS")
    assert set(found.rows()) == set(truth.filter("homes").drop("homes").rows())
    assert rows["identifier"].str.contains(r"^\d{3}-\d{6}-\d{4}$").all()
    assert (
        rows.select(pl.concat_str("STATEA", "COUNTYA", "TRACTA", "BLOCKA") == pl.col("geoid"))
        .to_series()
        .all()
    )
    constants = rows.select("YEAR", "STATE", "ACCURACY", "AGE_ACCURACY").unique()
    assert constants.rows() == [("2010", "Delaware", 1, "true")]


def test_accuracy_marks_coarsened_blocks_whose_adults_still_match(coarsened, town, tmp_path):
    rows = paper_rows(coarsened, tmp_path).filter(pl.col("ACCURACY") > 1)
    marked = frame(coarsened, "select geoid, accuracy from block_outcomes where status = 'coarsened'")
    assert set(rows.select("geoid", "ACCURACY").rows()) == set(marked.rows()) != set()
    for geoid, adults in rows.group_by("geoid").agg(pl.sum("18_PLUS")).rows():
        assert adults == len(
            town.invented.persons.filter(pl.col("age") >= 18, geoid=geoid, in_group_quarters=False)
        )


def test_a_replicate_that_some_counties_lack_gets_a_warning(coarsened, tmp_path, capsys):
    assert paper_rows(coarsened, tmp_path, "--replicate", 2)["COUNTYA"].n_unique() == 1
    assert "no replicate 2: 1000" in capsys.readouterr().err


def test_ppmf_rows_add_up_to_the_census(published, town, tmp_path):
    rows = exported(published, tmp_path, "persons", "ppmf")
    assert rows.columns == PPMF.split()
    rows = rows.with_columns(geoid=pl.concat_str("TABBLKST", "TABBLKCOU", "TABTRACTCE", "TABBLK"))
    truth = town.invented.persons.select(
        "geoid",
        CENRACE=pl.col("race").replace_strict(list(RACES), ["01", "02", "03", "04", "05", "06", "07"]),
        CENHISP=pl.col("is_hispanic").replace_strict({False: "1", True: "2"}),
        RTYPE=pl.col("in_group_quarters").replace_strict({False: "3", True: "5"}),
        VOTING_AGE=(pl.col("age") >= 18).replace_strict({False: "1", True: "2"}),
    )
    for columns in (["geoid", "CENRACE", "CENHISP"], ["geoid", "RTYPE", "VOTING_AGE"]):
        assert sorted(rows[columns].rows()) == sorted(truth[columns].rows())
    assert set(rows.filter(RTYPE="3")["GQTYPE_PL"]) == {"0"}
    for code, cell in enumerate((3, 4, 5, 6, 8, 9, 10), 1):
        assert (rows["GQTYPE_PL"] == str(code)).sum() == town.invented.counts[f"P42_{cell}"].sum()
    assert (rows["TABBLKGRPCE"] == rows["TABBLK"].str.head(1)).all()
