"""What the manual shows is true."""

import re

import pytest
from polars.testing import assert_frame_equal

from handmade import handmade
from support import ROOT, query, recount

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)[1].strip()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_sampler_example_gives_two_thirds(capsys):
    exec(example("reference.md", "python"), {})
    assert float(capsys.readouterr().out) == pytest.approx(2 / 3, abs=0.03)


def test_a_table_of_ones_own_is_one_row(synthesize, tmp_path):
    (tmp_path / "controls.csv").write_text(example("matching.md", "csv"))

    def family(race, children):
        return " ".join([f"{race}40", f"{race}41", *children])

    # Seven White children and five Black ones can be shared between the two households in two ways.
    truth = [family("B", ["B5"] * 5 + ["W5"]), family("W", ["W5"] * 6)]
    other = [family("B", ["B5"] * 5), family("W", ["W5"] * 7)]
    village = handmade(tmp_path, truth + other * 20, [truth] * 5)
    for name, controls in (("free", None), ("matched", tmp_path / "controls.csv")):
        synthesize(village.sf1, village.pums, warehouse=tmp_path / f"{name}.duckdb", controls=controls)
    wanted = village.invented.counts.select("P16B_2")
    assert not recount(tmp_path / "free.duckdb").select("P16B_2").equals(wanted)
    assert_frame_equal(recount(tmp_path / "matched.duckdb").select("P16B_2"), wanted)
    assert query(tmp_path / "matched.duckdb", "select bool_and(in_pums) from households") == [(True,)]
