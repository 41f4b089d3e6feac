import numpy as np
import pytest

from blocksynth.sampler.auto.solver import open_block
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper.search import best_solutions
from blocksynth.sampler.paper.states import households_of
from brute_force import all_solutions, random_problem

pytestmark = pytest.mark.long


def search(types, counts, weights, top_n, **budget):
    type_index = TypeIndex(types, weights)
    block = open_block(type_index, counts)
    best = best_solutions(block, top_n, **budget)
    rows = [type_index.rows.items[households_of(block, state)] for state in best.states]
    x = np.array([np.bincount(row, minlength=len(types)) for row in rows], int).reshape(-1, len(types))
    assert (x @ types == counts).all() and len(np.unique(x, axis=0)) == len(x)
    return x, best.cut_short


@pytest.mark.parametrize("classes", [0, 1, 3])
@pytest.mark.parametrize("seed", range(8))
def test_the_top_n_are_those_of_brute_force(seed, classes):
    types, counts, weights = random_problem(seed, classes, n=14, households=8)
    logs = np.log(weights / weights.sum())
    ranked = np.sort(all_solutions(types, counts) @ logs)[::-1]
    for top_n in (1, 7, len(ranked), len(ranked) + 1):
        x, cut_short = search(types, counts, weights, top_n)
        assert not cut_short
        assert x @ logs == pytest.approx(ranked[:top_n], abs=1e-7)


def test_a_pruned_search_is_right_unless_it_says_that_it_was_cut_short():
    outcomes = set()
    for seed in range(6):
        types, counts, weights = random_problem(seed, 1, n=16, households=9)
        logs = np.log(weights / weights.sum())
        ranked = np.sort(all_solutions(types, counts) @ logs)[::-1]
        for most_nodes in (20, 40, 80, 160, 320):
            x, cut_short = search(types, counts, weights, 20, most_nodes=most_nodes)
            outcomes.add(cut_short)
            assert cut_short or x @ logs == pytest.approx(ranked[:20], abs=1e-7)
    assert outcomes == {False, True}


def test_a_large_search_agrees_with_one_that_lists_far_more():
    types, counts, weights = random_problem(0, 3, n=60, households=40)
    few, many = (search(types, counts, weights, top_n) for top_n in (50, 20_000))
    assert not few[1] and not many[1] and len(many[0]) == 20_000
    assert few[0] @ np.log(weights) == pytest.approx(many[0][:50] @ np.log(weights), abs=1e-7)


@pytest.mark.parametrize("spread", [0, 100, 600])
def test_equal_and_extreme_weights_are_ranked(spread):
    types, counts, _ = random_problem(2, 1, n=12, households=7)
    logs = -spread * np.random.default_rng(0).random(12)
    x, cut_short = search(types, counts, np.exp(logs), 10)
    assert not cut_short
    assert x @ logs == pytest.approx(np.sort(all_solutions(types, counts) @ logs)[::-1][:10], abs=1e-6)


def test_an_infeasible_block_has_no_solutions():
    x, cut_short = search(
        np.array([[1, 0], [1, 2], [1, 4]], np.int32), np.array([4, 7], np.int32), np.ones(3), 5
    )
    assert len(x) == 0 and not cut_short
