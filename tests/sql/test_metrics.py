"""The metric views, against a case worked by hand. Every block has one solution, so the draws are known.

Profile        PUMS   drawn   of which in exact blocks without group quarters
W     (1N)      2/8    1/10    1/8
B     (1N)      1/8    3/10    3/8
Wh    (1H)      1/8    1/10    1/8
W W   (2)       3/8    2/10    1/8
W B   (2)       1/8    2/10    2/8
A A   (2)        0     1/10     0
"""

import pytest

from handmade import handmade
from support import drawn_rows, query

PUMS = ["W40", "W41", "B42", "W43h", "W44 W45", "W46 W47", "~W48 W49", "W50 B51", "@W80"]
BLOCKS = [
    ["W40", "B41"],
    ["B42", "B43"],
    ["W44h"],
    ["W45 W46"],
    ["W47 B48"],
    ["W49 B50"],
    ["A51 A52"],
    ["W53 W54", "@W80"],
]
P = [2 / 8, 1 / 8, 1 / 8, 3 / 8, 1 / 8, 0]
Q = [1 / 10, 3 / 10, 1 / 10, 2 / 10, 2 / 10, 1 / 10]
# The classes 1N, 1H and 2 have 4/10, 1/10 and 5/10 of the households drawn.
P_ADJUSTED = [4 / 15, 2 / 15, 1 / 10, 3 / 8, 1 / 8, 0]
Q_EXACT = [1 / 8, 3 / 8, 1 / 8, 1 / 8, 2 / 8, 0]
Q_BY_BLOCK = [1 / 16, 3 / 16, 1 / 8, 2 / 8, 2 / 8, 1 / 8]


def distance(a, b):
    return sum(abs(x - y) for x, y in zip(a, b, strict=True)) / 2


def d_lambda(smoothing, boost=1):
    """By type: the two kinds of W W share a profile, so they share its factor."""
    factors = [(p + smoothing) / (q + smoothing) for p, q in zip(P, Q, strict=True)]
    weights = [2 * factors[0], factors[1], factors[2], 2 * factors[3], factors[3], boost * factors[4]]
    return sorted(weight / sum(weights) for weight in weights)


@pytest.fixture(scope="module")
def worked(synthesize, tmp_path_factory):
    village = handmade(tmp_path_factory.mktemp("worked"), PUMS, BLOCKS)
    warehouse = village.sf1.with_name("w.duckdb")
    synthesize(village.sf1, village.pums, warehouse=warehouse, reweight=0.1, multiracial_boost=2)
    synthesize(village.sf1, village.pums, warehouse=warehouse, replicates=2)
    return warehouse


def test_tvd(worked):
    expected = (0.35, 0.175 + 1 / 6, distance(P_ADJUSTED, Q_EXACT), distance(P, Q_BY_BLOCK))
    assert (distance(P, Q), distance(P_ADJUSTED, Q)) == pytest.approx(expected[:2])
    for view, rows in (("tvd", 2), ("first_pass.tvd", 1)):
        found = query(
            worked,
            f"select unadjusted, adjusted, adjusted_exact_blocks, unadjusted_block_average from {view}",
        )
        assert found == [pytest.approx(expected)] * rows


def test_multiracial_rates(worked):
    assert (
        query(worked, "select pums, synthetic from multiracial_rates") == [pytest.approx((1 / 8, 2 / 10))] * 2
    )


def test_the_most_over_and_under_drawn_types(worked):
    shares = query(worked, "select white, black, excess from type_shares order by excess")
    assert (shares[0], shares[-1]) == (pytest.approx((2, 0, -0.175)), pytest.approx((0, 1, 0.175)))


@pytest.mark.parametrize(("run_id", "smoothing", "boost"), [(1, 0.1, 2), (2, 0.00001, 1)])
def test_reweighted_distribution(worked, run_id, smoothing, boost):
    rows = query(
        worked,
        "select reweighted_probability, smoothing from all_runs.reweighted_distribution"
        " where run_id = ? order by 1",
        run_id,
    )
    assert [row[0] for row in rows] == pytest.approx(d_lambda(smoothing, boost))
    assert {row[1] for row in rows} == {smoothing}


def test_spread_across_replicates(published):
    (direct,) = query(published, "select 3, avg(adjusted), stddev_samp(adjusted) from tvd")
    spread = query(
        published, "select replicates, mean, sd from replicate_spread where figure = 'tvd_adjusted'"
    )
    assert spread == [pytest.approx(direct)] and direct[2] > 0


def test_the_second_pass_draws_by_the_reweighted_distribution(synthesize, tmp_path):
    """Each block is W W + B B, or W B + B W. The PUMS makes the first four times as likely."""
    pums = ["W40 W41", "B42 B43"] * 2 + ["W44 B45", "B46 W47"]
    village = handmade(tmp_path, pums, [["W40 W41", "B42 B43"]] * 900)
    warehouse = tmp_path / "w.duckdb"
    synthesize(village.sf1, village.pums, warehouse=warehouse, reweight=0.001, replicates=4)
    ((mixed, unmixed),) = query(
        warehouse,
        "select product(reweighted_probability) filter (is_multiracial),"
        " product(reweighted_probability) filter (not is_multiracial)"
        " from reweighted_distribution join household_types using (type_id)",
    )
    assert query(warehouse, "select synthetic from first_pass.multiracial_rates") == [
        (pytest.approx(0.2, abs=0.04),)
    ]
    assert mixed / (mixed + unmixed) > 0.35
    second = query(warehouse, "select avg(synthetic) from multiracial_rates")
    assert second == [(pytest.approx(mixed / (mixed + unmixed), abs=0.03),)]


def test_a_county_is_reweighted_from_the_whole_state(synthesize, town, tmp_path):
    for name, county in (("state", None), ("county", "003")):
        synthesize(town.sf1, town.pums, warehouse=tmp_path / f"{name}.duckdb", reweight=0.001, county=county)
    assert drawn_rows(tmp_path / "county.duckdb") == drawn_rows(tmp_path / "state.duckdb", "county = '003'")


def test_a_size_class_that_the_pums_lacks_counts_in_full(synthesize, tmp_path):
    village = handmade(tmp_path, ["W40", "W41 W42"], [["W40"], ["W41 W42 W43"]])
    synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb")
    assert query(tmp_path / "w.duckdb", "select adjusted from tvd") == [(pytest.approx(0.5),)]
