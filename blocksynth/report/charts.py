"""The report's pictures. No name from the inputs is drawn in one, so none can be taken for mathtext."""

import base64
import io

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from blocksynth.report.facts import Row
from blocksynth.report.words import TOPICS, percent

_BLUE, _PALE_BLUE, _GREY, _EMPTY = "#0072B2", "#9CCBE8", "#B4BBC4", "#E9EBEE"
_OLDEST_SHOWN = 94  # where the open band of ages is cut off
_SOLVED = pl.col("status") == "exact"
_CHAINED = pl.col("method").str.contains("chain")
# In drawing order, so that the rare outcomes lie on top.
_OUTCOMES = [
    ("Empty", _EMPTY, pl.col("status") == "empty"),
    ("Direct draw", _PALE_BLUE, _SOLVED & ~_CHAINED),
    ("Markov chain", _BLUE, _SOLVED & _CHAINED),
    ("Has edited households", "#E69F00", pl.col("status") == "extended"),
    ("Only broader counts met", "#CC79A7", pl.col("status") == "coarsened"),
    ("Skipped", "#000000", pl.col("status") == "skipped"),
]


def data_url(figure: Figure, dpi: int = 150) -> str:
    """A PNG, whose size does not grow with the number of blocks as a drawing's would."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=dpi, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def share_chart(shares: list[Row]) -> Figure:
    figure = Figure(figsize=(9.5, 5.6), layout="constrained")
    panels = figure.subplots(2, 2, height_ratios=[7, 3], gridspec_kw={"hspace": 0.08, "wspace": 0.05}).ravel()
    for axes, (topic, (title, labels)) in zip(panels, TOPICS.items(), strict=True):
        rows = {row["category"]: row for row in shares if row["topic"] == topic}
        _paired_bars(axes, list(labels.values()), [rows.get(category) for category in labels])
        axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    return figure


def _paired_bars(axes: Axes, labels: list[str], rows: list[Row | None]) -> None:
    pums, mean, low, high = (
        np.array([row[name] if row else 0.0 for row in rows])
        for name in ("pums", "synthetic", "minimum", "maximum")
    )
    y, reach = np.arange(len(labels)), max(pums.max(), high.max(), 0.001)
    axes.barh(y - 0.2, mean, 0.38, color=_BLUE, label="Synthetic")
    axes.barh(y + 0.2, pums, 0.38, color=_GREY, label="PUMS")
    axes.hlines(y - 0.2, low, high, color="black", linewidth=1.2)
    for shift, shares, ends in ((-0.2, mean, high), (0.2, pums, pums)):
        for at, share, end in zip(y + shift, shares, ends, strict=True):
            axes.text(
                end + 0.012 * reach, at, percent(share), va="center_baseline", fontsize=8.5, color="0.2"
            )
    axes.set_yticks(y, labels)
    axes.set(xticks=[], xlim=(0, 1.18 * reach), ylim=(max(len(labels), 3) - 0.5, -0.5))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def age_pyramid(bands: list[Row]) -> Figure:
    """Bands differ in width, so a bar's length is people per year of age, and its area their number."""
    figure = Figure(figsize=(9.5, 4.6), layout="constrained")
    axes = figure.add_subplot(xlabel="People per year of age", ylabel="Age")
    for sex, side, corner in (("male", -1, "left"), ("female", 1, "right")):
        rows = [row for row in bands if row["sex"] == sex]
        least, most, drawn, published = (
            np.array([row[name] for row in rows]) for name in ("least_age", "most_age", "drawn", "published")
        )
        years = np.minimum(most, _OLDEST_SHOWN) + 1 - least
        axes.barh(least, side * drawn / years, years, align="edge", color=_PALE_BLUE, label="Synthetic")
        axes.barh(least, side * published / years, years, align="edge", fill=False, lw=0.8, label="Published")
        axes.set_title(f"{sex.title()}: {drawn.sum():,}", loc=corner, fontsize=11, fontweight="bold")  # type: ignore[arg-type]
    reach = max(np.abs(axes.get_xlim()))
    axes.set(xlim=(-reach, reach), ylim=(0, _OLDEST_SHOWN + 2))
    axes.xaxis.set_major_formatter(lambda people, _: f"{abs(people):,g}")
    axes.legend(*(found[:2] for found in axes.get_legend_handles_labels()), loc="upper right", frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def block_map(places: pl.DataFrame) -> Figure:
    figure = Figure(figsize=(9.5, 5.4))
    # Fixed margins, since automatic ones clip the titles of some shapes of state.
    figure.subplots_adjust(left=0.01, right=0.99, bottom=0.15, top=0.92, wspace=0.04)
    people, solved = figure.subplots(1, 2, sharex=True, sharey=True)
    size = float(np.clip(14_000 / len(places), 0.5, 40))
    _map_people(figure, people, places, size)
    _map_outcomes(figure, solved, places, size)
    for axes, x, title in ((people, 0.25, "People in each block"), (solved, 0.75, "How each was drawn")):
        figure.text(x, 0.94, title, ha="center", fontsize=11, fontweight="bold")
        axes.set_aspect(1 / np.cos(np.radians(places["latitude"].to_numpy().mean())))
        axes.set_axis_off()
    return figure


def _map_people(figure: Figure, axes: Axes, places: pl.DataFrame, size: float) -> None:
    empty, lived_in = places.filter(population=0), places.filter(pl.col("population") > 0)
    people = lived_in["population"].to_numpy()
    axes.scatter(empty["longitude"], empty["latitude"], size, _EMPTY, linewidths=0)
    scale = LogNorm(1, people.max(initial=10))
    dots = axes.scatter(
        lived_in["longitude"], lived_in["latitude"], size, people, norm=scale, cmap="viridis_r", linewidths=0
    )
    bar = figure.colorbar(dots, figure.add_axes((0.1, 0.09, 0.3, 0.025)), orientation="horizontal")
    bar.ax.xaxis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), minor_formatter=NullFormatter())


def _map_outcomes(figure: Figure, axes: Axes, places: pl.DataFrame, size: float) -> None:
    handles = []
    for label, colour, condition in _OUTCOMES:
        if len(blocks := places.filter(condition)):
            is_rare = len(blocks) < len(places) / 50
            axes.scatter(blocks["longitude"], blocks["latitude"], size + 4 * is_rare, colour, linewidths=0)
            handles.append(Line2D([], [], color=colour, marker="o", linestyle="", label=label))
    figure.legend(handles=handles, loc="center", bbox_to_anchor=(0.75, 0.08), ncols=2, frameon=False)
