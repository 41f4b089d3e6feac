"""Controls and cross-checks, derived from the catalogue, against tables that were counted without it."""

import functools
import random

import duckdb
import numpy as np
import pytest

from blocksynth import InputError, UsageError, demo
from blocksynth._codes import RELATIVES
from blocksynth.warehouse.catalogue.controls import paper_controls
from blocksynth.warehouse.catalogue.known_counts import KnownCounts, cells_of
from blocksynth.warehouse.catalogue.plan import make_plan
from blocksynth.warehouse.catalogue.selection import PAPER_TABLES, Selection
from blocksynth.warehouse.catalogue.tables import PRODUCTS, TABLES

NOT_THE_PAPERS = [name for name in TABLES if name not in PAPER_TABLES or name == "P5"]
RACES_BY_AGE = [f"P12{letter}" for letter in "ABCDEFG"]


@functools.cache
def county():
    return demo.invent_county(5, blocks=150, pums_households=50, tables=tuple(TABLES))


def cells(*tables, product="sf1"):
    return [cell for name in tables for cell in PRODUCTS[product][name].known]


def plan_of(present, product="sf1", **selection):
    return make_plan(Selection(**selection), product, frozenset(present), "tables.csv")


def value(total, counts):
    return sum((times * counts[name] for name, times in total.terms), np.zeros(len(counts["P5_1"]), int))


def broken(plan, counts):
    compare = {"=": np.equal, "<=": np.less_equal}
    return [
        str(i)
        for i in plan.identities
        if not compare[i.relation](value(i.left, counts), value(i.right, counts)).all()
    ]


@pytest.fixture(scope="module")
def counts():
    return {column.name: column.to_numpy() for column in county().counts.drop("geoid")}


def some_cells(seed):
    """Whole tables, parts of tables, and a count of people."""
    choose = random.Random(seed)
    tables = [choose.sample(cells(name), len(cells(name))) for name in choose.sample(NOT_THE_PAPERS, 9)]
    return ["P1_1", *(cell for table in tables for cell in table[: choose.choice([2, 6, 99])])]


SELECTIONS = {"all": cells(*TABLES), "not the paper's": cells(*NOT_THE_PAPERS)} | {
    s: some_cells(s) for s in range(8)
}


@pytest.mark.parametrize("which", SELECTIONS)
def test_true_tables_pass_every_cross_check(which, counts):
    assert broken(plan_of(SELECTIONS[which]), counts) == []


@pytest.mark.parametrize("which", SELECTIONS)
def test_each_control_counts_whom_its_cells_count(which, counts):
    controls = [control for control in plan_of(SELECTIONS[which]).controls if control.cells]
    persons = county().persons.to_arrow()  # noqa: F841
    described = """
        select *, age >= 18 as is_adult, age >= 65 as is_senior,
            relationship = 'householder' as is_householder,
            least(count(*) over home, 7) as size, bool_or(age >= 65) over home as has_senior,
            bool_or(age < 18) over home as has_child,
            bool_or(list_contains($relatives, relationship)) over home as is_family,
            max(if(is_householder, race, '')) over home as householder_race,
            bool_or(is_householder and is_hispanic) over home as householder_hispanic
        from persons window home as (partition by geoid, unit)"""
    tallies = ", ".join(f"count(*) filter ({control.predicate})" for control in controls)
    found = duckdb.sql(
        f"select {tallies} from ({described}) group by geoid order by geoid",
        params={"relatives": list(RELATIVES)},
    ).fetchall()
    for control, column in zip(controls, np.array(found).T, strict=True):
        assert (value(control.cells, counts)[counts["P5_1"] > 0] == column).all(), control.name


@pytest.mark.parametrize("which", list(SELECTIONS)[1:])
def test_the_controls_imply_every_cell_that_the_draw_can_match(which):
    present = frozenset(SELECTIONS[which])
    matched = KnownCounts([control for control in plan_of(present).controls if control.cells])
    for table in TABLES.values():
        for cell in cells_of(table, present):
            if not any(
                word in cell.condition for word in ("sex", "age", "gq_type", "instit", "tenure", "vacant")
            ):
                assert matched.number_of(cell.predicate), cell.name


def test_any_one_wrong_cell_breaks_an_equation():
    equations = [i for i in plan_of(cells(*TABLES)).identities if i.relation == "="]
    assert {name for i in equations for name in (i.left - i.right).names} == set(cells(*TABLES))


@pytest.mark.parametrize(
    ("tables", "identity"),
    [
        (["P5", "H7"], "H7_4 <= P5_4"),
        (["P1", "H10", "P42"], "P1_1 = H10_1 + P42_1"),
        (["P1", "P12", "P43"], "P43_23 <= P12_20 + P12_21 + P12_22 + P12_23 + P12_24 + P12_25"),
        (["P1", "P16", "P20"], "P20_2 <= P16_2"),
        (["P1", "P16", "P25"], "P25_2 <= P16_3"),
        (
            ["P1", "H13", "H10"],
            "H13_2 + 2 * H13_3 + 3 * H13_4 + 4 * H13_5 + 5 * H13_6 + 6 * H13_7 + 7 * H13_8 <= H10_1",
        ),
        (PAPER_TABLES, "P28A_1 <= P5_3 + P5_11"),
        (PAPER_TABLES, "P28H_1 <= P5_10"),
    ],
)
def test_cross_checks_follow_from_the_tables_present(tables, identity):
    assert identity in map(str, plan_of(cells(*tables)).identities)


def test_the_papers_tables_keep_their_controls_whatever_else_is_there():
    everything = cells(*TABLES)
    assert plan_of(cells(*PAPER_TABLES, "H7", "P20", "P11")).controls == paper_controls([])
    assert plan_of(everything, ignored=("P12",), further=("P11",)).controls == paper_controls(["P43", "P11"])
    papers = plan_of(everything, is_paper_method=True, further=("P25",))
    assert (papers.controls, papers.quotas.cells) == (paper_controls(["P43", "P25"]), [])
    added = plan_of(everything).controls[len(paper_controls(["P43"])) :]
    # The seventh race's children follow from the total of adults.
    assert [control.name for control in added] == [f"{table} children" for table in RACES_BY_AGE[:6]]


def test_ignoring_the_papers_tables_matches_the_others():
    plan = plan_of(cells("P5", "P16A", "P28A", "H13"), ignored=("P16", "P28"))
    assert (plan.is_papers, plan.matched) == (False, ["P5", "H13"])
    with pytest.raises(UsageError, match="--method paper needs"):
        plan_of(cells("P5"), ignored=("P16",), is_paper_method=True)


def test_what_is_left_free_is_named():
    plan = plan_of([*cells("P5", *RACES_BY_AGE), "P20_1", "P20_2"])
    assert plan.matched == ["P5", "P12A-G", "part of P20"]
    assert {"household sizes", "the number in group quarters (inferred)", "tenure"} < set(plan.left_free)
    assert not {"race", "the number of households", "sex and age"} & set(plan.left_free)


def test_a_table_by_race_beside_the_whole_makes_a_pool_of_everyone_else():
    quotas = plan_of(cells("P12", "P12B")).quotas
    assert sorted(map(len, quotas.race_groups)) == [2, 12]
    assert {"P12B_3", "P12_3 - P12B_3"} < {str(cell.cells) for cell in quotas.cells}


def test_a_run_needs_a_count_of_people():
    with pytest.raises(InputError, match=r"tables\.csv: no table counts all of a block's people"):
        plan_of(cells("P11", "H13"))


@pytest.mark.parametrize("product", ["pl2020", "dhc"])
def test_in_2020_people_are_never_checked_against_housing(product):
    side = {cell: table.counted for table in PRODUCTS[product].values() for cell in table.known}
    sides = {frozenset(side[n] for n in (i.left - i.right).names) for i in plan_of(side, product).identities}
    assert sides == {frozenset({"people"}), frozenset({"households"})}


@pytest.mark.parametrize(("product", "first", "last"), [("sf1", "P12A", "P12G"), ("dhc", "P12I", "P12V")])
def test_only_the_finest_tables_of_ages_are_worth_a_raw_segment(product, first, last):
    opened = [name for name in Selection().wanted(product, PRODUCTS[product]).optional if "P12" in name]
    assert (opened[0], opened[-1]) == (first, last)


def test_a_table_of_which_only_some_cells_are_exact_is_named_as_matched_in_part():
    plan = plan_of(["P1_1", "P12_1", "P12_2", "P12_26"])
    assert plan.matched == ["P1", "part of P12"]
    plan = plan_of(cells("P1", "H7", product="dhc"), "dhc")
    assert plan.matched == ["P1", "part of H7"]
    for product, tables in PRODUCTS.items():
        plan = plan_of(cells(*tables, product=product), product)
        assert not any(name.startswith("part of P12") for name in plan.matched)
