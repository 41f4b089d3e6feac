"""Tell which codes an ACS file uses for relationships, since the column's name does not.

The codes changed in 2008, but the column was not renamed from REL to RELP until 2010. A file that covers
several years may use either set of codes.
"""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from blocksynth.warehouse.sources.files.numbers import digits
from blocksynth.warehouse.sources.files.problems import Problems, Report
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.microdata import codes
from blocksynth.warehouse.sources.microdata.surveys import Survey

_ENOUGH_PEOPLE = 5_000
_GENERATION = 12


def with_its_codes(sheet: Sheet, report: Report, survey: Survey) -> Survey:
    """The survey, with the older codes for each column whose first rows make more sense by them."""
    options = dict(survey.coded["relationship"])
    for column in ("RELP", "REL"):
        if column not in sheet.names:
            continue
        people = _first_people(sheet, column)
        older, newer = _misfits(people, codes.ACS_REL), _misfits(people, codes.ACS_RELP)
        if older < newer or (older == newer and column == "REL"):
            options[column] = codes.ACS_REL
            report.note(f"{column} is read by the codes of 2007 and before, in which 3 is a sibling.")
    return replace(survey, coded={**survey.coded, "relationship": options})


def _first_people(sheet: Sheet, column: str) -> pl.DataFrame:
    names = {"serial": "SERIALNO", "code": column, "number": "SPORDER", "age": "AGEP"}
    people = pl.DataFrame(schema=dict.fromkeys(names, pl.String))
    for frame in sheet.sample().batches(sheet.report(Problems(is_kept=False)), names.values()):
        frame = frame.filter(pl.col(column).is_not_null())
        people.extend(pl.DataFrame({ours: digits(frame[theirs]) for ours, theirs in names.items()}))
        if people.height >= _ENOUGH_PEOPLE:
            break
    return people.with_columns(pl.exclude("serial").cast(pl.Int32, strict=False))


def _misfits(people: pl.DataFrame, meanings: Mapping[int, str]) -> int:
    """How many people would have an implausible relationship if these codes were used."""
    role = pl.col("code").replace_strict(meanings, default="unknown", return_dtype=pl.String)
    younger_by = pl.when(pl.col("code") == 0).then("age").max().over("serial") - pl.col("age")
    is_absurd = (
        (role == "unknown")
        | (role.is_in(["householder", *codes.GROUP_QUARTERS]) != (pl.col("number") == 1))
        | (role.is_in(["child", "grandchild"]) & (younger_by < _GENERATION))
        | ((role == "parent") & (younger_by > -_GENERATION))
    )
    return people.select(is_absurd.sum()).item()
