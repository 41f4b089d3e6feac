"""`auto`, `exact` and `chain` against π, on problems small enough to enumerate."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from blocksynth.sampler import Infeasible, sample
from blocksynth.sampler.auto import solver
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper.hybrid import draw_paper
from brute_force import all_solutions, assert_drawn_from, log_f, normalised

DRAWS = 1200
GIBBS, SWAPPING = solver.Effort(0, 1, 0), solver.Effort(0, 0, 1)
TWO_ISLANDS = np.array([[3, 0, 0, 1], [0, 3, 0, 1], [0, 0, 3, 1], [1, 1, 1, 1]]), np.array([3, 3, 3, 3])


def pi(types, counts, weights):
    """The solutions that use no type of zero weight, and their probabilities."""
    x = all_solutions(types, counts)
    x = x[~x[:, weights == 0].any(axis=1)]
    return x, normalised(log_f(x[:, weights > 0], weights[weights > 0]))


@st.composite
def problems(draw, shape):
    """Types, counts and weights with at least two solutions that are both likely enough to be seen."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, households = draw(st.integers(4, 8)), draw(st.integers(2, 6))
    types = rng.integers(0, 3, (n, draw(st.integers(1, 2))))
    types[~types.any(axis=1), 0] = 3
    if shape != "uncounted":
        classes = 2 if shape == "classes" else 1
        types = np.column_stack([np.eye(classes, dtype=int)[rng.integers(classes, size=n)], types])
    weights = rng.integers(1, 20, n).astype(float)
    if shape == "repeated":
        types[-2:] = types[0]
    if shape == "zero weights":
        weights[rng.choice(n, 2, replace=False)] = 0
    households = min(households, 3) if shape == "uncounted" else households
    counts = types[rng.choice(np.flatnonzero(weights), households)].sum(axis=0)
    assume((pi(types, counts, weights)[1] > 0.01).sum() > 1)
    return types, counts, weights


def joined_by_small_swaps(x):
    removed = np.maximum(x[:, None] - x[None], 0).sum(axis=2)
    return connected_components(np.maximum(removed, removed.T) <= 3)[0] == 1


@pytest.mark.parametrize("shape", ["classes", "no classes", "uncounted", "repeated", "zero weights"])
@pytest.mark.parametrize("method", ["auto", "exact", "chain"])
@settings(max_examples=10)
@given(data=st.data())
def test_draws_follow_pi(method, shape, data):
    types, counts, weights = data.draw(problems(shape))
    x, probabilities = pi(types, counts, weights)
    assume(method != "chain" or (len(x) < 1500 and joined_by_small_swaps(x)))
    assert_drawn_from(sample(types, counts, weights, DRAWS, seed=1, method=method), x, probabilities)


@pytest.mark.parametrize("shape", ["classes", "no classes", "uncounted"])
@pytest.mark.parametrize(
    "phase", [GIBBS, pytest.param(SWAPPING, marks=pytest.mark.long)], ids=["gibbs", "swapping"]
)
@settings(max_examples=5)
@given(data=st.data())
def test_each_phase_alone_reaches_pi_from_the_least_likely_solution(shape, phase, data):
    """Each is so near π that it could hide a fault in the other."""
    types, counts, weights = data.draw(problems(shape))
    type_index = TypeIndex(types, weights)
    real = np.arange(len(type_index.types.weights)) != type_index.types.blank
    x, probabilities = pi(type_index.types.vectors[real], counts, type_index.types.weights[real])
    assume((probabilities > 0.01).sum() > 1 and joined_by_small_swaps(x))
    start = np.repeat(np.arange(real.sum()), x[probabilities.argmin()])
    ends = solver.chain_from(type_index, counts, start, np.arange(DRAWS, dtype=np.uint64), 1.0, phase)
    assert_drawn_from([np.bincount(end, minlength=real.sum()) for end in ends], x, probabilities)


@pytest.mark.parametrize("method", ["exact", "chain", pytest.param("paper", marks=pytest.mark.long)])
def test_residents_do_not_count_among_households_that_nothing_counts(method):
    # People of two categories, then residents of group quarters.
    types = np.array([[1, 0, 0], [0, 1, 0], [2, 0, 0], [1, 1, 0], [2, 1, 0], [1, 0, 1], [0, 1, 1]])
    counts, weights, apart = np.array([6, 4, 4]), np.array([3.0, 2, 4, 1, 2, 30, 10]), types[:, 2] > 0
    type_index, seeds = TypeIndex(types, weights, apart), np.arange(DRAWS, dtype=np.uint64)
    if method == "paper":
        draws = draw_paper(type_index, counts, seeds, None).households
    else:
        draws = solver.draw_block(type_index, counts, seeds, method)
    drawn = [np.bincount(type_index.rows.items[households], minlength=len(types)) for households in draws]
    x = all_solutions(types, counts)
    logs = log_f(x[:, ~apart], weights[~apart]) + log_f(x[:, apart], weights[apart])
    assert_drawn_from(drawn, x, normalised(logs))
    with pytest.raises(AssertionError):
        assert_drawn_from(drawn, x, normalised(log_f(x, np.where(apart, 1e-6, 1) * weights)))


def test_leaving_out_types_that_do_not_fit_changes_no_weight():
    types, weights = np.array([[1], [2], [9]]), np.array([1.0, 1, 6])
    assert TypeIndex(types[:2], weights[:2], whole=weights.sum()).types.weights.tolist() == [1 / 8, 1 / 8, 1]


def test_chain_enumerates_nothing():
    type_index, seeds = TypeIndex(TWO_ISLANDS[0], np.ones(4)), np.arange(3, dtype=np.uint64)
    _, outcomes = solver.solve_draws(type_index, TWO_ISLANDS[1], seeds, solver._BUDGETS["chain"], effort=1.0)
    assert (outcomes == solver.CHAIN).all()


@pytest.mark.parametrize("method", ["auto", "exact", "chain"])
def test_the_example_that_pair_moves_cannot_cross(method):
    weights = np.array([1.0, 1, 1, 2])
    assert_drawn_from(sample(*TWO_ISLANDS, weights, 4000, seed=2, method=method), *pi(*TWO_ISLANDS, weights))


@pytest.mark.parametrize(("phase", "effort"), [(GIBBS, 10), (SWAPPING, 40)], ids=["gibbs", "swapping"])
def test_each_phase_crosses_a_gap_of_four(phase, effort):
    types = np.column_stack([np.vstack([4 * np.eye(4, dtype=int), np.ones(4, int)]), np.ones(5, int)])
    counts, type_index = np.array([4, 4, 4, 4, 4]), TypeIndex(types, np.array([1.0, 1, 1, 1, 2]))
    x, probabilities = pi(type_index.types.vectors, counts, type_index.types.weights)
    start = np.repeat(np.arange(5), x[0])
    ends = solver.chain_from(type_index, counts, start, np.arange(300, dtype=np.uint64), effort, phase)
    assert_drawn_from([np.bincount(end, minlength=5) for end in ends], x, probabilities)


def test_gibbs_sampling_through_classes_of_many_tiles_follows_pi():
    """Two households out of 60 types each, so that types are weighed and picked across several vectors."""
    people = list(itertools.product(range(10), range(6)))
    types = np.array([[*mark, *row] for mark in ([1, 0], [0, 1]) for row in people])
    counts, weights = np.array([1, 1, 9, 5]), np.random.default_rng(0).uniform(1, 5, len(types))
    x = np.hstack([np.eye(60, dtype=int), np.eye(60, dtype=int)[::-1]])
    type_index, seeds = TypeIndex(types, weights), np.arange(6000, dtype=np.uint64)
    ends = solver.chain_from(type_index, counts, type_index.types_of(np.flatnonzero(x[0])), seeds, 0.1, GIBBS)
    drawn = [np.bincount(type_index.rows.items[end], minlength=len(types)) for end in ends]
    assert_drawn_from(drawn, x, normalised(log_f(x, weights)))


def test_gibbs_sampling_moves_where_every_change_misses_many_counts():
    """Tables that count the same people again would otherwise hold the walk on its first solution."""
    types = np.column_stack([np.ones(4, int), np.repeat(np.arange(4)[:, None], 6, axis=1)])
    counts, type_index = np.array([6, *[9] * 6]), TypeIndex(types, np.array([3.0, 2, 2, 3]))
    x, probabilities = pi(type_index.types.vectors, counts, type_index.types.weights)
    start, seeds = np.repeat(np.arange(4), x[probabilities.argmin()]), np.arange(DRAWS, dtype=np.uint64)
    ends = solver.chain_from(type_index, counts, start, seeds, 1.0, GIBBS)
    assert_drawn_from([np.bincount(end, minlength=4) for end in ends], x, probabilities)


def test_the_goodness_of_fit_test_refuses_a_sampler_without_the_multinomial_coefficient():
    types = np.array([[1, people] for people in range(1, 6)])
    counts, weights = np.array([5, 14]), np.array([5.0, 6, 3, 2, 1])
    x, probabilities = pi(types, counts, weights)
    wrong = np.random.default_rng(0).choice(x, DRAWS, p=normalised(x @ np.log(weights)))
    assert_drawn_from(sample(types, counts, weights, DRAWS, seed=0), x, probabilities)
    with pytest.raises(AssertionError):
        assert_drawn_from(wrong, x, probabilities)


@pytest.mark.parametrize("method", ["exact", "chain"])
def test_a_large_block_far_from_its_prior(method):
    """Untilted, the weights of these solutions would underflow."""
    types, counts, weights = (
        np.array([[1, 0], [1, 1], [1, 2]]),
        np.array([400, 700]),
        np.array([1, 1e-4, 1e-8]),
    )
    empty = np.arange(51)
    x = np.column_stack([empty, 100 - 2 * empty, 300 + empty])
    assert_drawn_from(
        sample(types, counts, weights, 600, seed=3, method=method), x, normalised(log_f(x, weights))
    )


@pytest.mark.parametrize(
    ("method", "sizes", "total"),
    [("auto", [1, 5, 10, 25], 1000), ("chain", [1, 10], 100), ("chain", [2, 9], 200)],
)
def test_many_households_that_nothing_counts(method, sizes, total):
    """No swap trades ten households for one, so here Gibbs sampling must get m right."""
    ways = np.zeros((total + 1, total + 1))  # the chance that m independent households hold n people
    ways[0, 0] = 1
    for m in range(total):
        for size in sizes:
            ways[m + 1, size:] += ways[m, :-size] / len(sizes)
    x = sample(np.array(sizes)[:, None], [total], np.ones(len(sizes)), 300, seed=4, method=method)
    assert_drawn_from(
        x.sum(axis=1)[:, None], np.arange(total + 1)[:, None], ways[:, total] / ways[:, total].sum()
    )


def test_a_direct_draw_in_thousands_of_dimensions():
    types = np.random.default_rng(0).integers(0, 2, (20, 3000))
    x = sample(types, types[:3].sum(axis=0), np.ones(20), seed=0, method="exact")
    assert x.tolist() == [[1] * 3 + [0] * 17]


@pytest.mark.parametrize("method", ["auto", "chain"])
def test_no_solution_in_integers_is_proved(method):
    """Fractions of households would do, so only the dynamic programme or the ILP can tell."""
    with pytest.raises(Infeasible):
        sample([[1, 0], [1, 2], [1, 4]], [9, 13], [1, 1, 1], method=method)


def test_the_ilp_gives_a_solution():
    type_index, counts = (
        TypeIndex(np.array([[1, 1, 0], [1, 0, 1], [1, 2, 1], [1, 3, 3]]), np.ones(4)),
        np.array([6, 9, 7]),
    )
    assert (type_index.types.vectors[solver.solve_by_ilp(type_index, counts)].sum(axis=0) == counts).all()
