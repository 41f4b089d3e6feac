import csv
import io
import json

import pytest

from blocksynth.warehouse.exports.printing import TABLE_ROWS, result_text
from blocksynth.warehouse.statements import connect, literal


def printed(query, style):
    with connect() as db:
        return "".join(result_text(db, query, style))


def csv_rows(query):
    return list(csv.reader(io.StringIO(printed(query, "csv"), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "\rx", "-1\n=2"])
def test_csv_keeps_a_formula_as_text(text):
    assert csv_rows(f'select {literal(text)} as "=head"') == [["'=head"], ["'" + text]]


@pytest.mark.parametrize("text", ["001", "Miami-Dade", "-75.6", 'Doña "Ana",\nNM', "O'Brien", ""])
def test_csv_leaves_other_text_alone(text):
    assert csv_rows(f'select {literal(text)} as "^.*$", -1e-9 as n') == [["^.*$", "n"], [text, "-1e-09"]]


def test_long_results_are_whole_and_in_order():
    query = "select i from range(140000) as t (i) order by i desc"
    expected = list(range(140_000))[::-1]
    assert [int(i) for (i,) in csv_rows(query)[1:]] == expected
    assert [row["i"] for row in json.loads(printed(query, "json"))] == expected


def test_json_keeps_types_and_repeated_names():
    query = """select '001' as a, 2 as a, 'nan'::double as "it's", [1] as list, true as yes, '=1' as name"""
    assert json.loads(printed(query, "json")) == [
        {"a": "001", "a_1": 2, "it's": None, "list": [1], "yes": True, "name": "=1"}
    ]


@pytest.mark.parametrize(("style", "text"), [("csv", "n\n"), ("json", "[]\n"), ("table", "n\n-\n")])
def test_an_empty_result(style, text):
    assert printed("select 1 as n where false", style) == text


def test_a_table_is_aligned_and_spells_out_control_characters():
    query = "from (values ('001', 1 / 3), (chr(27) || '[2J', 1234567.89), (null, null)) as t (code, share)"
    assert printed(query, "table").splitlines() == [
        "code         share",
        "-------  ---------",
        "001       0.333333",
        r"\x1b[2J  1234567.9",
        "NULL          NULL",
    ]


def test_only_a_long_table_is_cut_and_it_says_so():
    whole = printed(f"from range({TABLE_ROWS})", "table").splitlines()
    cut = printed("from range(10_000_000_000)", "table").splitlines()
    assert cut[:-1] == whole
    assert f"only the first {TABLE_ROWS} rows" in cut[-1]
