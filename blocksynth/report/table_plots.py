"""Drawn against published counts by tract, for the tables that are held out or are furthest off."""

import textwrap

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from blocksynth.report.facts import Row

_COLOURS = {"held_out": "#D55E00", "calibrated": "#0072B2"}
_MOST_PANELS, _COLUMNS = 12, 4


def tract_plots(tables: list[Row], tracts: pl.DataFrame) -> Figure:
    """The held-out tables come first, the largest first. Each dot is one cell in one tract."""
    counts = {name: rows for (name,), rows in tracts.partition_by("table_name", as_dict=True).items()}
    plotted = [table for table in tables if table["table_name"] in counts]
    plotted.sort(key=lambda table: (table["usage"] != "held_out", -table["misplaced"] * table["published"]))
    plotted = plotted[:_MOST_PANELS]
    rows = -(-len(plotted) // _COLUMNS)
    figure = Figure(figsize=(9.5, 2.9 * rows), layout="constrained")
    for i, table in enumerate(plotted):
        axes = figure.add_subplot(
            rows, _COLUMNS, i + 1, xlabel="Published", ylabel="" if i % _COLUMNS else "Synthetic"
        )
        _panel(axes, table, counts[table["table_name"]])
    return figure


def _panel(axes: Axes, table: Row, counts: pl.DataFrame) -> None:
    published, drawn = counts["published"].to_numpy(), counts["drawn"].to_numpy()
    reach, size = 1.05 * max(published.max(), drawn.max(), 1), float(np.clip(4_000 / len(counts), 2, 14))
    axes.plot([0, reach], [0, reach], color="0.6", linewidth=0.8, zorder=0)
    axes.scatter(published, drawn, size, _COLOURS[table["usage"]], alpha=0.5, linewidths=0)
    title = textwrap.fill(table["title"], 28, max_lines=2, placeholder="...")
    axes.set_title(
        f"{table['table_name']}, {table['usage'].replace('_', ' ')}\n{title}", loc="left", fontsize=9
    )
    axes.set(xlim=(0, reach), ylim=(0, reach), aspect=1)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
