"""What every method of `sample` promises."""

import subprocess
import sys

import numpy as np
import pytest

from blocksynth.sampler import GaveUp, Infeasible, sample

# Walks far longer than these small problems need, and far shorter than the defaults.
METHODS = {
    "auto": {},
    "exact": {},
    "chain": {},
    "paper": {"top_n": 2, "steps": 300},
    "reduced": {"steps": 300},
    "simple": {"steps": 1000, "gamma": 0.4},
    "rejection": {},
}
DEFAULT = ("auto", "exact", "chain")
# Households, then people of two groups.
TYPES = np.array([[1, 1, 0], [1, 0, 1], [1, 2, 0], [1, 1, 1], [1, 0, 2], [1, 2, 1], [1, 3, 0]])
COUNTS, WEIGHTS = np.array([4, 5, 3]), np.array([5, 3, 4, 2, 2, 1, 1])


# The paper's methods have kernels of their own to compile.
@pytest.fixture(
    params=[pytest.param(name, marks=[pytest.mark.long] if name not in DEFAULT else []) for name in METHODS]
)
def draw(request):
    return lambda *problem, **more: sample(*problem, method=request.param, **METHODS[request.param], **more)


def test_counts_are_met_exactly(draw):
    x = draw(TYPES, COUNTS, WEIGHTS, draws=50, seed=1)
    assert x.shape == (50, 7) and x.dtype.kind == "i" and (x >= 0).all()
    assert (x @ TYPES == COUNTS).all()
    assert len(np.unique(x, axis=0)) > 3


def test_the_seed_decides_the_draws(draw):
    first, again, other = (draw(TYPES, COUNTS, WEIGHTS, draws=30, seed=seed) for seed in (7, 7, 2**64 - 1))
    assert (first == again).all() and (first != other).any()


def test_no_seed_gives_fresh_draws(draw):
    assert (draw(TYPES, COUNTS, WEIGHTS, draws=60) != draw(TYPES, COUNTS, WEIGHTS, draws=60)).any()


def test_asking_for_more_leaves_earlier_draws_unchanged(draw):
    many = draw(TYPES, COUNTS, WEIGHTS, draws=40, seed=3)
    for draws in (0, 1, 9):
        assert np.array_equal(draw(TYPES, COUNTS, WEIGHTS, draws=draws, seed=3), many[:draws])


def test_types_of_zero_weight_are_never_drawn(draw):
    x = draw(TYPES, COUNTS, [5, 3, 0, 2, 2, 1, 0], draws=50, seed=4)
    assert not x[:, [2, 6]].any() and (x @ TYPES == COUNTS).all()


@pytest.mark.parametrize(
    "problem",
    [
        ([[1, 2], [1, 4]], [3, 9], [1, 1]),
        ([[4], [6]], [15], [1, 1]),
        ([[1, 0], [1, 1]], [2, 1], [1, 0]),
        ([[5]], [3], [1]),
    ],
    ids=["parity", "no household count", "needs a type of zero weight", "nothing fits"],
)
def test_no_solution_is_infeasible(draw, problem):
    with pytest.raises(Infeasible):
        draw(*problem, seed=0)


def test_the_papers_first_example_gives_a_third_and_two_thirds(draw):
    x = draw([[1, 0, 2], [1, 1, 1], [1, 2, 0]], [2, 2, 2], [1, 2, 1], draws=2000, seed=5)
    assert set(map(tuple, x.tolist())) == {(1, 0, 1), (0, 2, 0)}
    assert (x[:, 1] == 2).mean() == pytest.approx(2 / 3, abs=0.04)


def test_the_number_of_households_varies_if_nothing_counts_them(draw):
    # f is 1/16 for (4, 0), 3/8 for (2, 1) and 1/4 for (0, 2).
    x = draw([[1], [2]], [4], [1, 1], draws=2000, seed=6)
    assert np.bincount(x[:, 1]) / 2000 == pytest.approx(np.array([1, 6, 4]) / 11, abs=0.04)


def test_equal_types_share_their_households_by_weight(draw):
    x = draw([[1, 1], [1, 2], [1, 1]], [3, 4], [1, 2, 3], draws=1000, seed=8)
    assert x.mean(axis=0) == pytest.approx([0.5, 1, 1.5], abs=0.07)


def test_zero_counts_have_the_empty_solution(draw):
    assert np.array_equal(draw(TYPES, [0, 0, 0], WEIGHTS, draws=2), np.zeros((2, 7)))


def test_no_draws_ask_nothing_of_the_problem(draw):
    assert draw([[2]], [3], [1], draws=0).shape == (0, 1)


def test_a_lone_solution_is_found(draw):
    assert draw([[1, 2], [1, 5]], [2, 4], [9, 1], seed=0).tolist() == [[2, 0]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"types": [1, 2]}, "types must be 2-dimensional"),
        ({"types": [[1, 2], [1]]}, "rectangular"),
        ({"types": [["1", "2"], ["1", "1"]]}, "real numbers"),
        ({"types": np.zeros((0, 2)), "weights": []}, "at least one row"),
        ({"types": [[1, 1], [0, 0]]}, r"types\[1\] is all zero"),
        ({"types": [[1, 1], [1, -2]]}, r"types\[1, 1\] is -2"),
        ({"types": [[1, 1], [1, 2**31]]}, "at most 2,147,483,647"),
        ({"counts": [2, 2.5]}, "whole numbers"),
        ({"counts": [2, 10**30]}, "at most"),
        ({"counts": [2, None]}, "finite"),
        ({"counts": [2]}, "counts has 1 entries"),
        ({"weights": [1]}, "weights has 1 entries"),
        ({"weights": [0, 0]}, "all zero"),
        ({"weights": [1, -1]}, "non-negative"),
        ({"weights": [1, np.nan]}, "finite"),
        ({"weights": [1e300, 1e-300]}, "too wide a range"),
        ({"draws": -1}, "draws must be an integer"),
        ({"draws": 1.5}, "draws must be an integer"),
        ({"seed": -1}, "seed must be an integer"),
        ({"seed": 2**64}, "seed must be an integer"),
        ({"method": "best"}, "method must be one of"),
        ({"k": 3}, "'auto' does not take k"),
        ({"method": "exact", "effort": 2}, "does not take effort"),
        ({"method": "paper", "log_weight": sum}, "does not take log_weight"),
        ({"method": "paper", "top_n": 0}, "top_n must be an integer from 1"),
        ({"method": "reduced", "k": 5}, "k must be an integer from 2 to 4"),
        ({"method": "reduced", "log_weight": 1.0}, "must be a function"),
        ({"method": "simple", "gamma": np.inf}, "gamma must be a finite number"),
        ({"method": "simple", "steps": True}, "steps must be an integer"),
        ({"method": "rejection", "tries": 0}, "tries must be an integer from 1"),
        ({"effort": 0}, "effort must be positive"),
        ({"effort": 1e300}, "at most 1,000,000"),
    ],
)
def test_malformed_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        sample(**{"types": [[1, 1], [1, 2]], "counts": [2, 3], "weights": [1, 1], **change})


def test_a_problem_too_large_to_hold_is_given_up():
    with pytest.raises(GaveUp, match="too many to hold"):
        sample([[1], [2]], [2**31 - 1], [1, 1])


def test_importing_the_sampler_loads_no_kernels():
    code = (
        "import sys, blocksynth.sampler; print([name for name in ('numba', 'scipy') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
