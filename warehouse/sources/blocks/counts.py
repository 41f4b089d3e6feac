"""Turn columns into counts that a block could have."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from blocksynth.warehouse.limits import MAX_BLOCK_POPULATION
from blocksynth.warehouse.sources.files.numbers import whole_numbers
from blocksynth.warehouse.sources.files.problems import Report


def checked_counts(report: Report, frame: pl.DataFrame, cells: Mapping[str, str]) -> dict[str, np.ndarray]:
    """The counts of each census cell, given which cell each column holds.

    A value that is not a valid count is reported, which makes the read fail in the end. Meanwhile it is
    replaced by a valid one, so that the remaining checks can still run.
    """
    labels = {column: f"{column} ({cell})" for column, cell in cells.items()}
    frame = whole_numbers(report, frame, list(cells), labels)
    counts = {}
    for column, cell in cells.items():
        series = frame[column]
        values = (series.fill_null(0) if series.has_nulls() else series).to_numpy()
        if values.min(initial=0) < 0 or values.max(initial=0) > MAX_BLOCK_POPULATION:
            _report_out_of_range(report, frame.select("line", "geoid", value=column), labels[column])
            values = values.clip(0, MAX_BLOCK_POPULATION)
        counts[cell] = values
    return counts


def _report_out_of_range(report: Report, rows: pl.DataFrame, label: str) -> None:
    what = f"column {label} of block {{geoid}} is {{value}}"
    report.rows(
        rows.filter(pl.col("value") < 0),
        f"{what}, and a count cannot be negative",
        "Put the published count back, or download the file again.",
    )
    report.rows(
        rows.filter(pl.col("value") > MAX_BLOCK_POPULATION),
        f"{what}, above the limit of {MAX_BLOCK_POPULATION:,} people in a block",
        "Check that the rows are blocks, or download the file again.",
    )
