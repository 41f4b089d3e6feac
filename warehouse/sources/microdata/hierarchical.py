"""IPUMS's hierarchical extracts, where a household's own columns are filled only in its H row."""

from collections.abc import Iterator, Sequence

import polars as pl

from blocksynth.warehouse.sources.files.numbers import digits
from blocksynth.warehouse.sources.files.problems import Report
from blocksynth.warehouse.sources.files.sheets import Sheet

MARK = "RECTYPE"
_is_household = pl.col(MARK).str.to_uppercase().eq_missing("H")


def person_rows(
    sheet: Sheet, report: Report, texts: Sequence[str], numbers: Sequence[str], inherited: Sequence[str]
) -> Iterator[pl.DataFrame]:
    """Batches of P rows, each with the `inherited` columns of its H row, wherever that lies."""
    keys = [name for name in (sheet.first_of("SAMPLE", "YEAR"), "SERIAL") if name]
    inherited = [name for name in inherited if name in (*texts, *numbers)]
    parts = [
        _keyed(frame.filter(_is_household), keys).select("line", "key", *inherited)
        for frame in sheet.batches(report, [MARK, *keys, *inherited])
    ]
    if not parts:
        return
    households = report.refuse(
        pl.concat(parts),
        ~pl.col("key").is_first_distinct(),
        "household {key} is a duplicate",
        "Give it once.",
    )
    for frame in sheet.batches(report, list(dict.fromkeys([MARK, *keys, *texts])), numbers):
        people = _keyed(frame.filter(~_is_household), keys)
        if households.height:
            people = people.join(households, on="key", how="left", maintain_order="left")
            people = report.refuse(
                people,
                pl.col("line_right").is_null(),
                "is a person with no H row",
                "Download the file again.",
            )
            people = people.with_columns(
                pl.coalesce(pl.col(name).cast(pl.String), f"{name}_right") for name in inherited
            )
        yield people


def _keyed(frame: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    parts = (digits(frame[name]).str.strip_chars_start("0") for name in keys)
    return frame.with_columns(key=pl.concat_str(parts, separator="-"))
