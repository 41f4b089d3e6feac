import shutil
from pathlib import Path

import pytest

from blocksynth import BlocksynthError, demo
from blocksynth.cli import main
from blocksynth.warehouse.published.file import changing
from blocksynth.warehouse.published.summary import summarise_run
from browser import open_page
from support import query, write_town

NAME = "<b>x</b>"


@pytest.fixture(scope="module")
def page():
    with open_page() as opened:
        yield opened


@pytest.fixture
def show(page, tmp_path):
    def write_and_open(warehouse, *options):
        path = tmp_path / "report.html"
        assert main(["report", "--to", str(path), "--warehouse", str(warehouse), *options]) == 0
        page.goto(path.as_uri())
        return page

    return write_and_open


@pytest.fixture(scope="module")
def history(synthesize, tmp_path_factory):
    """Run 1 is of a county named in HTML, and is reweighted. Run 2 fails on its PUMS."""
    folder = tmp_path_factory.mktemp("history")
    county = demo.invent_county(blocks=40, county_name=NAME, pums_households=300, typical_households=40)
    town, warehouse = write_town(folder, county), folder / "history.duckdb"
    synthesize(town.sf1, town.pums.rename(folder / "<i>$x^$.txt"), warehouse=warehouse, reweight=1e-5)
    town.pums.write_text("<b>not a PUMS</b>\n")
    with pytest.raises(BlocksynthError):
        synthesize(town.sf1, town.pums, warehouse=warehouse, state="DE")
    return warehouse


def cells(page, table):
    return [row.locator("td").all_inner_texts() for row in page.locator(f"{table} tr").all()[1:]]


def test_the_page_shows_the_warehouses_figures_offline(show, published, tmp_path):
    page = show(published)
    assert page.locator(".verdict.good h2").inner_text().startswith("This run is sound")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
    assert page.aborted == []
    assert page.locator("script, [src]:not([src^='data:']), [href^='http']").count() == 0
    assert (tmp_path / "report.html").stat().st_size < 500_000

    ((mean, sd),) = query(published, "select avg(adjusted), stddev_samp(adjusted) from tvd")
    assert cells(page, ".distances")[1][1:3] == [f"{mean:.4f}", f"{sd:.4f}"]
    checks = query(published, "select name from quality_checks")
    assert sorted((row[3],) for row in cells(page, ".gates")) == sorted(checks)
    assert len(cells(page, ".furthest")) == 10
    assert len(cells(page, ".mixing")) == 2
    assert "P5, P16A-H, P28A-H" in page.inner_text(".blocks")

    page.click(".likeness summary")
    shares = {row[1]: row[2:4] for row in cells(page, ".likeness details")}
    (rates,) = query(published, "select avg(pums), avg(synthetic) from multiracial_rates")
    assert shares["Multiracial"] == [f"{rate:.2%}" for rate in rates]
    ((families, pairs),) = query(
        published, "select avg(is_family::int), avg((size = 2)::int) from households"
    )
    assert (shares["Family"][1], shares["2"][1]) == (f"{families:.2%}", f"{pairs:.2%}")


def test_names_stay_text_and_a_failed_last_run_comes_first(show, history):
    page = show(history)
    assert page.locator("h1").all_inner_texts() == ["Delaware", f"{NAME}, Delaware"]
    assert page.locator("b, i").count() == 0
    assert "<i>$x^$.txt" in page.inner_text("#run-1 .record")
    assert "Before reweighting" in page.inner_text("#run-1 .distances")
    assert page.locator("#run-2 .verdict.failed").count() == 1


def test_a_failed_run_shows_its_gates(show, history):
    page = show(history, "--run", "2")
    assert page.locator("article").count() == 1
    assert [(row[0], row[3]) for row in cells(page, ".gates")] == [("Failed", "files_readable")]


def test_warnings_reach_the_verdict_and_no_coordinates_mean_no_map(show, published, tmp_path):
    warehouse = shutil.copy(published, tmp_path)
    with changing(warehouse) as db:
        db.execute("update run_store.checks set passed = false where stage = 'mixing'")
        db.execute("update run_store.blocks set latitude = null, longitude = null, county_name = null")
        for status, pick in (("coarsened", "min"), ("skipped", "max")):
            block = f"select {pick}(block_id) from run_store.blocks where status = 'exact'"
            db.execute(f"update run_store.blocks set status = '{status}' where block_id = ({block})")
    page = show(warehouse)
    cautions = " ".join(page.locator(".verdict.caution li.caution").all_inner_texts())
    for words in ("higher --effort", "broader counts are met in 1 block", "leaves out 1 block whose"):
        assert words in cautions
    assert page.locator(".map").count() == 0
    assert page.inner_text("h1") == "County 001 and County 003, Delaware"


@pytest.mark.parametrize("replicates", [1, 3])
def test_edited_households_are_said_to_be_of_the_first_replicate(show, published, tmp_path, replicates):
    warehouse = shutil.copy(published, tmp_path)
    with changing(warehouse) as db:
        db.execute("update run_store.blocks set status = 'extended' where population > 0")
        db.execute("update run_store.options set replicates = ?", [replicates])
    ((edited,),) = query(warehouse, "select count(*) from households where replicate = 1 and not in_pums")
    verdict, summary = show(warehouse).inner_text(".verdict"), summarise_run(Path(warehouse), 1)
    assert (f"In replicate 1, this affected {edited} household" in verdict) == (replicates > 1)
    assert ("of all) had to be edited" in verdict) == (replicates == 1)
    assert (f"({edited} edited in replicate 1)" in summary) == (replicates > 1)


def test_the_study_is_plotted_where_it_exists(show, published, tmp_path):
    warehouse = shutil.copy(published, tmp_path)
    with changing(warehouse) as db:
        db.execute(
            "insert into run_store.solution_counts by name"
            " select run_id, geoid, households, 5 as solutions, false as censored from run_store.blocks"
        )
    page = show(warehouse)
    assert page.get_by_alt_text("How many solutions blocks have").evaluate("image => image.naturalWidth") > 0


def test_only_a_report_is_replaced_unasked(history, tmp_path, capsys):
    path = tmp_path / "page.html"
    command = ["report", "--to", str(path), "--warehouse", str(history), "--run", "2"]
    path.write_text("mine")
    assert main(command) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert path.read_text() == "mine"
    assert main([*command, "--overwrite"]) == main(command) == 0
    assert "This run failed" in path.read_text()


@pytest.mark.parametrize(
    ("options", "code", "message"), [(["--run", "9"], 1, "no run 9"), (["--to", "page.pdf"], 2, ".html")]
)
def test_a_wrong_call_writes_nothing(published, tmp_path, monkeypatch, capsys, options, code, message):
    monkeypatch.chdir(tmp_path)
    assert main(["report", "--warehouse", str(published), *options]) == code
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
