import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from blocksynth.sampler.disclosure import budget
from blocksynth.sampler.disclosure.budget import CELLS, COUNTY, QUARTERS, STATE
from blocksynth.sampler.disclosure.least_squares import least_squares
from blocksynth.sampler.disclosure.rounding import round_children
from blocksynth.sampler.disclosure.topdown import Counts, top_down

# Three counties of three tracts of two block groups of ten blocks.
GEOIDS = np.array([int(f"10{c:03}{t:06}{g + 1}{b:03}") for c, t, g, b in np.ndindex(3, 3, 2, 10)])


def invented(seed):
    """Histograms, and which blocks have housing. Some have only group quarters, and some nothing."""
    random = np.random.default_rng(seed)
    rates = random.gamma(0.3, 3, (len(GEOIDS), 1, 1)) * random.gamma(0.3, 2, 28)
    present = random.random((len(GEOIDS), QUARTERS, 1)) < np.array([0.6] + [0.03] * 8)[:, None]
    truth = random.poisson(rates * present).reshape(-1, CELLS) * budget.IS_POSSIBLE
    return truth, random.random(len(GEOIDS)) < 0.2


def protected(truth, has_housing, top=STATE, rho=2.556, seed=0, geoids=GEOIDS):
    where = np.nonzero(truth)
    counts = top_down(geoids, has_housing, Counts(*where, truth[where]), top=top, rho=rho, seed=seed)
    assert (counts.people > 0).all()
    result = np.zeros_like(truth)
    result[counts.blocks, counts.cells] = counts.people
    return result


@pytest.mark.parametrize("rho", [1e-6, 0.01, 2.556])
@pytest.mark.parametrize("top", [STATE, COUNTY])
def test_the_invariants_hold_at_any_budget(top, rho):
    for seed in range(3):
        truth, has_housing = invented(seed)
        result = protected(truth, has_housing, top, rho, seed)
        units = 1 if top == STATE else 3
        assert (result.reshape(units, -1).sum(axis=1) == truth.reshape(units, -1).sum(axis=1)).all()
        before, after = (each.reshape(len(GEOIDS), QUARTERS, -1).any(axis=2) for each in (truth, result))
        assert (before[:, 1:] == after[:, 1:]).all()
        assert not (after[:, 0] & ~before[:, 0] & ~has_housing).any()
        assert (after[:, 0] & ~before[:, 0]).any() or rho < 1, "vacant housing takes people"
        assert not result[:, ~budget.IS_POSSIBLE].any()


def test_error_falls_with_the_budget_to_nothing():
    truth, has_housing = invented(0)
    errors = [
        abs(protected(truth, has_housing, rho=rho) - truth).sum() for rho in (0.1, 2.556, 50, 1e6, 1e12)
    ]
    assert errors[0] > errors[1] > errors[2] > errors[3] == errors[4] == 0


def test_the_seed_decides_the_rows_and_a_county_does_not_depend_on_the_others():
    truth, has_housing = invented(1)
    first = protected(truth, has_housing, COUNTY, seed=2**64 - 1)
    last = slice(120, None)
    assert (
        protected(truth[last], has_housing[last], COUNTY, seed=2**64 - 1, geoids=GEOIDS[last]) == first[last]
    ).all()
    assert (protected(truth, has_housing, COUNTY, seed=1) != first).any()


def test_an_area_without_people_stays_so():
    assert not protected(np.zeros((len(GEOIDS), CELLS), int), np.ones(len(GEOIDS), bool)).any()


@pytest.mark.parametrize("level", [budget.TRACT, budget.BLOCK_GROUP, budget.BLOCK])
def test_least_squares_agrees_with_a_general_solver(level):
    random, cells = np.random.default_rng(level), np.array([0, 1, 7, 14, 15, 21, 42])
    precision = budget.plan_for(level, 2.556).precision[np.ix_(cells, cells)]
    truth = random.poisson(random.gamma(0.5, 10, (7, 4)))
    truth[-1, :2] = 0
    is_open = np.ones((7, 4), bool)
    is_open[-1, :2] = False
    evidence = precision @ (truth + random.normal(0, 4, truth.shape))
    totals = np.zeros(0) if level == budget.BLOCK else truth.sum(axis=0) + np.array([1.5, -0.5, -1, 0])
    margins = np.vstack([np.kron(np.eye(7), np.ones(4)), np.tile(np.eye(4), 7)[: len(totals[1:])]])
    wanted = np.concatenate([truth.sum(axis=1), totals[:-1]])
    best = minimize(
        lambda x: (x.reshape(7, 4) * (precision @ x.reshape(7, 4) / 2 - evidence)).sum(),
        truth.ravel(),
        method="SLSQP",
        bounds=[(0, None if may else 0) for may in is_open.ravel()],
        constraints=LinearConstraint(margins, wanted, wanted),
        options={"ftol": 1e-12, "maxiter": 500},
    )
    found = least_squares(precision, evidence, truth.sum(axis=1), is_open, totals)
    assert found.ravel() == pytest.approx(best.x, abs=0.05)


def test_rounding_keeps_the_parents_cells_and_each_childs_total():
    random = np.random.default_rng(0)
    sums = random.integers(1, 60, 12)
    x = random.dirichlet(np.full(30, 0.3), 12) * sums[:, None]
    starts, none = np.array([0, 9, 12]), np.zeros((2, 30), np.int64)
    whole = round_children(x, sums, starts, none, none == 0)
    assert (whole.sum(axis=1) == sums).all() and whole.min() == 0
    assert abs(whole.sum(axis=0) - x.sum(axis=0)).max() < 1
    assert abs(whole - x).max() < 1.5
