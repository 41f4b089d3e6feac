import numpy as np
import pytest
from scipy import sparse

from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper.simple import fitting_types
from blocksynth.sampler.study import spectrum
from blocksynth.sampler.study.matrix import Matrix
from blocksynth.sampler.study.simple_matrix import build_lattice, simple_matrix
from blocksynth.sampler.study.spectrum import find_spectrum
from brute_force import random_problem, transitions

pytestmark = pytest.mark.long


def simple_chain(seed, gamma):
    types, counts, weights = random_problem(seed, 2, n=10, households=5)
    return simple_matrix(build_lattice(fitting_types(TypeIndex(types, weights), counts), 5, 2000), gamma)


def path(target, flows):
    upper = sparse.diags_array(np.array(flows, float), offsets=1)
    return Matrix(np.array(target), sparse.csr_array(upper + upper.T))


@pytest.mark.parametrize("gamma", [0.0, 1.2, 2.5])
@pytest.mark.parametrize("seed", range(4))
def test_the_gap_is_that_of_a_dense_solver(seed, gamma):
    matrix = simple_chain(seed, gamma)
    p = transitions(matrix).toarray()
    found = find_spectrum(matrix)
    assert found.components == 1 and found.precise
    assert found.gap == pytest.approx(1 - np.linalg.eigvalsh(np.sqrt(p * p.T))[-2], rel=1e-5)


def test_a_tiny_gap_keeps_its_digits():
    # Two halves of probability 1/2 that exchange a flow f have a gap of 4f.
    found = find_spectrum(path([0.25] * 4, [0.1, 1e-18, 0.1]))
    assert found.precise and found.gap == pytest.approx(4e-18, rel=1e-6, abs=0)


def test_an_unlikely_trap_is_not_missed():
    assert find_spectrum(path([0.5, 0.5, 1e-30], [0.1, 1e-36])).gap == pytest.approx(1e-6, rel=1e-6)


def test_stopping_early_is_flagged_and_overstates_the_gap(monkeypatch):
    matrix = simple_chain(0, 0.0)
    gap = find_spectrum(matrix).gap
    monkeypatch.setattr(spectrum, "_MOST_ITERATIONS", 2)
    early = find_spectrum(matrix)
    assert not early.precise and early.gap > gap


def test_the_smallest_chains():
    assert find_spectrum(Matrix(np.ones(1), sparse.csr_array((1, 1)))) == (1, 1.0, True)
    assert find_spectrum(Matrix(np.ones(2) / 2, sparse.csr_array((2, 2)))) == (2, 0.0, True)
    assert find_spectrum(path([0.25, 0.75], [0.075])).gap == pytest.approx(0.3 + 0.1)
