"""Each chain's matrix, against its target and against the steps that its sampler takes."""

import numpy as np
import pytest

from blocksynth.sampler.auto.chain import MOVE_SHARES, run_swaps
from blocksynth.sampler.auto.tilt import fit_tilt
from blocksynth.sampler.kernels.streams import open_stream
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper.reduced import ReducedChain
from blocksynth.sampler.paper.simple import fitting_types, log_gains, walk_simple
from blocksynth.sampler.paper.states import households_of
from blocksynth.sampler.study import auto_matrix as auto
from blocksynth.sampler.study.matrix import normalise
from blocksynth.sampler.study.multisets import TooLarge
from blocksynth.sampler.study.reduced_matrix import reduced_matrix
from blocksynth.sampler.study.selection import list_solutions
from blocksynth.sampler.study.simple_matrix import build_lattice, simple_matrix
from blocksynth.sampler.study.spectrum import find_spectrum
from brute_force import all_solutions, assert_drawn_from, log_f, random_problem, transitions, within_counts

pytestmark = pytest.mark.long


def with_a_forced_class(types, counts, weights):
    types = np.pad(types, [(0, 1), (0, 1)])
    types[-1, -2:] = 1
    return types, np.append(counts, 0) + 2 * types[-1], np.append(weights, 3.0)


PROBLEMS = {
    "no household count": random_problem(1, 0, n=14, households=5),
    "one class": random_problem(1, 1, n=14, households=6),
    "forced households": with_a_forced_class(*random_problem(1, 2, n=24, households=5)),
}


@pytest.fixture(params=PROBLEMS)
def problem(request):
    return PROBLEMS[request.param]


def solutions_of(types, counts, weights):
    """The block, its states, and π by brute force."""
    type_index = TypeIndex(types, weights)
    block, states, _ = list_solutions(type_index, counts, 5000)
    rows = [type_index.rows.items[households_of(block, state)] for state in states]
    x = np.array([np.bincount(row, minlength=len(types)) for row in rows])
    assert len(x) == len(all_solutions(types, counts)) > 5
    return block, states, normalise(log_f(x, weights))


def assert_reversible(matrix, target, least_stay):
    p = transitions(matrix).toarray()
    assert (p >= 0).all() and p.sum(axis=1) == pytest.approx(1) and p.diagonal().min() >= least_stay
    np.testing.assert_allclose(target[:, None] * p, (target[:, None] * p).T, rtol=1e-9)
    return p


def assert_steps_follow(step, states, p, draws):
    """From the state that is most often left, and from a typical one."""
    leaving = np.argsort(p.diagonal())
    stream = open_stream(np.uint64(1), 0)
    for start in (leaving[0], leaving[len(leaving) // 2]):
        assert_drawn_from([step(states[start], stream) for _ in range(draws)], states, p[start])


@pytest.mark.parametrize("gamma", [0.0, 0.8])
def test_the_simple_chain(problem, gamma):
    types, counts, weights = problem
    type_index = TypeIndex(types, weights)
    fitting = fitting_types(type_index, counts)
    lattice = build_lattice(fitting, type_index.slots(counts[None]).sum(), 10**5)
    x = (lattice.states[:, :, None] == np.arange(lattice.types)).sum(axis=1)
    assert len(np.unique(x, axis=0)) == len(x) == len(within_counts(types, counts))
    rows = x @ np.eye(len(types), dtype=int)[type_index.rows.items[fitting.ids]]
    target = normalise(log_f(rows, weights) - gamma * (counts - rows @ types).sum(axis=1))
    p = transitions(simple_matrix(lattice, gamma))
    assert p.min() >= 0 and p.sum(axis=1) == pytest.approx(1) and p.diagonal().min() >= 0.5
    flows = p.multiply(target[:, None]).tocoo()
    np.testing.assert_allclose(flows.data, flows.tocsr()[flows.col, flows.row], rtol=1e-9)

    stream, gains = open_stream(np.uint64(1), 0), log_gains(fitting, gamma)
    for start in (0, len(x) // 10, len(x) // 3):
        ends = np.tile(x[start], (10_000, 1))
        for end in ends:
            walk_simple(fitting.vectors, gains, 1, stream, end, fitting.counts - end @ fitting.vectors)
        assert_drawn_from(ends, x, p[[start]].toarray()[0])


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_reduced_chain(problem, k):
    block, states, target = solutions_of(*problem)
    p = assert_reversible(reduced_matrix(block, states, target, k), target, least_stay=0.5)
    chain = ReducedChain(block, k)
    assert_steps_follow(lambda state, stream: np.sort(chain.run(state, 1, stream)), states, p, 6000)


def test_the_reduced_chain_with_another_target():
    block, states, _ = solutions_of(*PROBLEMS["one class"])

    def log_weight(households):
        return 0.4 * len(set(households.tolist()))

    target = normalise(np.array([log_weight(households_of(block, state)) for state in states]))
    p = assert_reversible(reduced_matrix(block, states, target, 3), target, least_stay=0.5)
    chain = ReducedChain(block, 3, log_weight)
    assert_steps_follow(lambda state, stream: np.sort(chain.run(state, 1, stream)), states, p, 4000)


def test_the_auto_chain(problem):
    block, states, target = solutions_of(*problem)
    matrix, widest = auto.auto_matrix(block, states, target)
    assert widest == len(MOVE_SHARES) + 1
    shares = fit_tilt(block).shares

    def step(state, stream):
        state = state.astype(np.int64)
        run_swaps(block, shares, 1, stream, state)
        return state

    assert_steps_follow(step, states, assert_reversible(matrix, target, least_stay=0.01), 40_000)


def test_leaving_out_wide_moves_only_narrows_the_auto_chains_gap(monkeypatch):
    block, states, target = solutions_of(*PROBLEMS["one class"])
    whole, _ = auto.auto_matrix(block, states, target)
    monkeypatch.setattr(auto, "MOST_ENDS", 60 * len(states))
    part, widest = auto.auto_matrix(block, states, target)
    assert widest == 3 and 0 < find_spectrum(part).gap < find_spectrum(whole).gap
    monkeypatch.setattr(auto, "MOST_ENDS", 10)
    with pytest.raises(TooLarge):
        auto.auto_matrix(block, states, target)
