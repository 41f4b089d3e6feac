"""Microdata with a header: ACS person and housing files, IPUMS USA extracts, and the 2010 PUMS as a table."""

from collections.abc import Iterator, Mapping

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse import limits
from blocksynth.warehouse.sources.files import numbers
from blocksynth.warehouse.sources.files.problems import Problems, Report
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.state_filter import StateFilter
from blocksynth.warehouse.sources.microdata import codes, hierarchical
from blocksynth.warehouse.sources.microdata.older_codes import with_its_codes
from blocksynth.warehouse.sources.microdata.surveys import (
    ACS,
    DECENNIAL,
    IPUMS,
    STATE_COLUMNS,
    Survey,
    is_housing,
    survey_of,
)
from blocksynth.warehouse.sources.microdata.units import Units
from blocksynth.warehouse.states import name_states

_DECENNIAL_WEIGHT = 10.0
_IPUMS_DETAIL = ("RELATED", "RACED")


def read_person_sheet(sheet: Sheet, state_filter: StateFilter, units: Units) -> None:
    survey, report = survey_of(sheet), sheet.report(units.problems)
    only_housing = is_housing(sheet, survey)
    _check_columns(sheet, survey, only_housing)
    _check_state(sheet, report, state_filter)
    if survey is ACS and not only_housing:
        survey = with_its_codes(sheet, report, survey)
    coded = [name for options in survey.coded.values() for name in options]
    whole = [survey.person_number, survey.size, *coded, *(_IPUMS_DETAIL if survey is IPUMS else ())]
    texts = [survey.serial, survey.person_weight, survey.household_weight, _sample_column(sheet, survey)]
    texts += survey.tenure
    samples = set()
    for frame in _rows_of_state(sheet, report, state_filter, texts, whole):
        if not only_housing:
            frame = _without_vacant_units(frame, survey)
        frame = _with_unit(report, frame, survey, _sample_column(sheet, survey))
        frame = frame.with_columns(tenure=_tenure(report, frame, survey))
        samples |= set(frame["sample"].unique())
        if only_housing:
            units.add_housing(report, frame)
        else:
            units.add_people(report, _people(report, frame, survey))
    if len(samples) > 1:
        report.note(f"holds {len(samples)} samples, which are pooled with their weights as they are.")


def person_sheet_states(sheet: Sheet, state_filter: StateFilter, problems: Problems) -> None:
    """Tell `state_filter` which states the sheet holds, reading only the state column."""
    if sheet.first_of(*STATE_COLUMNS):
        for _ in _rows_of_state(sheet, sheet.report(problems), state_filter, [], []):
            pass


def _sample_column(sheet: Sheet, survey: Survey) -> str | None:
    return sheet.first_of("SAMPLE", "YEAR") if survey is IPUMS else None


def _check_columns(sheet: Sheet, survey: Survey, only_housing: bool) -> None:
    needed = [[survey.serial]]
    if not only_housing:
        needed += [list(options) for options in survey.coded.values()]
    if not only_housing and survey is not DECENNIAL:
        weights = [survey.person_weight, *([survey.household_weight] if survey is IPUMS else [])]
        needed += [[survey.person_number], weights]
    if missing := [" or ".join(names) for names in needed if not sheet.first_of(*names)]:
        raise InputError(
            f"{sheet.source}: looks like {survey.name} but has no column {', '.join(missing)}. "
            "Add what is missing to the extract, or give the file as it was published."
        )


def _check_state(sheet: Sheet, report: Report, state_filter: StateFilter) -> None:
    if sheet.first_of(*STATE_COLUMNS) or state_filter.keeps_all:
        return
    if state_filter.asked is None:
        raise InputError(
            f"{sheet.source}: has no state column (ST, STATE or STATEFIP). Add one, or give --state."
        )
    state_filter.wants(state_filter.asked, sheet.source)
    report.note(f"has no state column, so all of it is taken for {name_states([state_filter.asked])}.")


def _rows_of_state(
    sheet: Sheet, report: Report, state_filter: StateFilter, texts: list[str | None], whole: list[str]
) -> Iterator[pl.DataFrame]:
    # Files stacked across years can have both ST and STATE, each filled for some rows.
    states = [name for name in STATE_COLUMNS if name in sheet.names]
    present = [name for name in (*states, *texts) if name and name in sheet.names]
    is_empty = True
    for frame in _rows(sheet, report, present, [name for name in whole if name in sheet.names]):
        is_empty = False
        # Files joined end to end repeat the header.
        frame = frame.filter(pl.col(present[0]).str.to_uppercase().ne_missing(present[0]))
        if states:
            state = pl.coalesce(numbers.digits(frame[name]) for name in states)
            frame = state_filter.keep(report, frame.with_columns(state=state.str.zfill(2)))
        else:
            frame = frame.with_columns(state=pl.lit(state_filter.asked, pl.String))
        if frame.height:
            yield frame
    if is_empty:
        raise InputError(
            f"{sheet.source}: has a header but no records, so it may be truncated. Download it again."
        )


def _rows(sheet: Sheet, report: Report, texts: list[str], whole: list[str]) -> Iterator[pl.DataFrame]:
    if hierarchical.MARK not in sheet.names or "SERIAL" not in sheet.names:
        return sheet.batches(report, texts, whole)
    inherited = [*STATE_COLUMNS, "GQ", IPUMS.household_weight, IPUMS.size, *IPUMS.tenure]
    return hierarchical.person_rows(sheet, report, texts, whole, inherited)


def _without_vacant_units(frame: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """IPUMS codes them GQ 0. A join of housing records to people gives them size 0 and no person."""
    marker = "GQ" if survey is IPUMS else survey.size
    if marker not in frame:
        return frame
    is_zero = numbers.decimal(pl.col(marker).cast(pl.String)).eq_missing(0)
    return frame.filter(~(is_zero if survey is IPUMS else is_zero & pl.col("SEX").is_null()))


def _with_unit(report: Report, frame: pl.DataFrame, survey: Survey, sample: str | None) -> pl.DataFrame:
    """Adds `sample` and `unit`, and the unit's `size` and `household_weight` where the sheet has them."""
    frame = frame.with_columns(
        pums_serial=survey.serial,
        serial=numbers.digits(frame[survey.serial]).str.to_uppercase(),
        sample=numbers.digits(frame[sample]) if sample else pl.lit(None, pl.String),
    )
    serial = pl.col("serial")
    frame = report.refuse(
        frame,
        ~serial.str.contains("^[0-9]+((HU|GQ)[0-9]+)?$").fill_null(False),
        f"column {survey.serial} holds '{{{survey.serial}}}', not a whole serial number",
        "Download the file again, and import that column as text if you open it in a spreadsheet.",
    )
    # Padded, so that a serial is the same with and without its leading zeros.
    padded = serial.str.strip_chars_start("0").str.zfill(7)
    frame = frame.with_columns(unit=pl.concat_str("sample", padded, separator="-", ignore_nulls=True))
    if survey.size in frame:
        frame = numbers.whole_numbers(report, frame, [survey.size]).rename({survey.size: "size"})
    if survey.household_weight in frame:
        frame = frame.with_columns(household_weight=_weights(report, frame, survey.household_weight))
    return frame


def _tenure(report: Report, frame: pl.DataFrame, survey: Survey) -> pl.Expr:
    """Tenure, or null where no column gives it. It is optional, so unknown codes are not refused."""
    said = []
    for name in filter(frame.__contains__, survey.tenure):
        code = numbers.digits(frame[name]).cast(pl.Int32, strict=False)
        if code.null_count() > frame[name].null_count():
            report.note(f"column {name} holds words where codes are expected, so they tell no tenure.")
        said.append(code.replace_strict(survey.tenure[name], default=None, return_dtype=pl.String))
    return pl.coalesce(*said, pl.lit(None, pl.String))


def _weights(report: Report, frame: pl.DataFrame, column: str) -> pl.Series:
    rows = frame.select("line", value=column, weight=numbers.weights(frame[column]))
    report.refuse(
        rows,
        ~pl.col("weight").is_between(0, limits.MAX_WEIGHT).fill_null(False),
        f"column {column} holds '{{value}}', which is not surely a weight from 0 to {limits.MAX_WEIGHT:,}",
        "Write it in plain digits, or download the file again.",
    )
    return rows["weight"]


def _people(report: Report, frame: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    if survey.person_number in frame:
        frame = numbers.whole_numbers(report, frame, [survey.person_number])
        frame = frame.with_columns(person_number=survey.person_number, pums_person=survey.person_number)
        what = f"{survey.person_number} is {{person_number}}, but people are numbered from 1"
        report.refuse(frame, pl.col("person_number") < 1, what, "Download the file again.")
    else:
        report.note(f"has no column {survey.person_number}, so pums_person follows the order of its rows.")
    if survey.person_weight in frame:
        frame = frame.with_columns(person_weight=_weights(report, frame, survey.person_weight))
    elif "household_weight" in frame and survey is IPUMS:
        frame = frame.with_columns(person_weight="household_weight")
    else:
        report.note(f"has no person weights, so the 2010 PUMS's uniform {_DECENNIAL_WEIGHT:g} is used.")
        frame = frame.with_columns(person_weight=_DECENNIAL_WEIGHT)
    if survey is DECENNIAL and "household_weight" not in frame:
        # The two weights are equal throughout the 2010 PUMS, so nothing is approximated.
        frame = frame.with_columns(household_weight="person_weight")
    frame = frame.with_columns(
        **{ours: _meaning(report, frame, options) for ours, options in survey.coded.items()}
    )
    return _with_ipums_detail(report, frame) if survey is IPUMS else frame


def _meaning(report: Report, frame: pl.DataFrame, options: Mapping[str, Mapping[int, object]]) -> pl.Series:
    """Decode each row from the first column that it fills. Files stacked across 2019 fill different ones."""
    present = [name for name in options if name in frame]
    rest, parts = frame.select("line", *present).with_row_index("row"), []
    for name in present:
        is_given = pl.col(name).is_not_null() | pl.lit(name == present[-1])
        rows = numbers.whole_numbers(report, rest.filter(is_given), [name])
        parts.append(rows.select("row", meaning=codes.decoded(report, rows, name, options[name])))
        rest = rest.filter(~is_given)
    return pl.concat(parts, how="vertical_relaxed").sort("row")["meaning"]


def _with_ipums_detail(report: Report, frame: pl.DataFrame) -> pl.DataFrame:
    frame = numbers.whole_numbers(report, frame, [name for name in ("RACE", *_IPUMS_DETAIL) if name in frame])
    race, relationship = pl.col("race"), pl.col("relationship")
    if "RACED" in frame:
        is_islander = (pl.col("RACE") == 6) & pl.col("RACED").is_in(codes.IPUMS_RACED_NHPI)
        race = pl.when(is_islander).then(pl.lit("nhpi")).otherwise(race)
    elif (frame["RACE"] == 6).any():
        raise InputError(
            f"{report.source}: has no column RACED, and RACE 6 does not tell Asians from Pacific Islanders. "
            "Add the detailed codes of RACE to the extract."
        )
    if "RELATED" in frame:
        relationship = pl.col("RELATED").replace_strict(codes.IPUMS_RELATED, default=relationship)
    else:
        report.note("has no column RELATED, so partners, housemates and boarders are all other_nonrelative.")
    # Some samples put the residents of one institution under one serial number.
    at_home = pl.col("quarters") == "household"
    return frame.with_columns(
        race=race,
        relationship=pl.when(at_home).then(relationship).otherwise("quarters"),
        unit=pl.when(at_home).then("unit").otherwise(pl.format("{}-{}", "unit", "person_number")),
        person_number=pl.when(at_home).then("person_number").otherwise(1),
        size=pl.when(at_home).then("size" if "size" in frame else None),
    )
