"""The report's section for each protection: how far its counts are from those drawn."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from blocksynth.report.charts import data_url
from blocksynth.report.facts import Row
from blocksynth.warehouse.exports.reading import keep_join_order
from blocksynth.warehouse.protection.store import stored_settings
from blocksynth.warehouse.protection.summary import STARTS
from blocksynth.warehouse.statements import Connection, records, render

# Each replicate has thousands of blocks, so a few give stable means. More would only slow the report.
_MOST_REPLICATES = 5
_PEOPLE = {
    "total": ("Everyone", "#000000"),
    "white": ("White, not Hispanic", "#0072B2"),
    "black": ("Black, not Hispanic", "#E69F00"),
    "hispanic": ("Hispanic", "#009E73"),
}
# By the categories of sql/report/protection_errors.sql.
_LEVELS = {15: "Block", 12: "Block group", 11: "Tract", 5: "County"}
_SIZES = {1: "1–4", 5: "5–9", 10: "10–24", 25: "25–49", 50: "50–99", 100: "100–249", 250: "250+"}
_DIVERSITIES = {0: "0–9%", 10: "10–19%", 20: "20–29%", 30: "30–39%", 40: "40–49%", 50: "50%+"}


def protection_sections(db: Connection, run: Row) -> list[dict[str, Any]]:
    sections, replicates = [], min(run["replicates"], _MOST_REPLICATES)
    query = "select protection, starts_from from run_store.protections where run_id = ? order by all"
    for name, starts_from in db.execute(query, [run["run_id"]]).fetchall():
        keep_join_order(db)
        errors = records(db, render("report/protection_errors"), [run["run_id"], name, replicates])
        db.execute("reset disabled_optimizers")
        sections.append(
            {
                "name": name,
                "settings": stored_settings(db, name),
                "start": STARTS.get(starts_from),
                "replicates": replicates,
                "pictures": {title: data_url(figure, 120) for title, figure in _figures(errors).items()},
            }
        )
    return sections


def _figures(errors: list[Row]) -> dict[str, Figure]:
    by_level = Figure(figsize=(9.5, 3.2), layout="constrained")
    _bars(by_level.add_subplot(ylabel="Mean absolute error, in people"), errors)
    by_block = Figure(figsize=(9.5, 3.6), layout="constrained")
    sizes, diversities = by_block.subplots(1, 2)
    _lines(sizes, errors, "size", _SIZES)
    _lines(diversities, errors, "diversity", _DIVERSITIES)
    sizes.set(xlabel="People in the block, before", ylabel="Mean of after − before, in people")
    diversities.set(xlabel="Share outside the block's largest group, before")
    for axes, title in zip(
        [*by_level.axes, *by_block.axes],
        ("Error by level", "Bias by block size", "Bias by diversity"),
        strict=True,
    ):
        axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
        axes.spines[["top", "right"]].set_visible(False)
    by_level.legend(loc="outside lower center", ncols=4, frameon=False)
    by_block.legend(*sizes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return {"Error by level": by_level, "Bias by block size and by diversity": by_block}


def _series(errors: list[Row], topic: str, people: str, measure: str, bins: dict[int, str]) -> list[float]:
    found = {
        row["category"]: row[measure] for row in errors if (row["topic"], row["people"]) == (topic, people)
    }
    return [found.get(category, float("nan")) for category in bins]


def _bars(axes: Axes, errors: list[Row]) -> None:
    for at, (people, (label, colour)) in enumerate(_PEOPLE.items()):
        heights = _series(errors, "level", people, "mean_absolute_error", _LEVELS)
        places = [level + (at - 1.5) * 0.2 for level in range(len(_LEVELS))]
        axes.bar_label(axes.bar(places, heights, 0.19, color=colour, label=label), fmt="%.2f", fontsize=8.5)
    axes.set_xticks(range(len(_LEVELS)), list(_LEVELS.values()))
    axes.margins(y=0.12)


def _lines(axes: Axes, errors: list[Row], topic: str, bins: dict[int, str]) -> None:
    axes.axhline(0, color="0.8", linewidth=1)
    for people, (label, colour) in _PEOPLE.items():
        axes.plot(_series(errors, topic, people, "bias", bins), marker="o", color=colour, label=label)
    axes.set_xticks(range(len(bins)), list(bins.values()), fontsize=8.5)
