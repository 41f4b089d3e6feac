"""Small problems, and answers to them that share no code with the sampler."""

import itertools
from collections import Counter

import numpy as np
from scipy import sparse
from scipy.special import gammaln
from scipy.stats import chisquare


def random_problem(seed, classes, n, households):
    """Distinct types of three person categories. With no classes, nothing counts the households."""
    rng = np.random.default_rng(seed)
    people = [row for row in itertools.product(range(3), repeat=3) if any(row)]
    marks = np.eye(classes, dtype=int).tolist() or [[]]
    types = rng.permutation([[*mark, *row] for mark in marks for row in people])[:n].astype(np.int32)
    counts = types[rng.integers(n, size=households if classes else households // 2 + 1)].sum(axis=0)
    return types, counts.astype(np.int32), rng.integers(1, 30, size=n).astype(float)


def within_counts(types, counts):
    """Every x with x @ types <= counts."""
    x, left = np.zeros((1, 0), int), np.array([counts])
    for vector in types:
        fits = [np.flatnonzero((left >= copies * vector).all(axis=1)) for copies in range(max(counts) + 1)]
        rows, copies = np.concatenate(fits), np.repeat(np.arange(len(fits)), [len(fit) for fit in fits])
        x, left = np.column_stack([x[rows], copies]), left[rows] - np.outer(copies, vector)
    return x


def all_solutions(types, counts):
    x = within_counts(types, counts)
    return x[(x @ types == counts).all(axis=1)]


def log_f(x, weights):
    return gammaln(x.sum(axis=-1) + 1) - gammaln(x + 1).sum(axis=-1) + x @ np.log(weights / weights.sum())


def normalised(logs):
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def assert_drawn_from(draws, support, probabilities):
    """A chi-squared test, with the outcomes that are expected under five times pooled."""
    seen = Counter(map(tuple, np.asarray(draws).tolist()))
    observed = np.array([seen[tuple(row)] for row in np.asarray(support).tolist()])
    assert observed[probabilities > 0].sum() == len(draws), "an impossible outcome was drawn"
    expected = probabilities * len(draws)
    rare = expected < 5
    assert (~rare).sum() > 1, "too few outcomes for the test to mean anything"
    observed, expected = (np.append(cells[~rare], cells[rare].sum()) for cells in (observed, expected))
    assert chisquare(observed[expected > 0], expected[expected > 0]).pvalue > 1e-4


def transitions(matrix):
    """The transition matrix P of one of the study's chains."""
    return sparse.csr_array(
        sparse.diags_array(1 / matrix.target) @ matrix.flows + sparse.diags_array(matrix.staying())
    )
