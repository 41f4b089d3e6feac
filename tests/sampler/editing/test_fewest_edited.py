"""The fewest edited households, against brute force."""

import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from blocksynth.sampler import Infeasible
from blocksynth.sampler.editing.fewest_edited import fill_with_fewest_edited
from blocksynth.sampler.editing.households import HouseholdCategories, composition_vectors

# Dimensions: households of one or two, households of three or four, and people in three person categories.
CATEGORIES = HouseholdCategories(
    base=np.eye(2, 5, dtype=np.int32),
    member=np.array([np.eye(3, 5, 2)] * 2, np.int32),
    least=np.array([1, 3]),
    most=np.array([2, 4]),
    allowed=np.ones((2, 3), bool),
    needed=np.zeros((2, 1, 3), bool),
    traits=np.zeros((2, 1), np.int64),
    unusual=np.zeros(2, bool),
    is_gq=np.zeros(2, bool),
)
HOUSEHOLDS = [
    (int(sum(people) <= 2), int(sum(people) > 2), *people)
    for people in itertools.product(range(5), repeat=3)
    if 1 <= sum(people) <= 4
]


def fewest_by_trial(real, counts):
    @functools.cache
    def fewest(left):
        if min(left) < 0:
            return math.inf
        if not any(left):
            return 0
        return min(
            (household not in real) + fewest(tuple(a - b for a, b in zip(left, household, strict=True)))
            for household in HOUSEHOLDS
        )

    return fewest(counts)


@settings(max_examples=150)
@given(
    real=st.lists(st.sampled_from(HOUSEHOLDS), max_size=14, unique=True),
    counts=st.tuples(st.integers(1, 3), st.integers(0, 2), *[st.integers(0, 5)] * 3),
)
# Halves of real households would fill this one, so the lower bound of none is not met.
@example(real=[(1, 0, 2, 0, 0), (1, 0, 0, 2, 0)], counts=(3, 0, 3, 3, 0))
def test_a_filling_adds_up_and_has_the_fewest_edited_households(real, counts):
    vectors = np.array(real, np.int32).reshape(-1, 5)
    problem = vectors, np.ones(len(real)), CATEGORIES, np.arange(2), np.array(counts)
    fewest = fewest_by_trial(real, counts)
    if fewest == math.inf:
        with pytest.raises(Infeasible):
            fill_with_fewest_edited(*problem)
        return
    rows, category, members = fill_with_fewest_edited(*problem)
    edited = composition_vectors(CATEGORIES, category, members)
    assert len(edited) == fewest
    assert set(map(tuple, edited.tolist())) <= set(HOUSEHOLDS)
    assert tuple(vectors[rows].sum(axis=0) + edited.sum(axis=0)) == counts
