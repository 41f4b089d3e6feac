"""The tables, on a block worked by hand and against SF1's identities."""

import polars as pl

from blocksynth.demo import DETAIL_TABLES, PAPER_TABLES, invent_county, tabulate

MORE = ("P8", "P9", "P10", "P12H", "P12I", "P18", "P20", "H7", "H11", "H13")
COUNTS = invent_county(blocks=200, tables=(*PAPER_TABLES, *DETAIL_TABLES, *MORE)).counts


def test_a_block_worked_by_hand():
    columns = ["unit", "in_group_quarters", "relationship", "sex", "age", "race", "is_hispanic"]
    people = [
        ("a", False, "householder", "female", 40, "black", True),
        ("a", False, "child", "male", 17, "white", False),
        ("b", False, "householder", "male", 65, "white", False),
        ("b", False, "unmarried_partner", "female", 18, "asian", False),
        ("c", True, "institutional_gq", "female", 80, "white", False),
    ]
    row = tabulate(pl.DataFrame(people, columns, orient="row").with_columns(geoid=pl.lit("1"))).row(
        0, named=True
    )
    expected = {
        "P3": {1: 5, 2: 3, 3: 1, 5: 1},
        "P5": {1: 5, 2: 4, 3: 3, 6: 1, 10: 1, 12: 1},
        "P11": {1: 4, 2: 1, 3: 3, 4: 3, 5: 2, 8: 1},
        "P16": {1: 4, 2: 1, 3: 3},
        "P25": {1: 2, 2: 1, 4: 1, 6: 1, 7: 1, 9: 1, 10: 1},
        "P28": {1: 2, 2: 1, 3: 1, 9: 1, 11: 1},
        "P42": {1: 1, 2: 1, 5: 1},
        "P43": {1: 1, 33: 1, 54: 1, 55: 1, 58: 1},
        "P16A": {1: 2, 3: 2},
        "P16I": {1: 2, 3: 2},
        "P16B": {1: 2, 2: 1, 3: 1},
        "P16H": {1: 2, 2: 1, 3: 1},
        "P28A": {1: 1, 9: 1, 11: 1},
        "P28I": {1: 1, 9: 1, 11: 1},
        "P28B": {1: 1, 2: 1, 3: 1},
        "P28H": {1: 1, 2: 1, 3: 1},
    }
    cells = {
        f"{table}_{number}": count for table, counts in expected.items() for number, count in counts.items()
    }
    assert {name: value for name, value in row.items() if value} == {"geoid": "1", **cells}


def total(table, *numbers):
    return sum(COUNTS[f"{table}_{number}"] for number in numbers)


def test_totals_are_the_sums_of_their_parts():
    parts = {
        "P3": {1: range(2, 9)},
        "P5": {1: (2, 10), 2: range(3, 10), 10: range(11, 18)},
        "P11": {1: (2, 3), 3: (4, 11), 4: range(5, 11), 11: (12, 28, 49, 65, 72), 12: range(13, 28)},
        "P16": {1: (2, 3)},
        "P25": {1: (2, 7), 2: (3, 4), 4: (5, 6), 7: (8, 9), 9: (10, 11)},
        "P28": {1: (2, 9), 2: range(3, 9), 9: range(10, 17)},
        "P42": {1: (2, 7), 2: range(3, 7), 7: range(8, 11)},
        "P12": {1: (2, 26), 2: range(3, 26), 26: range(27, 50)},
        "P18": {1: (2, 7), 2: (3, 4), 4: (5, 6), 7: (8, 9)},
        "P20": {1: (2, 26), 2: (3, 17), 3: (4, 8), 4: (5, 6, 7), 13: (14, 15, 16), 26: (28, 30, 31, 33, 34)},
        "H3": {1: (2, 3)},
        "H4": {1: (2, 3, 4)},
        "H11": {1: (2, 3, 4)},
        "P43": {1: (2, 33), 2: (3, 13, 23), 33: (34, 44, 54)},
    }
    for table, sums in parts.items():
        for whole, numbers in sums.items():
            assert (total(table, whole) == total(table, *numbers)).all(), (table, whole)


def test_tables_agree_with_one_another():
    pairs = [
        (total("P3", 1), total("P16", 1) + total("P42", 1)),
        (total("P25", 3, 8), total("P28", 10)),
        (total("P12", 3, 4, 5, 6, 27, 28, 29, 30), total("P8", 1) - total("P10", 1)),
        (total("P12H", 1), total("P5", 10)),
        (total("P12I", 1), total("P5", 3)),
        (total("P9", 11), total("P5", 9)),
        (total("H7", 10), total("P28H", 1)),
        (total("H13", 3), total("P28", 3, 11)),
        (total("P25", 5, 10), total("P28", 2)),
        (total("P11", 1), total("P16", 3) + total("P43", 13, 23, 44, 54)),
        *((total("P3", k), total("P5", k + 1, k + 9)) for k in range(2, 9)),
        *((total("P42", k + 1), total("P43", *(b + k for b in (3, 13, 23, 34, 44, 54)))) for k in range(10)),
    ]
    for table, size in (("P16", 3), ("P28", 16)):
        pairs += [
            (total(table, k), sum(total(table + race, k) for race in "ABCDEFG")) for k in range(1, size + 1)
        ]
    for left, right in pairs:
        assert left.to_list() == right.to_list()
