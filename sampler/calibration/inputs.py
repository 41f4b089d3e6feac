"""Build calibration's arrays from tables, which come as columns of numbers by name.

The files of `sql/` in the folders `to_sampler` make those tables, and say what each row is.
"""

from collections.abc import Sequence

import numpy as np

from blocksynth._codes import TENURES
from blocksynth.sampler.calibration.age_cells import (
    AGES,
    AgeCells,
    age_cell_of,
    lay_out_age_cells,
    stratum_of,
)
from blocksynth.sampler.calibration.calibrate import Calibrator
from blocksynth.sampler.calibration.candidates import build_candidates
from blocksynth.sampler.calibration.donors import favour_usual_couples, lay_out_donors
from blocksynth.sampler.calibration.lookup import PERSON, build_lookup
from blocksynth.sampler.calibration.published import QUARTERS, Published
from blocksynth.sampler.calibration.quarters import Suitability, rate_suitability
from blocksynth.sampler.calibration.schedule import make_schedule
from blocksynth.sampler.calibration.splits import Residents
from blocksynth.sampler.kernels.type_index import group_choices

Columns = dict[str, np.ndarray]


def build_calibrator(
    *,
    person_categories: Columns,
    people: Columns,
    donors: Columns,
    has_tenure_quotas: bool,
    household_partitions: Sequence[Columns] = (),
    person_partitions: Sequence[Columns] = (),
    flags: Columns | None = None,
    effort: float = 1.0,
) -> Calibrator:
    """`flags` has a column for each flag, and a row for each relationship and age, in that order."""
    ages, cell, suitability = _age_cells(person_categories, people)
    members = np.zeros(len(cell), PERSON)
    members["cell"], members["number"] = cell, people["person_number"]
    for name in ("age", "sex", "relationship", "race", "is_hispanic"):
        members[name] = people[name]
    weights = donors["weight"]
    if ages.free and (household_partitions or person_partitions):
        weights = favour_usual_couples(members, people["donor_id"], weights)
    laid_out = lay_out_donors(ages, members, people["donor_id"], donors["alike"], weights, donors["tenure"])
    is_set = {name: column.reshape(-1, AGES) for name, column in (flags or {}).items() if name != "age"}
    lookup = build_lookup(household_partitions, person_partitions, is_set)
    candidates = build_candidates(ages, lookup, laid_out, has_tenure_quotas)
    return Calibrator(
        ages,
        suitability,
        laid_out,
        lookup,
        candidates,
        make_schedule(ages.free > 0, candidates.usual_cells, effort),
    )


def build_residents(
    person_categories: Columns, household_categories: Columns, people: Columns, gq_vectors: np.ndarray
) -> Residents:
    """`gq_vectors` has what a resident of each person category adds to the controls."""
    ages, _, suitability = _age_cells(person_categories, people)
    vectors, row = np.unique(gq_vectors, axis=0, return_inverse=True)
    cell = age_cell_of(ages, person_categories["race_group"], 0 * row, person_categories["least_age"])
    groups, group_of_category = np.unique(
        np.column_stack([stratum_of(ages, cell), row]), axis=0, return_inverse=True
    )
    first = np.flatnonzero(people["person_number"] == 1)
    group = np.where(
        people["in_group_quarters"][first], group_of_category[people["person_category"][first]], -1
    )
    donors = np.flatnonzero(group >= 0)
    return Residents(
        cells=ages,
        suitability=suitability,
        stratum=groups[:, 0],
        row=groups[:, 1],
        donors=group_choices(group[donors], donors, people["weight"][first[donors]], len(groups)),
        vectors=vectors,
        group_of_donor=group,
        row_of_category=row,
        age_group_of_category=person_categories["age_group"],
        categories=people["person_category"],
        start=np.append(first, len(people["person_category"])),
        first_category=np.array(household_categories["first_category"]),
    )


def published_counts(ages: AgeCells, blocks: int, tables: dict[str, Columns]) -> Published:
    """From a batch's tables `ages` and `quarters` and, if it has them, `tenures` and `calibrated`."""
    by_age, quarters = tables["ages"], tables["quarters"]
    cell = age_cell_of(ages, by_age["race_group"], by_age["sex"], by_age["least_age"])
    by_tenure, calibrated = np.zeros((blocks, len(TENURES)), np.int32), np.zeros((0, 3), np.int32)
    if rows := tables.get("tenures"):
        by_tenure[rows["block"], rows["tenure"]] = rows["amount"]
    if rows := tables.get("calibrated"):
        calibrated = np.column_stack([rows[name].astype(np.int32) for name in ("block", "cell", "amount")])
    columns = [quarters[name] for name in ("block", "gq_type", "sex", "least_age", "most_age", "amount")]
    return Published(
        np.column_stack([by_age["block"], cell, by_age["amount"]])[np.lexsort((cell, by_age["block"]))],
        np.array(np.rec.fromarrays(columns, dtype=QUARTERS), QUARTERS),
        by_tenure,
        calibrated,
    )


def _age_cells(categories: Columns, people: Columns) -> tuple[AgeCells, np.ndarray, Suitability]:
    """The cells of sex by age, each person's cell, and how well each cell suits each type of quarters."""
    race_groups = len(np.unique(categories["race_group"][categories["has_age_table"]]))
    ages = lay_out_age_cells(np.unique(categories["least_age"]), race_groups, people["age"], people["weight"])
    cell, is_real = (
        age_cell_of(ages, people["race_group"], people["sex"], people["age"]),
        people["weight"] > 0,
    )
    weights, is_resident = people["weight"][is_real], people["in_group_quarters"][is_real]
    return ages, cell, rate_suitability(ages, cell[is_real], weights, is_resident)
