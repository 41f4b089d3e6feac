"""Turn columns into counts that a block could have."""

from collections.abc import Mapping

import polars as pl

from blocksynth.warehouse.sources.findings import Report
from blocksynth.warehouse.sources.limits import MAX_BLOCK_POPULATION
from blocksynth.warehouse.sources.numbers import whole_numbers


def checked_counts(report: Report, frame: pl.DataFrame, cells: Mapping[str, str]) -> pl.DataFrame:
    """The columns that `cells` names, as Int32. Values that are not counts are reported, and null."""
    labels = {column: f"{column} ({cell})" for column, cell in cells.items()}
    frame = whole_numbers(report, frame, list(cells), labels)
    for column, label in labels.items():
        counts = frame[column]
        if _is_in_range(counts):
            continue
        rows, value = frame.select("line", "geoid", value=column), pl.col("value")
        what = f"column {label} of block {{geoid}} is {{value}}"
        report.refuse(rows, value < 0, f"{what}, and a count cannot be negative", "Download the file again.")
        report.refuse(
            rows,
            value > MAX_BLOCK_POPULATION,
            f"{what}, above the limit of {MAX_BLOCK_POPULATION:,} people in a block",
            "Check that the rows are blocks, or download the file again.",
        )
        frame = frame.with_columns(pl.when(pl.col(column).is_between(0, MAX_BLOCK_POPULATION)).then(column))
    return frame


def _is_in_range(counts: pl.Series) -> bool:
    values = counts.fill_null(0).to_numpy()
    return bool(values.min(initial=0) >= 0 and values.max(initial=0) <= MAX_BLOCK_POPULATION)
