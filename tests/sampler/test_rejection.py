"""Rejection alone against π: no programme goes before it, and no chain comes after."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from blocksynth.sampler.auto import solver
from blocksynth.sampler.kernels.type_index import TypeIndex
from brute_force import all_solutions, assert_drawn_from, log_f, normalised

TRIALS_ALONE = solver.Budget(0, 0, -1.0, 1000.0, False)


def draw(types, counts, weights, n, budget=TRIALS_ALONE):
    """The outcome of each of n draws, and its copies of each row. The rows must be distinct."""
    type_index, seeds = TypeIndex(types, weights), np.arange(n, dtype=np.uint64)[None]
    draws = solver.draw_blocks(type_index, np.array([counts]), seeds, budget, 1.0)
    rows = type_index.rows.items[draws.households]
    return draws.outcomes[0], np.array([np.bincount(each, minlength=len(types)) for each in rows])


def assert_exact(types, counts, weights, n):
    outcomes, drawn = draw(types, counts, weights, n)
    x = all_solutions(types, counts)
    assert (outcomes == solver.EXACT).all()
    assert_drawn_from(drawn, x, normalised(log_f(x, weights)))


@pytest.mark.parametrize("classes", [1, 2, 4])
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_random_blocks_follow_pi(classes, seed):
    """With four classes most have one or two slots, where Poisson counts are furthest from the truth."""
    rng = np.random.default_rng(seed)
    marks = np.eye(classes, dtype=int)[np.arange(6 + 2 * classes) % classes]
    types = np.unique(np.column_stack([marks, rng.integers(0, 4, (len(marks), 2))]), axis=0)
    weights = rng.integers(1, 20, len(types)).astype(float)
    counts = types[rng.choice(len(types), rng.integers(4, 9))].sum(axis=0)
    assume((normalised(log_f(all_solutions(types, counts), weights)) > 0.01).sum() > 1)
    assert_exact(types, counts, weights, 20_000)


def test_jumps_up_and_down_that_cancel_follow_pi():
    """The modal type is in the middle and the counts are its own, so every other solution mixes both."""
    types = np.array([[1, people, adults] for people, adults in itertools.product((0, 2, 3), (0, 1, 3))])
    weights = np.where((types == [1, 2, 1]).all(axis=1), 6.0, 1.0)
    assert_exact(types, np.array([7, 14, 7]), weights, 100_000)


def test_a_large_block_far_from_its_prior_follows_pi():
    types, weights, empty = np.array([[1, 0], [1, 1], [1, 2]]), np.array([1, 1e-4, 1e-8]), np.arange(51)
    x = np.column_stack([empty, 100 - 2 * empty, 300 + empty])
    outcomes, drawn = draw(types, [400, 700], weights, 20_000)
    assert (outcomes == solver.EXACT).all()
    assert_drawn_from(drawn, x, normalised(log_f(x, weights)))


def test_draws_that_pass_within_a_few_trials_follow_pi_and_the_others_get_a_chain():
    types = np.array([[1, people, adults] for people in range(3) for adults in range(3)])
    counts, weights = np.array([5, 4, 6]), np.arange(1.0, 10)
    outcomes, drawn = draw(types, counts, weights, 20_000, solver.Budget(0, 0, -1.0, 0.005, True))
    x = all_solutions(types, counts)
    assert set(outcomes.tolist()) == {solver.EXACT, solver.CHAIN}
    assert_drawn_from(drawn[outcomes == solver.EXACT], x, normalised(log_f(x, weights)))
    assert (drawn @ types == counts).all()


@pytest.mark.parametrize(
    ("sizes", "counts"),
    [([0, 50, 100], [4, 200]), ([0, 1, 2], [3000, 3000]), ([0, 20, 21], [60, 820])],
    ids=["long jumps", "many jumps", "long totals"],
)
def test_numbers_too_large_for_the_tables_are_left_to_the_chain(sizes, counts):
    types = np.array([[1, size] for size in sizes])
    outcomes, drawn = draw(types, counts, np.ones(3), 3, TRIALS_ALONE._replace(chain=True))
    assert (outcomes == solver.CHAIN).all()
    assert (drawn @ types == counts).all()
