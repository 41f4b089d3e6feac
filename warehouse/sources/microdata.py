"""Read one state's sample of households from any of the microdata sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse.sources.choice import StateChoice
from blocksynth.warehouse.sources.findings import Findings
from blocksynth.warehouse.sources.person_sheets import person_sheet_states, read_person_sheet
from blocksynth.warehouse.sources.pums_text import pums_text_states, read_pums_text
from blocksynth.warehouse.sources.recognise import Recognised, Subject, recognise_all
from blocksynth.warehouse.sources.sheets import Sheet
from blocksynth.warehouse.sources.states import name_states
from blocksynth.warehouse.sources.surveys import DECENNIAL, survey_of
from blocksynth.warehouse.sources.units import Units


@dataclass(frozen=True)
class Microdata:
    state: str
    # One row a person, by unit with the householder first: unit, person_number, weight, in_group_quarters,
    # relationship, sex, age, race, is_hispanic. A unit is a household or one resident of group quarters.
    persons: pl.DataFrame
    notes: tuple[str, ...]


def read_microdata(paths: Sequence[Path], *, state: str | None) -> Microdata:
    """Read the state's people, or with `state` None those of the files' one state.

    Raises InputError with every problem found.
    """
    findings, choice = Findings(), StateChoice(state)
    units, surveys = Units(findings), {}
    for file in _microdata_files(paths, findings):
        before = units.batches()
        with findings.reading(file.source):
            if isinstance(file, Sheet):
                read_person_sheet(file, choice, units)
            else:
                read_pums_text(file.source, choice, units)
        if units.batches() > before:
            surveys[(survey_of(file) if isinstance(file, Sheet) else DECENNIAL).name] = file.source
    if len(surveys) > 1:
        found = "; ".join(f"{name} in {source}" for name, source in surveys.items())
        findings.add(f"The microdata mix sources with unlike weights: {found}. Give one of them.")
    chosen = _chosen_state(paths, choice, findings)
    if not units.has_people():
        raise InputError(
            f"{_listed(paths)}: has housing records but no people. Add the ACS person file, "
            "or download the PUMS again."
        )
    persons = units.persons()
    if persons["in_group_quarters"].all():
        raise InputError(f"{_listed(paths)}: has no households with a weight above 0. Give the whole sample.")
    return Microdata(chosen, persons, findings.all_notes())


def microdata_states(paths: Sequence[Path]) -> set[str]:
    """The FIPS codes of the states that the files hold. A table with no state column adds none."""
    findings, choice = Findings(), StateChoice(None)
    for file in _microdata_files(paths, findings):
        with findings.reading(file.source):
            if isinstance(file, Sheet):
                person_sheet_states(file, choice, findings)
            else:
                pums_text_states(file.source, choice, findings)
    findings.stop_if_any()
    return set(choice.seen)


def _microdata_files(paths: Sequence[Path], findings: Findings) -> list[Recognised]:
    if files := recognise_all(paths, Subject.MICRODATA, findings):
        return files
    findings.stop_if_any()
    raise _nothing_found(paths, findings)


def _chosen_state(paths: Sequence[Path], choice: StateChoice, findings: Findings) -> str:
    if choice.asked is None and len(choice.seen) > 1:
        findings.add(f"The microdata are of different states: {choice.where_seen()}. Pick one with --state.")
    findings.stop_if_any()
    if choice.state is None or not choice.seen:
        raise _nothing_found(paths, findings)
    if choice.state not in choice.seen:
        raise InputError(
            f"The block tables and the microdata are of different states: the blocks are of "
            f"{name_states([choice.state])}, and the microdata hold {choice.where_seen()}. "
            "Give both for one state."
        )
    return choice.state


def _nothing_found(paths: Sequence[Path], findings: Findings) -> InputError:
    return findings.nothing_found(
        f"{_listed(paths)}: no microdata were found. Give the 2010 PUMS, an ACS PUMS or an IPUMS USA CSV."
    )


def _listed(paths: Sequence[Path]) -> str:
    return ", ".join(map(str, paths))
