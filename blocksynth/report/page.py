"""Write the report: one HTML file that needs nothing else."""

from pathlib import Path
from typing import Any

import jinja2
from matplotlib import style

import blocksynth
from blocksynth.report import words
from blocksynth.report.charts import age_pyramid, block_map, data_url, share_chart
from blocksynth.report.facts import Facts, gather_facts, runs_to_report
from blocksynth.report.protections import protection_sections
from blocksynth.report.study_plots import study_figures
from blocksynth.report.table_plots import tract_plots
from blocksynth.report.verdict import judge_run
from blocksynth.warehouse.catalogue.tables import listed_briefly
from blocksynth.warehouse.exports.drafts import drafting
from blocksynth.warehouse.exports.reading import querying
from blocksynth.warehouse.statements import Connection


def is_report(path: Path, *, of_demo: bool = False) -> bool:
    """Whether the file is a report of ours, going by the mark in its head."""
    try:
        with path.open("rb") as file:
            return b'<meta name="generator" content="blocksynth' + b" demo" * of_demo in file.read(300)
    except OSError:
        return False


def write_report(
    warehouse: Path,
    target: Path,
    run_id: int | None = None,
    *,
    overwrite: bool = False,
    of_demo: bool = False,
) -> list[int]:
    """Returns the runs covered. An earlier report is replaced, and any other file only with `overwrite`."""
    with querying(warehouse) as db:
        run_ids = runs_to_report(db, run_id)
        replace = overwrite or (target.is_file() and is_report(target))
        # The default style, since the user's own might ask for LaTeX or a dark background.
        with drafting(target, warehouse, replace) as draft, style.context("default"):
            sections = [_section(db, gather_facts(db, each)) for each in run_ids]
            page = _template().render(sections=sections, warehouse=warehouse.name, of_demo=of_demo)
            draft.write_text(page, encoding="utf-8", errors="replace")
    return run_ids


def _section(db: Connection, facts: Facts) -> dict[str, Any]:
    study = study_figures(*facts.study) if any(map(len, facts.study)) else {}
    # A crowded map compresses badly, so it gets fewer pixels.
    map_dpi = 150 if len(facts.places) < 10_000 else 100
    return {
        "facts": facts,
        "verdict": judge_run(facts),
        "tract_plots": data_url(tract_plots(facts.table_fit, facts.table_tracts), 120)
        if len(facts.table_tracts)
        else None,
        "pyramid": data_url(age_pyramid(facts.pyramid), 120) if facts.pyramid else None,
        "share_chart": data_url(share_chart(facts.shares)) if facts.shares else None,
        "map": data_url(block_map(facts.places), map_dpi) if len(facts.places) else None,
        "study": {figure.axes[0].get_title("left"): data_url(figure, 100) for figure in study.values()},
        "protections": protection_sections(db, facts.run),
    }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("blocksynth.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(words=words, listed=listed_briefly, version=blocksynth.__version__)
    environment.filters.update(percent=words.percent, number="{:,}".format)
    return environment.get_template("page.html")
