"""The catalogue's cells count what the tabulator counts, and what the Bureau's labels say."""

import csv
import re
from collections import defaultdict

import duckdb
import numpy as np
import polars as pl
import pytest

from blocksynth._codes import GQ_TYPES, RACES, RELATIONSHIPS, RELATIVES, SEXES, TENURES
from blocksynth.demo import invent_county
from blocksynth.demo.tabulation import Tabulator
from blocksynth.warehouse.catalogue.tables import CATALOGUE, UNUSABLE, flags
from simulated import definitions
from support import census_sample

ALL_TABLES = [table for tables in CATALOGUE.values() for table in tables.values()]
# The first table with each layout, which is never a lettered one.
EXAMPLES = list({table.layout: table for table in reversed(ALL_TABLES)}.values())
# The catalogue leaves out the combinations of races, which are the last 62 cells.
COMBINATIONS = {"races_in_detail": 62, "origin_by_races_in_detail": 62}
# The cells that single out some of another cell, and the Bureau's parent of each.
SINGLED_OUT = {("dhc", "P17"): {15: 14, 21: 20}, ("dhc", "P20"): {10: 9, 16: 15}}
UNIVERSES = {"everyone": "true", "households": "not in_group_quarters", "group_quarters": "in_group_quarters"}


def scrambled(persons):
    """The same households with traits drawn at random, and more group quarters, so that no cell is empty."""
    rng = np.random.default_rng(0)

    def any_of(values):
        return pl.Series(values).gather(rng.integers(len(values), size=persons.height))

    household = pl.col("unit").cast(pl.Int64)
    is_first, in_quarters = pl.col("person_number") == 1, pl.col("in_group_quarters") | (household % 6 == 0)
    in_households = RELATIONSHIPS[1:-2]
    relationship = (
        pl.when(in_quarters)
        .then(
            pl.when(pl.col("gq_type").is_in(GQ_TYPES[:4]))
            .then(pl.lit("institutional_gq"))
            .otherwise(pl.lit("noninstitutional_gq"))
        )
        .when(is_first)
        .then(pl.lit("householder"))
        .when(household % 6 == 1)
        .then(any_of([name for name in in_households if name not in RELATIVES]))
        .when(household % 6 <= 3)
        .then(any_of(in_households))
        .otherwise("relationship")
    )
    return persons.with_columns(gq_type=any_of(GQ_TYPES)).with_columns(
        unit=pl.when(in_quarters).then(pl.format("{}/{}", "unit", "person_number")).otherwise("unit"),
        in_group_quarters=in_quarters,
        relationship=relationship,
        gq_type=pl.when(in_quarters).then("gq_type"),
        tenure=pl.when(~in_quarters).then("tenure"),
        age=pl.when(is_first & ~in_quarters)
        .then(any_of(range(15, 100)))
        .otherwise(any_of([*range(100), *[*range(20)] * 4])),
        sex=any_of(SEXES),
        race=any_of(RACES),
        is_hispanic=any_of([False, True]),
    )


@pytest.fixture(scope="module")
def persons():
    return scrambled(invent_county(blocks=60, typical_households=130, tables=["P1"]).persons)


@pytest.fixture(scope="module")
def db(persons):
    """`people` has every column that a cell's condition may name."""
    flagged = ", ".join(f"bool_or({member}) over household as {name}" for name, member in flags().items())
    of_householder = ", ".join(
        f"arg_min({column}, person_number) over household as householder_{column.removeprefix('is_')}"
        for column in ("race", "is_hispanic", "sex", "age")
    )
    with duckdb.connect() as db:
        db.register("persons", persons.to_arrow())
        db.execute(f"""
            create table people as
            select *, age >= 18 as is_adult, age >= 65 as is_senior, false as is_vacant,
                relationship = 'householder' as is_householder,
                relationship = 'institutional_gq' as is_institutional,
                least(count(*) over household, 7) as size, {of_householder}, {flagged}
            from persons window household as (partition by geoid, unit)""")
        yield db


def universe(table):
    return "is_householder" if table.counted == "households" else UNIVERSES[table.universe]


def is_in(table, cell):
    """1 for a person whom the cell counts, and 0 for anyone else."""
    return f"coalesce({universe(table)} and ({cell.condition}), false)::int"


@pytest.mark.parametrize("product", CATALOGUE)
def test_every_cell_counts_what_the_tabulator_counts(db, persons, product):
    assert definitions(product).keys() == CATALOGUE[product].keys()
    counts = Tabulator(persons).count(definitions(product))
    for table in CATALOGUE[product].values():
        assert len(definitions(product)[table.name]) == table.size, table.name
        sums = ", ".join(f"sum({is_in(table, cell)})" for cell in table.all_cells)
        found = db.sql(f"select {sums} from people group by geoid order by geoid").fetchall()
        for cell, column in zip(table.all_cells, zip(*found, strict=True), strict=True):
            expected = sum(counts[f"{table.name}_{number}"] for number in cell.numbers)
            assert list(column) == expected.to_list(), (table.name, cell)


@pytest.mark.parametrize("table", EXAMPLES, ids=lambda table: table.layout)
def test_children_partition_their_parent(db, table):
    by_number, children = {cell.numbers[0]: cell for cell in table.all_cells}, defaultdict(list)
    for cell in table.all_cells:
        children[cell.parent].append(cell)
    without_parent = [cell.numbers[0] for cell in children.pop(None)]
    assert without_parent == [1, *SINGLED_OUT.get((table.product, table.name), ())]
    for parent, parts in children.items():
        is_off = f"{is_in(table, by_number[parent])} != {' + '.join(is_in(table, cell) for cell in parts)}"
        assert db.sql(f"select count(*) from people where {is_off}").fetchall() == [(0,)], parent


def test_every_cell_of_every_table_is_covered_once():
    for table in ALL_TABLES:
        numbers = sorted(number for cell in table.all_cells for number in cell.numbers)
        assert numbers == list(range(1, table.size - COMBINATIONS.get(table.layout, 0) + 1)), table.name


def test_only_the_known_cells_of_a_strict_table_stop_a_run():
    for table in ALL_TABLES:
        stopping = {
            f"{table.name}_{c.numbers[0]}": c.condition for c in table.all_cells if c.on_fault == "stop"
        }
        assert stopping == (table.known if table.on_fault == "stop" else {}), table.name
    assert list(CATALOGUE["sf1"]["H11A"].known) == ["H11A_1"]
    assert list(CATALOGUE["dhc"]["P16"].known) == ["P16_1", "P16_2", "P16_7", "P16_8", "P16_9"]


def test_no_two_tables_share_an_nhgis_code():
    codes = [
        table.nhgis_code for group in (CATALOGUE, UNUSABLE) for p in group for table in group[p].values()
    ]
    assert len(codes) == len(set(codes))


def bureau(product, file):
    text = census_sample(f"data/layouts/{product}-block-{file}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


@pytest.mark.parametrize("product", ["sf1", "dhc"])
def test_every_block_table_is_listed_as_the_bureau_lays_it_out(product):
    rows = bureau(product, "tables")
    assert sorted(row["table"] for row in rows) == sorted([*CATALOGUE[product], *UNUSABLE[product]])
    for row in rows:
        table = (CATALOGUE[product] | UNUSABLE[product])[row["table"]]
        assert (table.size, table.nhgis_code) == (int(row["cells"]), row.get("nhgis", table.nhgis_code))
        if table.name in CATALOGUE[product]:
            assert (table.segment, table.first_field) == (int(row["segment"]), int(row["position"]))


def test_parents_are_the_bureaus():
    """Only the DHC's layout gives parents."""
    parents = {(row["table"], int(row["cell"])): row["parent"] for row in bureau("dhc", "cells")}
    for table in CATALOGUE["dhc"].values():
        for cell in table.all_cells:
            parent = cell.parent or SINGLED_OUT.get(("dhc", table.name), {}).get(cell.numbers[0], "")
            assert parents[table.name, cell.numbers[0]] == str(parent), (table.name, cell)


def ages_named(label):
    """The ages of the person or the householder, where the label is about those."""
    text = label.removeprefix("Householder ")
    if found := re.fullmatch(r"Under (\d+) years?", text):
        return range(int(found[1]))
    if found := re.fullmatch(r"(\d+) years and over", text):
        return range(int(found[1]), 100)
    if found := re.fullmatch(r"(\d+)(?: (?:to|and) (\d+))? years?", text):
        return range(int(found[1]), int(found[2] or found[1]) + 1)
    return None


RACE_WORDS = (
    "white",
    "black",
    "american indian",
    "asian",
    "native hawaiian",
    "some other race",
    "two or more races",
)
VALUES_NAMED = {
    r"^owner.occupied": ("tenure", TENURES[:2]),
    r"^owned with": ("tenure", ["mortgage"]),
    r"^owned free": ("tenure", ["owned"]),
    r"^renter.occupied": ("tenure", ["rented"]),
    r"^(in )?1-person|^(householder )?living alone": ("size", [1]),
    r"2-or-more-person|not living alone": ("size", range(2, 8)),
    **{rf"^{size}-person": ("size", [size]) for size in range(2, 7)},
    r"^7-or-more-person": ("size", [7]),
    **{rf"^{sex}$": ("sex", [sex]) for sex in SEXES},
    **{rf"\b{sex} householder": ("householder_sex", [sex]) for sex in SEXES},
    **{
        rf"^(householder who is )?{words}": ("race", [race])
        for words, race in zip(RACE_WORDS, RACES, strict=True)
    },
    r"^hispanic": ("is_hispanic", [True]),
    r"^not hispanic": ("is_hispanic", [False]),
    r"^(in )?family household": ("is_family", [True]),
    r"^(in )?nonfamily household": ("is_family", [False]),
    r"husband-wife|^married couple": ("has_spouse", [True]),
    r"no (wife|husband|spouse)": ("has_spouse", [False]),
    **{
        rf"with {how_many} people {age} years and over": (flag, [is_present])
        for how_many, is_present in (("one or more", True), ("no", False))
        for age, flag in ((60, "has_person_60_plus"), (65, "has_senior"), (75, "has_person_75_plus"))
    },
    **{
        rf"^{word} {child} children": (f"has_{child}_child", [is_present])
        for word, is_present in (("with", True), ("no", False))
        for child in ("own", "related")
    },
}


@pytest.mark.parametrize("product", ["sf1", "dhc"])
def test_a_cell_counts_only_whom_its_label_names(db, product):
    """Since children partition their parent, each then counts all whom it names."""
    labels = {(row["table"], int(row["cell"])): row["label"] for row in bureau(product, "cells")}
    for table in CATALOGUE[product].values():
        if table.name != table.family:
            assert table.layout == CATALOGUE[product][table.family].layout
            continue
        for cell in table.all_cells:
            label = labels[table.name, cell.numbers[0]]
            named = [values for pattern, values in VALUES_NAMED.items() if re.search(pattern, label.lower())]
            if ages := ages_named(label):
                named.append(("age", ages))
            for column, values in named:
                found = db.sql(
                    f"select distinct {column} from people where {is_in(table, cell)} = 1"
                ).fetchall()
                assert found and {value for (value,) in found} <= set(values), (table.name, label, cell)


@pytest.mark.parametrize("product", ["sf1", "dhc"])
def test_a_lettered_table_counts_the_group_in_its_title(db, product):
    for row in bureau(product, "tables"):
        table = CATALOGUE[product].get(row["table"])
        if table is None or table.name == table.family:
            continue
        group = row["title"].rpartition("(")[2].lower()
        races = [race for words, race in zip(RACE_WORDS, RACES, strict=True) if words in group] or RACES
        origins = [False] if "not hispanic" in group else [True] if "hispanic" in group else [False, True]
        columns = "householder_race, householder_hispanic" if "householder" in group else "race, is_hispanic"
        found = db.sql(f"select distinct {columns} from people where {is_in(table, table.all_cells[0])} = 1")
        assert set(found.fetchall()) == {(race, origin) for race in races for origin in origins}, table.name
