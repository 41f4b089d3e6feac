import numpy as np
import pytest

from blocksynth.sampler import GaveUp, sample
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper import hybrid, reduced
from blocksynth.sampler.paper.hybrid import draw_paper
from blocksynth.sampler.paper.search import best_solutions
from brute_force import all_solutions, assert_drawn_from, log_f, normalised, random_problem

pytestmark = pytest.mark.long

SEEDS = np.arange(5, dtype=np.uint64)
TWO_ISLANDS = np.array([[3, 0, 0, 1], [0, 3, 0, 1], [0, 0, 3, 1], [1, 1, 1, 1]]), [3, 3, 3, 3], [1, 1, 1, 2]


@pytest.mark.parametrize("classes", [0, 1, 2])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "rejection"},
        {"method": "simple", "gamma": 0.5, "steps": 2000},
        {"method": "reduced", "k": 3, "steps": 2000},
        {"method": "reduced", "k": 4, "steps": 2000},
        {"method": "paper"},
        {"method": "paper", "top_n": 2, "steps": 2000},
    ],
    ids=str,
)
def test_draws_follow_pi(options, classes):
    types, counts, weights = random_problem(1, classes, n=14, households=4)
    solutions = all_solutions(types, counts)
    x = sample(types, counts, weights, draws=1500, seed=1, **options)
    assert_drawn_from(x, solutions, normalised(log_f(solutions, weights)))


@pytest.mark.parametrize("options", [{"method": "rejection"}, {"method": "simple", "steps": 5}], ids=str)
def test_a_spent_budget_of_tries_is_reported(options):
    with pytest.raises(GaveUp, match="raise `tries`"):
        sample(*random_problem(0, 3, n=40, households=30), seed=0, tries=10, **options)


def test_the_hybrid_starts_from_pi_among_the_best():
    types, counts, weights = random_problem(1, 1, n=14, households=7)
    solutions = all_solutions(types, counts)
    best = solutions[np.argsort(-solutions @ np.log(weights))[:6]]
    x = sample(types, counts, weights, draws=2000, seed=2, method="paper", top_n=6, steps=0)
    assert_drawn_from(x, best, normalised(log_f(best, weights)))


def test_the_hybrid_runs_the_chain_only_if_there_may_be_more_solutions():
    types, counts, weights = random_problem(1, 1, n=14, households=7)
    type_index, n = TypeIndex(types, weights), len(all_solutions(types, counts))
    assert draw_paper(type_index, counts, SEEDS, None, top_n=n + 1)[1:] == (False, False)
    assert draw_paper(type_index, counts, SEEDS, None, top_n=n, steps=10)[1:] == (True, False)


@pytest.mark.parametrize("classes", [0, 3])
def test_a_search_cut_short_falls_back_on_the_known_solution(monkeypatch, classes):
    types, counts, weights = random_problem(0, classes, n=25, households=12)
    type_index = TypeIndex(types, weights)
    known = draw_paper(type_index, counts, SEEDS, None, steps=10).households[0]
    monkeypatch.setattr(hybrid, "best_solutions", lambda block, top_n: best_solutions(block, top_n, 1))
    still = draw_paper(type_index, counts, SEEDS, known, steps=0)
    assert still.cut_short and still.chained and sorted(still.households[0]) == sorted(known)
    moved = draw_paper(type_index, counts, SEEDS, known, steps=5000).households
    assert all((type_index.types.vectors[households].sum(axis=0) == counts).all() for households in moved)
    assert any(sorted(households) != sorted(known) for households in moved)


def test_the_reduced_chain_starts_from_the_likeliest_solution():
    types, counts, weights = random_problem(1, 1, n=14, households=7)
    solutions = all_solutions(types, counts)
    x = sample(types, counts, weights, method="reduced", steps=0)
    assert (x == solutions[log_f(solutions, weights).argmax()]).all()


def test_pairs_cannot_leave_an_island_but_triples_can():
    for k, reached in ((2, 1), (3, 2)):
        x = sample(*TWO_ISLANDS, draws=50, seed=0, method="reduced", k=k, steps=50)
        assert len(np.unique(x, axis=0)) == reached


def test_the_size_of_the_swap_cache_changes_no_draw(monkeypatch):
    problem, options = random_problem(0, 3, n=40, households=15), {"method": "reduced", "steps": 3000}
    roomy = sample(*problem, draws=5, seed=0, **options)
    monkeypatch.setattr(reduced, "_FIRST_ROOM", 1)
    monkeypatch.setattr(reduced, "_MOST_ROOM", 16)
    assert (sample(*problem, draws=5, seed=0, **options) == roomy).all()


def test_the_reduced_chain_takes_any_target():
    types, counts, weights = random_problem(1, 1, n=14, households=4)
    solutions = all_solutions(types, counts)

    def log_weight(x):
        return -np.inf if (x == solutions[0]).all() else 0.1 * x @ np.arange(14)

    x = sample(
        types, counts, weights, draws=500, seed=3, method="reduced", k=4, steps=24, log_weight=log_weight
    )
    assert_drawn_from(x, solutions, normalised(np.array([log_weight(row) for row in solutions])))


def test_pi_as_a_log_weight_gives_the_same_walk():
    types, counts, weights = problem = random_problem(0, 3, n=30, households=10)
    options = {"draws": 3, "seed": 0, "method": "reduced", "steps": 400, "top_n": 20}
    x = sample(types, counts, weights, **options)
    assert (sample(*problem, log_weight=lambda row: log_f(row, weights), **options) == x).all()


def test_an_unusable_log_weight_is_reported():
    with pytest.raises(ValueError, match="not nan or inf"):
        sample(*TWO_ISLANDS, method="reduced", log_weight=lambda x: np.nan)
    with pytest.raises(GaveUp, match="-inf for all 2 solutions"):
        sample(*TWO_ISLANDS, method="reduced", log_weight=lambda x: -np.inf)
    with pytest.raises(ValueError, match="may be equal"):
        sample([[1], [1]], [2], [1, 1], method="reduced", log_weight=sum)
