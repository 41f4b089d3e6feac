"""The 2010 PUMS as the Bureau publishes it: fixed width, each H line followed by its P lines."""

from collections.abc import Iterator, Mapping

import polars as pl

from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.problems import Problems, Report, Unsuitable
from blocksynth.warehouse.sources.files.state_filter import StateFilter
from blocksynth.warehouse.sources.files.text import Chunk, chunks
from blocksynth.warehouse.sources.microdata import codes
from blocksynth.warehouse.sources.microdata.units import Units

# First and last positions, counted from 1 as the Bureau does.
_HOUSING_FIELDS = {"SERIALNO": (2, 8), "HWEIGHT": (48, 49), "PERSONS": (50, 51)}
_TENURE_POSITION = 56
_PERSON_FIELDS = {
    "SERIALNO": (2, 8),
    "PNUM": (9, 10),
    "PWEIGHT": (12, 13),
    "RELATE": (14, 15),
    "SEX": (19, 19),
    "AGE": (22, 23),
    "HISPAN": (26, 27),
    "RACESHORT": (37, 38),
}
_HOUSING_WIDTH, _PERSON_WIDTH = 74, 46
_AGAIN = "Download the file again."

_text = pl.col("text")
_is_housing = _text.str.starts_with("H")
_unit = pl.col("SERIALNO").cast(pl.String).str.zfill(7)


def read_pums_text(source: Source, state_filter: StateFilter, units: Units) -> None:
    report = Report(units.problems, source)
    for lines in _lines_of_state(report, state_filter):
        housing = _fields(report, lines.filter(_is_housing), _HOUSING_FIELDS)
        units.add_housing(report, _housing(housing, lines.filter(_is_housing)["text"]))
        units.add_people(report, _people(report, _fields(report, lines.filter(~_is_housing), _PERSON_FIELDS)))


def pums_text_states(source: Source, state_filter: StateFilter, problems: Problems) -> None:
    """Tell `state_filter` which states the file holds."""
    for _ in _lines_of_state(Report(problems, source), state_filter):
        pass


def _lines_of_state(report: Report, state_filter: StateFilter) -> Iterator[pl.DataFrame]:
    # Only H lines name their state, so the last one seen carries over to the next chunk.
    state = None
    for chunk in chunks(report.source):
        lines = _records(report, chunk, is_start=state is None)
        stated = pl.when(_is_housing).then(_text.str.slice(8, 2))
        lines = lines.with_columns(state=stated.forward_fill().fill_null(pl.lit(state, pl.String)))
        lines = report.refuse(lines, pl.col("state").is_null(), "is a person with no H line above", _AGAIN)
        if lines.height:
            state = lines["state"][-1]
            yield state_filter.keep(report, lines)


def _records(report: Report, chunk: Chunk, is_start: bool) -> pl.DataFrame:
    lines, is_record = chunk.lines(), _text.str.contains("^[HP][0-9]")
    length, filled = _text.str.len_chars(), _text.str.strip_chars_end().str.len_chars()
    if is_start:
        # A title above the first record is passed over.
        lines = lines.filter(is_record.cum_max())
        if lines.height and lines.select((filled > 200).all()).item():
            raise Unsuitable("has the long lines of another census year's PUMS. Give the 2010 PUMS.")
    lines = report.refuse(lines, ~is_record, "is neither an H nor a P record", _AGAIN)
    # P lines are padded to the width of H lines, but editors trim and add blanks.
    width = pl.when(_is_housing).then(_HOUSING_WIDTH).otherwise(_PERSON_WIDTH)
    is_whole = (length == _HOUSING_WIDTH) | (filled == width)
    lines = report.refuse(
        lines, ~is_whole & (filled < width), "is cut short, so the file is truncated", _AGAIN
    )
    lines = report.refuse(lines, ~is_whole, "is too long for a 2010 PUMS record", _AGAIN)
    if chunk.ends_abruptly:
        is_cut = length.is_between(_PERSON_WIDTH, _HOUSING_WIDTH, closed="none")
        report.refuse(lines.tail(1), is_cut, "stops before its end, so the file is truncated", _AGAIN)
    return lines


def _fields(report: Report, lines: pl.DataFrame, fields: Mapping[str, tuple[int, int]]) -> pl.DataFrame:
    texts = lines.select(
        "line", "state", **{name: _text.str.slice(a - 1, b - a + 1) for name, (a, b) in fields.items()}
    )
    numbers = texts.cast(dict.fromkeys(fields, pl.UInt32), strict=False)
    for name, (first, last) in fields.items():
        wrong = texts.select("line", value=name).filter(numbers[name].is_null())
        report.rows(wrong, f"{name} (positions {first}-{last}) holds '{{value}}', not a number", _AGAIN)
    return numbers


def _housing(fields: pl.DataFrame, texts: pl.Series) -> pl.DataFrame:
    # A run can do without tenure, so a blank is no fault.
    code = texts.str.slice(_TENURE_POSITION - 1, 1).cast(pl.Int32, strict=False)
    tenure = code.replace_strict(codes.TENURE, default=None, return_dtype=pl.String)
    return fields.select(
        "line", "state", unit=_unit, household_weight="HWEIGHT", size="PERSONS", tenure=tenure
    )


def _people(report: Report, fields: pl.DataFrame) -> pl.DataFrame:
    return fields.select(
        "line",
        "state",
        unit=_unit,
        pums_serial=_unit,
        pums_person="PNUM",
        person_number="PNUM",
        person_weight="PWEIGHT",
        age="AGE",
        relationship=codes.decoded(report, fields, "RELATE", codes.PUMS_RELATE),
        sex=codes.decoded(report, fields, "SEX", codes.SEX),
        race=codes.decoded(report, fields, "RACESHORT", codes.PUMS_RACESHORT),
        is_hispanic=codes.decoded(report, fields, "HISPAN", codes.PUMS_HISPAN),
    )
