"""Build calibration's arrays from tables, which come as columns of numbers by name."""

import numpy as np

from blocksynth._codes import TENURES
from blocksynth.sampler.fitting.cells import Cells, cell_of, lay_out_cells, stratum_of
from blocksynth.sampler.fitting.donors import People, lay_out_donors
from blocksynth.sampler.fitting.fit import Fitter
from blocksynth.sampler.fitting.quarters import Suits, rate_cells
from blocksynth.sampler.fitting.splits import Residents
from blocksynth.sampler.fitting.tables import QUARTERS, Tables
from blocksynth.sampler.kernels.type_index import group_choices

Columns = dict[str, np.ndarray]


def build_calibrator(*, person_categories: Columns, people: Columns, donors: Columns) -> Fitter:
    cells, cell, suits = _age_cells(person_categories, people)
    members = People(people["donor_id"], people["person_number"], cell, people["age"], people["relationship"])
    return Fitter(
        cells, suits, lay_out_donors(cells, members, donors["alike"], donors["weight"], donors["tenure"])
    )


def build_residents(
    person_categories: Columns, household_categories: Columns, people: Columns, gq_vectors: np.ndarray
) -> Residents:
    """`gq_vectors` has what a resident of each person category adds to the controls."""
    cells, _, suits = _age_cells(person_categories, people)
    hub_vectors, hub = np.unique(gq_vectors, axis=0, return_inverse=True)
    stratum = stratum_of(
        cells, cell_of(cells, person_categories["race_group"], 0 * hub, person_categories["least_age"])
    )
    groups, group_of_kind = np.unique(np.column_stack([stratum, hub]), axis=0, return_inverse=True)
    first = np.flatnonzero(people["person_number"] == 1)
    group = np.where(people["in_group_quarters"][first], group_of_kind[people["person_category"][first]], -1)
    donors = np.flatnonzero(group >= 0)
    return Residents(
        cells,
        suits,
        groups[:, 0],
        groups[:, 1],
        group_choices(group[donors], donors, people["weight"][first[donors]], len(groups)),
        hub_vectors,
        group,
        hub,
        person_categories["age_group"],
        people["person_category"],
        np.append(first, len(people["person_category"])),
        np.array(household_categories["first_category"]),
    )


def block_tables(cells: Cells, blocks: int, tables: dict[str, Columns]) -> Tables:
    ages, quarters = tables["ages"], tables["quarters"]
    cell = cell_of(cells, ages["race_group"], ages["sex"], ages["least_age"])
    by_age = np.column_stack([ages["block"], cell, ages["amount"]])[np.lexsort((cell, ages["block"]))]
    by_tenure = np.zeros((blocks, len(TENURES)), np.int32)
    if tenures := tables.get("tenures"):
        by_tenure[tenures["block"], tenures["tenure"]] = tenures["amount"]
    columns = [quarters[name] for name in ("block", "gq_type", "sex", "least_age", "most_age", "amount")]
    return Tables(by_age, np.array(np.rec.fromarrays(columns, dtype=QUARTERS), QUARTERS), by_tenure)


def _age_cells(categories: Columns, people: Columns) -> tuple[Cells, np.ndarray, Suits]:
    race_groups = len(np.unique(categories["race_group"][categories["has_age_table"]]))
    cells = lay_out_cells(np.unique(categories["least_age"]), race_groups, people["age"], people["weight"])
    cell, is_real = cell_of(cells, people["race_group"], people["sex"], people["age"]), people["weight"] > 0
    return (
        cells,
        cell,
        rate_cells(cells, cell[is_real], people["weight"][is_real], people["in_group_quarters"][is_real]),
    )
