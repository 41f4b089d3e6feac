"""Blocks' coordinates from a file of their own."""

from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.sources.blocks.places import degrees
from blocksynth.warehouse.sources.files.problems import Problems, Unsuitable
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.geoids import Keys
from blocksynth.warehouse.sources.recognise import Subject, recognise_all

# The spellings of each column, and its largest value.
_COLUMNS = {
    "latitude": (("LATITUDE", "LAT", "INTPTLAT", "INTPTLAT10", "INTPTLAT20"), 90),
    "longitude": (("LONGITUDE", "LON", "LNG", "LONG", "INTPTLON", "INTPTLON10", "INTPTLON20"), 180),
}
_WANTED = "Give --points a CSV with the columns geoid, latitude and longitude."


def read_points(path: Path, on_note: Callable[[str], None]) -> pl.DataFrame:
    """`geoid` as an integer, ascending, with `latitude` and `longitude`. Raises InputError."""
    problems, frames = Problems(), list[pl.DataFrame]()
    try:
        for file in recognise_all([path], Subject.BLOCKS, problems):
            with problems.reading(file.source):
                if not isinstance(file, Sheet):
                    raise Unsuitable("has no header.")
                frames += _batches(file, problems)
        problems.stop_if_any()
        if not any(map(len, frames)):
            raise problems.nothing_found(f"{path}: holds no points.")
    except InputError as error:
        raise InputError(*error.problems, _WANTED) from None
    points = pl.concat(frames).unique(["geoid", *_COLUMNS], keep="first", maintain_order=True)
    if len(twice := points.filter(~pl.col("geoid").is_first_distinct())):
        place, geoid = twice.select("place", "geoid").row(0)
        raise InputError(f"{place}: gives block {geoid} a second, different point. Keep one of them.")
    for note in problems.all_notes():
        on_note(f"Note: {note}")
    return points.select(pl.col("geoid").cast(pl.Int64), *_COLUMNS).sort("geoid")


def _batches(sheet: Sheet, problems: Problems) -> Iterator[pl.DataFrame]:
    """Rows with neither coordinate are passed over: only blocks with people need a point."""
    keys, report = Keys(sheet), sheet.report(problems)
    found = {ours: name for ours, (theirs, _) in _COLUMNS.items() if (name := sheet.first_of(*theirs))}
    if lacking := ["geoid"] * (not keys.can_name_blocks()) + [name for name in _COLUMNS if name not in found]:
        raise Unsuitable(f"has no column {' or '.join(lacking)}.")
    for frame in sheet.batches(report, [*keys.columns, *found.values()]):
        is_given = ~pl.col(*found.values()).fill_null("NA").str.contains("^(?i)(na|nan|null)$")
        frame = frame.filter(~keys.is_label(), pl.any_horizontal(is_given))
        frame = keys.with_geoid(report, frame)
        for ours, name in found.items():
            largest = _COLUMNS[ours][1]
            frame = report.refuse(
                frame.with_columns(degrees(pl.col(name), largest).alias(ours)),
                pl.col(ours).is_null(),
                f"column {name} holds '{{{name}}}', which is no {ours}",
                f"Write it in decimal degrees, from -{largest} to {largest}.",
            )
        place = pl.concat_str(pl.lit(f"{sheet.source}, {sheet.place} "), "line")
        yield frame.select("geoid", *_COLUMNS, place=place)
