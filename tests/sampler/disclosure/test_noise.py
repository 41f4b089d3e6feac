"""TopDown's noise and budget, with OpenDP as the oracle."""

import numpy as np
import opendp.prelude as dp
import pytest
from scipy import stats

from blocksynth.sampler.disclosure import budget
from blocksynth.sampler.disclosure.noise import discrete_gaussian, measure
from blocksynth.sampler.kernels.streams import open_stream

dp.enable_features("contrib")
RHO = (542 / 339) ** 2


def oracle(variance):
    integers = dp.vector_domain(dp.atom_domain(T=int)), dp.l2_distance(T=float)
    return dp.m.make_gaussian(*integers, scale=variance**0.5)


def ours(variance, draws):
    stream = open_stream(np.uint64(1), 0)
    return np.array([discrete_gaussian(variance, stream) for _ in range(draws)])


def binned(draws, variance):
    edges = np.unique(np.floor(np.linspace(-2, 2, 12) * variance**0.5)) + 0.5
    return np.bincount(np.searchsorted(edges, draws), minlength=len(edges) + 1)


@pytest.mark.parametrize("variance", [0.3, 10.093, 7963.0])
def test_the_noise_is_opendps(variance):
    """OpenDP takes no seed, so the bound is one that chance passes once in a billion times."""
    theirs = oracle(variance)([0] * 10_000)
    table = [binned(draws, variance) for draws in (theirs, ours(variance, 50_000))]
    assert stats.chi2_contingency(table).pvalue > 1e-9


@pytest.mark.parametrize("variance", [0.3, 3.069, 7963.0])
def test_the_noise_has_the_discrete_gaussians_probabilities(variance):
    support = np.arange(-2000, 2001)
    mass = np.exp(-(support**2) / (2 * variance))
    edges = np.unique(np.floor(np.linspace(-3, 3, 20) * variance**0.5)) + 0.5
    expected = np.bincount(np.searchsorted(edges, support), mass / mass.sum()) * 200_000
    seen = np.bincount(np.searchsorted(edges, ours(variance, 200_000)), minlength=len(expected))
    assert stats.chisquare(seen, expected).pvalue > 0.001


def test_by_opendps_account_the_levels_spend_all_but_the_nations_share():
    variances = np.concatenate([budget.plan_for(level, RHO).variances for level in range(5)])
    assert sum(oracle(v).map(2**0.5) for v in variances) == pytest.approx(RHO * (1 - 104 / 4099))


def test_the_variances_are_those_of_production():
    totals = [budget.plan_for(level, RHO).variances[0] for level in range(1, 5)]
    assert totals == pytest.approx([4.702, 6.110, 3.069, 7963], rel=2e-4)
    assert budget.plan_for(budget.BLOCK, RHO).variances[-1] == pytest.approx(10.093, rel=1e-4)


def test_cells_share_the_noise_of_the_counts_that_they_add_to():
    """The evidence is QᵀWy, so its mean is precision @ truth and its covariance is the precision."""
    plan, cells = budget.plan_for(budget.TRACT, RHO), np.array([0, 1, 14, 21, 42])
    truth = np.zeros((20_000, budget.CELLS))
    truth[:, [0, 14, 28]] = 5, 9, 3  # Cell 28 is not estimated, but adds to counts that are.
    evidence, totals = measure(truth, cells, budget.GROUPS, plan.variances, open_stream(np.uint64(2), 0))
    assert evidence.mean(axis=1) == pytest.approx((plan.precision @ truth[0])[cells], abs=0.02)
    assert np.cov(evidence) == pytest.approx(plan.precision[np.ix_(cells, cells)], abs=0.015)
    assert (totals.mean(), totals.var()) == pytest.approx((17, plan.variances[0]), rel=0.03)
