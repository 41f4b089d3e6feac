"""Calibration on donors written by hand. A person is written like "F38 spouse", and a cell like "F38"."""

import itertools
from collections import Counter

import numpy as np
import pytest

from blocksynth._codes import GQ_TYPES, RELATIONSHIPS
from blocksynth.sampler.calibration.age_cells import BAND_STARTS, age_cell_of
from blocksynth.sampler.calibration.calibrate import calibrate_blocks
from blocksynth.sampler.calibration.donors import NO_TENURE
from blocksynth.sampler.calibration.inputs import build_calibrator
from blocksynth.sampler.calibration.min_cost_flow import cheapest_flow
from blocksynth.sampler.calibration.published import QUARTERS, Published
from blocksynth.sampler.calibration.quarters import EITHER_SEX
from blocksynth.sampler.kernels.streams import branch_seeds


def parse(person):
    cell, _, role = person.partition(" ")
    return "MF".index(cell[0]), int(cell[1:]), RELATIONSHIPS.index(role or "householder")


def band(sex, age):
    return sex, np.searchsorted(BAND_STARTS, age, "right")


class State:
    """One race group, or none. Donors of one size may stand in for each other, if the quotas allow."""

    def __init__(self, *donors, weights=None, tenures=None, has_ages=True, has_tenure_quotas=False, **tables):
        self.donors = [[parse(person) for person in donor.split(", ")] for donor in donors]
        rows = [(d, n, *person) for d, home in enumerate(self.donors) for n, person in enumerate(home, 1)]
        donor, number, sex, age, relationship = np.array(rows).T
        weights = np.array(weights or [1.0] * len(donors), float)
        in_quarters = relationship >= RELATIONSHIPS.index("institutional_gq")
        people = {
            "donor_id": donor,
            "person_number": number,
            "sex": sex,
            "age": age,
            "relationship": relationship,
        }
        people |= dict.fromkeys(("race_group", "race", "is_hispanic"), 0 * sex)
        self.model = build_calibrator(
            person_categories={
                "race_group": np.zeros(2, int),
                "has_age_table": np.full(2, has_ages),
                "least_age": np.array([0, 18]),
            },
            people=people | {"weight": weights[donor], "in_group_quarters": in_quarters},
            donors={
                "alike": np.bincount(donor) * ~in_quarters[number == 1],
                "weight": weights,
                "tenure": np.array(tenures or [NO_TENURE] * len(donors)),
            },
            has_tenure_quotas=has_tenure_quotas,
            **tables,
        )

    def fit(self, units, cells="", quarters=(), tenures=(0, 0, 0), calibrated=(), draws=1):
        """For each draw of one block, its units as (donor, tenure, type of quarters, people).

        `calibrated` has the published counts of the calibrated cells, from cell 1 on.
        """
        sex, age, _ = np.array([parse(cell) for cell in cells.split()], int).reshape(-1, 3).T
        cell, count = np.unique(age_cell_of(self.model.ages, 0 * sex, sex, age), return_counts=True)
        published = Published(
            np.column_stack([0 * cell, cell, count]),
            np.array([(0, GQ_TYPES.index(kind), *rest) for kind, *rest in quarters], QUARTERS),
            np.array([tenures]),
            np.array([(0, *row) for row in enumerate(calibrated, 1)], int).reshape(-1, 3),
        )
        drawn = np.array([(0, r, donor) for r in range(draws) for donor in units])
        fitted = calibrate_blocks(
            self.model, published, drawn, branch_seeds(np.uint64(1), np.arange(draws))[None]
        )
        people = [list(self.donors[donor]) for donor in fitted.units[:, 2]]
        for unit, number, *person in fitted.changes.tolist():
            people[unit][number - 1] = tuple(person)
        whole = [(*row[2:], members) for row, members in zip(fitted.units.tolist(), people, strict=True)]
        return [whole[r * len(units) : (r + 1) * len(units)] for r in range(draws)]


def test_any_cells_are_met_exactly():
    rng = np.random.default_rng(0)
    adult, child = (lambda *ages: f"{rng.choice(['M', 'F'])}{rng.integers(*ages)}" for _ in range(2))
    sizes = rng.integers(4, size=(60, 2))
    state = State(
        *(
            ", ".join(
                [adult(18, 90)]
                + [f"{adult(18, 90)} sibling" for _ in range(adults)]
                + [f"{child(18)} child" for _ in range(children)]
            )
            for adults, children in sizes
        )
    )
    for homes in (1, 2, 5, 40, 300):
        units = rng.integers(60, size=homes)
        adults, children = sizes[units].sum(axis=0)
        cells = [adult(18, 95) for _ in range(homes + adults)] + [child(18) for _ in range(children)]
        for draw in state.fit(units, " ".join(cells), draws=3):
            drawn = Counter(band(sex, age) for *_, people in draw for sex, age, _ in people)
            assert drawn == Counter(band(*parse(cell)[:2]) for cell in cells)
            assert sorted(tuple(sizes[unit[0]]) for unit in draw) == sorted(map(tuple, sizes[units]))


def test_donors_who_fit_are_chosen_by_weight_and_left_as_they_are():
    misfits = [f"M{age}, F{age} spouse" for age in range(20, 60)]
    state = State("M71, F66 spouse", "F65, M74 spouse", *misfits, weights=[1, 3, *[5] * 40])
    homes = [draw[0] for draw in state.fit([2], "M70 F65", draws=2_000)]
    assert all(people == state.donors[donor] for donor, *_, people in homes)
    assert np.mean([donor == 1 for donor, *_ in homes]) == pytest.approx(0.75, abs=0.04)


def test_a_changed_age_follows_the_microdata_within_its_band():
    state = State("M30", *(f"F50, F{age} parent" for age in (70, 72, 74)), weights=[1, 1, 6, 3])
    ages = Counter(draw[0][3][0][1] for draw in state.fit([0], "M70", draws=3_000))
    assert {age: count / 3_000 for age, count in ages.items()} == pytest.approx(
        {70: 0.1, 72: 0.6, 74: 0.3}, abs=0.03
    )


@pytest.mark.parametrize(
    ("donor", "cells", "relationship"),
    [
        ("M40, F38 spouse", "M45 F45", "spouse"),
        ("M40, F38 spouse", "F40 F35", "sibling"),
        ("M40, M38 spouse", "M45 M45", "spouse"),
        ("M40, M38 spouse", "M40 F35", "sibling"),
        ("M40, F38 unmarried_partner", "F40 F35", "housemate"),
        ("M70, F30 spouse", "M70 F35", "spouse"),
        ("F135, M95 child", "F85 M80", "child"),
        ("F40, M10 child", "F20 M10", "sibling"),
        ("F40, M10 child", "F80 M10", "grandchild"),
    ],
)
def test_a_relationship_stays_true_to_the_new_ages_and_sexes(donor, cells, relationship):
    draws = State(donor, "M20").fit([0], cells, draws=20)
    assert {RELATIONSHIPS[draw[0][3][1][2]] for draw in draws} == {relationship}


def test_someone_alone_is_changed_before_a_couple_is_broken():
    for draw in State("M40, F40 spouse", "F40").fit([0, 1], "M40 M40 F40", draws=50):
        assert sorted(len(people) for *_, people in draw if people[-1] == parse("F40 spouse")) == [2]


def test_tenures_are_met_by_real_donors_where_there_are_any():
    state = State("M40", "F40", "M50, F50 spouse", tenures=[0, 2, 0], has_ages=False, has_tenure_quotas=True)
    for draw in state.fit([0, 0, 0, 2], tenures=(1, 1, 2), draws=30):
        assert sorted(tenure for _, tenure, *_ in draw) == [0, 1, 2, 2]
        assert sum(tenure != [0, 2, 0][donor] for donor, tenure, *_ in draw) == 1
        assert all(people == state.donors[donor] for donor, *_, people in draw)


RESIDENTS = [f"{sex}{age} institutional_gq" for sex in "MF" for age in range(18, 95, 3)]


def test_residents_suit_their_quarters():
    quarters = [("nursing", EITHER_SEX, 0, 999, 2), ("college", EITHER_SEX, 0, 999, 2)]
    for draw in State("M30", *RESIDENTS).fit([0, 1, 2, 3, 4], "F19 M20 F45 F85 M80", quarters, draws=30):
        ages = {
            kind: sorted(unit[3][0][1] for unit in draw if unit[2] == GQ_TYPES.index(kind))
            for kind, *_ in quarters
        }
        assert max(ages["college"]) == 20
        assert min(ages["nursing"]) >= 80
        roles = Counter((kind, RELATIONSHIPS[people[0][2]]) for _, _, kind, people in draw[1:])
        assert roles == {(2, "institutional_gq"): 2, (4, "noninstitutional_gq"): 2}


def test_quarters_by_sex_and_age_are_met_without_a_table_of_ages():
    quarters = [("correctional", 0, 18, 64, 200), ("nursing", 1, 65, 999, 100)]
    state = State(*RESIDENTS, has_ages=False)
    (draw,) = state.fit([0] * 300, quarters=quarters)
    assert Counter((kind, sex, age >= 65) for _, _, kind, [(sex, age, _)] in draw) == {
        (0, 0, False): 200,
        (2, 1, True): 100,
    }
    assert np.mean([people == state.donors[donor] for donor, *_, people in draw]) > 0.95
    assert np.median([people[0][1] for _, _, kind, people in draw if kind == 2]) >= 84


BY_HOUSEHOLDERS_AGE = {"householder_age": np.array([0, 35, 65]), "cell": np.array([1, 2, 3])}
MARRIED_OR_NOT = {"has_spouse": np.array([False, True]), "cell": np.array([2, 1])}
HAS_SPOUSE = {"has_spouse": np.repeat(np.array(RELATIONSHIPS) == "spouse", 256)}


def test_a_calibrated_table_is_met_by_real_donors_in_proportion_to_their_weights():
    state = State(
        "M20",
        "F40",
        "M70",
        "F80",
        weights=[50, 50, 1, 3],
        has_ages=False,
        household_partitions=[BY_HOUSEHOLDERS_AGE],
    )
    draws = state.fit([0, 0, 1, 1, 1], calibrated=(0, 1, 4), draws=500)
    for draw in draws:
        assert sorted(min(donor, 2) for donor, *_ in draw) == [1, 2, 2, 2, 2]
        assert all(people == state.donors[donor] for donor, *_, people in draw)
    seniors = Counter(donor for draw in draws for donor, *_ in draw if donor >= 2)
    assert seniors[3] / seniors.total() == pytest.approx(0.75, abs=0.03)


def test_what_a_calibrated_table_leaves_open_follows_the_weights():
    """Three households, of which one is married. Nothing says how old their householders are."""
    couples = ["M30, F30 spouse", "M70, F70 spouse", "M30, F30 sibling", "M70, F70 sibling"]
    state = State(
        *couples,
        weights=[1, 4, 3, 2],
        has_ages=False,
        household_partitions=[MARRIED_OR_NOT],
        flags=HAS_SPOUSE,
    )
    drawn = Counter(
        donor for draw in state.fit([0, 0, 0], calibrated=(1, 2), draws=2_000) for donor, *_ in draw
    )
    assert [drawn[donor] / 2_000 for donor in range(4)] == pytest.approx([0.2, 0.8, 1.2, 0.8], abs=0.05)


def test_nobody_is_changed_for_a_table_that_no_real_donor_can_meet():
    state = State("M20", "F40", has_ages=False, household_partitions=[BY_HOUSEHOLDERS_AGE])
    for draw in state.fit([0, 0], calibrated=(0, 1, 1), draws=20):
        assert 1 in [donor for donor, *_ in draw]
        assert all(people == state.donors[donor] for donor, *_, people in draw)


def test_people_who_are_changed_for_their_quotas_still_meet_the_calibrated_tables():
    """No donor has any of these ages. The table of householders says who must take which age."""
    state = State("F40, F38 sibling", household_partitions=[BY_HOUSEHOLDERS_AGE])
    for counts, ages in (((0, 2, 0), (35, 64)), ((0, 0, 2), (65, 99))):
        for draw in state.fit([0, 0], "F60 F62 F65 F70", calibrated=counts, draws=20):
            assert all(ages[0] <= people[0][1] <= ages[1] for *_, people in draw)


def test_single_years_are_met_within_the_quotas_bands():
    years = {"age": np.array([0, 1, 2, 3, 4, 5]), "cell": np.array([1, 2, 3, 4, 5, 0])}
    state = State("F30, M2 child", *(f"F50, F{age} child" for age in range(5)), person_partitions=[years])
    for draw in state.fit([0] * 3, "F30 F30 F30 M1 M1 M1", calibrated=(2, 0, 1, 0, 0), draws=20):
        assert sorted(people[1][:2] for *_, people in draw) == [(0, 0), (0, 0), (0, 2)]


def test_households_whose_records_lack_a_tenure_take_the_one_that_the_tables_need():
    by_tenure = {
        "householder_age": np.repeat([0, 65], 2),
        "tenure": np.tile([0, 2], 2),
        "cell": np.arange(1, 5),
    }
    state = State("M30", "F70", has_ages=False, has_tenure_quotas=True, household_partitions=[by_tenure])
    for draw in state.fit([0] * 5, tenures=(2, 0, 3), calibrated=(0, 3, 2, 0), draws=20):
        assert sorted(unit[:2] for unit in draw) == [(0, 2)] * 3 + [(1, 0)] * 2


def test_the_flow_is_the_cheapest_assignment():
    rng = np.random.default_rng(0)
    for costs in rng.integers(-9, 20, size=(20, 5, 5)):
        ends = [(0, 2 + i, 1, 0) for i in range(5)] + [(7 + j, 1, 1, 0) for j in range(5)]
        arcs = np.array(ends + [(2 + i, 7 + j, 9, costs[i, j]) for i in range(5) for j in range(5)])
        best = min(costs[range(5), order].sum() for order in itertools.permutations(range(5)))
        assert cheapest_flow(arcs, 12) @ arcs[:, 3] == best
