"""Codes in their printed form, which would otherwise name another block in silence."""

import polars as pl
import pytest

from file_forms import blocks_of, save


def read(tmp_path, **columns):
    frame = pl.DataFrame({"state": "32", "county": "001", "block": "1000", "P001001": 1, **columns})
    return blocks_of(save(tmp_path / "a.csv", frame), required=["P1"])


def tracts(found):
    return found.geography["geoid"].str.slice(5, 6).to_list()


@pytest.mark.parametrize(
    ("written", "codes"),
    [
        (["9501.00"], ["950100"]),
        (["1.01", "9501,02", "9501.1"], ["000101", "950102", "950110"]),
        (["1.100000E+00", "9,501.00", "9.501020E+03"], ["000110", "950100", "950102"]),
        (["0001.00"], ["000100"]),
        (["Census Tract 401"], ["040100"]),
        (["401.0", "402", "9501.02"], ["040100", "040200", "950102"]),
        (["401.0", "950100.0"], ["000401", "950100"]),
        (["401.00", "950100.00"], ["000401", "950100"]),
        (["401.00", "950100"], ["040100", "950100"]),
        (["401", "4e+05", "9501.02"], ["000401", "400000", "950102"]),
    ],
)
def test_tracts(tmp_path, written, codes):
    found = read(tmp_path, tract=written)
    assert (tracts(found), found.notes) == (codes, ())


@pytest.mark.parametrize("columns", [{"tract": "9501.0"}, {"tract": "9501.00", "block": "1000.00"}])
def test_a_tract_that_became_a_float_is_a_code_with_a_note(tmp_path, columns):
    found = read(tmp_path, **columns)
    assert tracts(found) == ["009501"]
    assert "9501 is read as the code 009501" in found.notes[0]


@pytest.mark.parametrize(
    ("tract", "witness", "code"),
    [
        (
            "9501.0",
            {"NAME": "Block 1000, Block Group 1, Census Tract 9501, Churchill County, Nevada"},
            "950100",
        ),
        ("9501", {"GEOID": "320019501001000"}, "950100"),
        ("9501.00", {"NAME": "Block 1000; Block Group 1; Census Tract 95.01; A County; Nevada"}, "009501"),
    ],
)
def test_a_name_or_geoid_settles_the_tract(tmp_path, tract, witness, code):
    found = read(tmp_path, tract=tract, **witness)
    assert (tracts(found), found.notes) == ([code], ())


def test_a_block_without_its_groups_digit(tmp_path):
    found = read(tmp_path, tract="950100", BLKGRP=[0, 2, 3], block=["7", "014", "3001"])
    assert found.geography["geoid"].str.slice(11).to_list() == ["0007", "2014", "3001"]
