"""Read one state's sample of households from any of the microdata sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.sources.files.problems import Problems
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.state_filter import StateFilter
from blocksynth.warehouse.sources.microdata.person_sheets import person_sheet_states, read_person_sheet
from blocksynth.warehouse.sources.microdata.pums_text import pums_text_states, read_pums_text
from blocksynth.warehouse.sources.microdata.surveys import DECENNIAL, survey_of
from blocksynth.warehouse.sources.microdata.units import Units
from blocksynth.warehouse.sources.recognise import Recognised, Subject, recognise_all
from blocksynth.warehouse.states import name_states


@dataclass(frozen=True)
class Microdata:
    # None for borrowed microdata of several states, or of one that is not known.
    state: str | None
    # One row a person, by unit with the householder first: unit, person_number, weight, in_group_quarters,
    # relationship, sex, age, race, is_hispanic, tenure, pums_state, pums_serial, pums_person.
    # A unit is a household or one resident of group quarters. Only tenure and pums_state can be null.
    persons: pl.DataFrame
    notes: tuple[str, ...]


def read_microdata(paths: Sequence[Path], *, state: str | None, borrow: bool = False) -> Microdata:
    """Read the state's people, or with `state` None those of the files' one state. With `borrow`, everyone.

    Raises InputError with every problem found.
    """
    problems, state_filter = Problems(), StateFilter(None if borrow else state, keeps_all=borrow)
    units, surveys = Units(problems), {}
    for file in _microdata_files(paths, problems):
        before = units.batches()
        with problems.reading(file.source):
            if isinstance(file, Sheet):
                read_person_sheet(file, state_filter, units)
            else:
                read_pums_text(file.source, state_filter, units)
        if units.batches() > before:
            surveys[(survey_of(file) if isinstance(file, Sheet) else DECENNIAL).name] = file.source
    if len(surveys) > 1:
        found = "; ".join(f"{name} in {source}" for name, source in surveys.items())
        problems.add(f"The microdata mix sources with unlike weights: {found}. Give one of them.")
    if not borrow:
        _check_state(paths, state_filter, problems)
    problems.stop_if_any()
    if not units.batches():
        raise _nothing_found(paths, problems)
    if not units.has_people():
        raise InputError(
            f"{_listed(paths)}: has housing records but no people. Add the ACS person file, "
            "or download the PUMS again."
        )
    persons = units.persons()
    if persons["in_group_quarters"].all():
        raise InputError(f"{_listed(paths)}: has no households with a weight above 0. Give the whole sample.")
    states = persons["pums_state"].unique()
    return Microdata(states.item() if len(states) == 1 else None, persons, problems.all_notes())


def microdata_states(paths: Sequence[Path]) -> set[str]:
    """The FIPS codes of the states that the files hold. A table with no state column adds none."""
    problems, state_filter = Problems(), StateFilter(None)
    for file in _microdata_files(paths, problems):
        with problems.reading(file.source):
            if isinstance(file, Sheet):
                person_sheet_states(file, state_filter, problems)
            else:
                pums_text_states(file.source, state_filter, problems)
    problems.stop_if_any()
    return set(state_filter.seen)


def _microdata_files(paths: Sequence[Path], problems: Problems) -> list[Recognised]:
    if files := recognise_all(paths, Subject.MICRODATA, problems):
        return files
    problems.stop_if_any()
    raise _nothing_found(paths, problems)


def _check_state(paths: Sequence[Path], state_filter: StateFilter, problems: Problems) -> None:
    if state_filter.asked is None and len(state_filter.seen) > 1:
        problems.add(
            f"The microdata are of different states: {state_filter.where_seen()}. "
            "Pick one with --state, or use them all with --borrow-pums."
        )
    problems.stop_if_any()
    if state_filter.state is None or not state_filter.seen:
        raise _nothing_found(paths, problems)
    if state_filter.state not in state_filter.seen:
        raise InputError(
            f"The block tables and the microdata are of different states: the blocks are of "
            f"{name_states([state_filter.state])}, and the microdata hold {state_filter.where_seen()}. "
            "Give both for one state, or use these households anyway with --borrow-pums."
        )


def _nothing_found(paths: Sequence[Path], problems: Problems) -> InputError:
    return problems.nothing_found(
        f"{_listed(paths)}: no microdata were found. Give the 2010 PUMS, an ACS PUMS or an IPUMS USA CSV."
    )


def _listed(paths: Sequence[Path]) -> str:
    return ", ".join(map(str, paths))
