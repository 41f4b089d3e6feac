"""The simulated tables of 2020 contradict each other as often as the real ones, and only across the sides."""

import polars as pl
import pytest

from blocksynth.demo import invent_county
from simulated import as_product

COUNTY = invent_county(blocks=1500)
DHC = as_product(COUNTY, "dhc").counts
people, units = pl.col("H8_1"), pl.col("H3_2")


@pytest.mark.parametrize(
    ("which", "among", "share"),
    [
        (units == 0, people > 0, 0.0817),
        (units > people, units > 0, 0.0525),
        (people == 0, units > 0, 0.0259),
        (people > 10 * units, units > 0, 0.0206),
        (pl.col("P10_1") == 0, (people > 0) & (pl.col("P18_1") == 0), 0.0268),
    ],
)
def test_the_bureaus_shares(which, among, share):
    assert DHC.filter(among).select(which.mean()).item() == pytest.approx(share, abs=0.002)


def test_each_side_agrees_with_itself():
    sizes = pl.sum_horizontal(f"H9_{cell}" for cell in range(2, 9))
    agrees = (
        (units == sizes)
        & (units == pl.col("H4_2") + pl.col("H4_3") + pl.col("H4_4"))
        & (pl.col("H1_1") == units + pl.col("H3_3"))
        & ((pl.col("H1_1") > 0) | (people == 0))
        & (pl.col("P1_1") == people + pl.col("P18_1"))
    )
    assert DHC.select(agrees.all()).item()
    assert DHC.filter(people > 0, pl.col("H6_3") > pl.col("P3_3")).height


def test_the_redistricting_file_equals_the_dhc_where_they_overlap():
    redistricting = as_product(COUNTY, "pl2020").counts
    assert redistricting.select("P3_1", "P5_1", "H1_2").rows() == DHC.select("P10_1", "P18_1", "H3_2").rows()


def test_without_a_seed_there_is_no_noise():
    assert as_product(COUNTY, "pl2020", None).counts["H1_2"].equals(COUNTY.counts["P28_1"])
