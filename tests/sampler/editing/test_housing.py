"""2020's housing rule, against brute force."""

import itertools

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from blocksynth.sampler.editing.housing import (
    Candidates,
    reconcile_householders,
    reconcile_shares,
    reconcile_sizes,
)


def holds(sizes, people, largest):
    least = sizes @ np.arange(1, 8)
    return not sizes[largest:].any() and least <= people <= least + max(largest - 7, 0) * sizes[6]


@settings(max_examples=400)
@given(
    st.lists(st.integers(0, 3), min_size=7, max_size=7),
    st.integers(0, 12),
    st.integers(0, 60),
    st.sampled_from([4, 7, 12]),
)
def test_sizes_hold_the_people_and_are_unchanged_if_they_already_did(published, households, people, largest):
    published, people = np.array(published), min(max(people, households), largest * households)
    (reconciled,) = reconcile_sizes(published[None], np.array([households]), np.array([people]), largest)
    assert reconciled.sum() == households and reconciled.min() >= 0 and holds(reconciled, people, largest)
    if published.sum() == households and holds(published, people, largest):
        assert (reconciled == published).all()


def test_as_few_households_as_can_be_are_resized():
    published = np.array([[3, 5, 1, 1, 0, 0, 0]] * 2)
    reconciled = reconcile_sizes(published, np.array([10, 10]), np.array([23, 17]), 12)
    assert reconciled.tolist() == [[3, 4, 1, 1, 1, 0, 0], [4, 5, 1, 0, 0, 0, 0]]


def can_fill_quarters(people, heads, residents):
    """By matching each person to a place: as a householder of their group, or a resident of their class."""
    persons = [place for place in np.ndindex(people.shape) for _ in range(people[place])]
    places = [
        (side, at)
        for side, some in enumerate((heads, residents))
        for at, n in enumerate(some)
        for _ in range(n)
    ]
    if not places or not persons:
        return not places
    fits = csr_array([[int(person[side] == at) for person in persons] for side, at in places])
    return (maximum_bipartite_matching(fits, "column") >= 0).all()


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_householders_are_as_near_as_the_adults_and_group_quarters_allow(seed):
    random = np.random.default_rng(seed)
    people, published = random.integers(0, 3, (3, 2)), random.integers(0, 4, 3)
    residents = random.integers(0, people.sum(axis=0) + 1)
    households = random.integers(0, people.sum() - residents.sum() + 1)
    assume(households)
    nobody = Candidates(np.zeros((1, 3, 0), int), np.zeros((1, 0), int))
    (reconciled,) = reconcile_householders(
        published[None], np.array([households]), Candidates(people[None], residents[None]), nobody
    )
    possible = [
        heads
        for heads in itertools.product(range(5), repeat=3)
        if sum(heads) == households and can_fill_quarters(people, heads, residents)
    ]
    assert tuple(reconciled) in possible
    assert np.abs(reconciled - published).sum() == np.abs(possible - published).sum(axis=1).min()


def test_shares_move_only_by_the_change_in_households_and_by_block():
    published, households, labels = (
        np.array([[2, 1, 5], [2, 1, 5], [0, 0, 0], [2, 1, 5]]),
        np.array([8, 5, 2, 11]),
        np.arange(4),
    )
    reconciled = reconcile_shares(published, households, labels)
    assert np.abs(reconciled - published).sum(axis=1).tolist() == [0, 3, 2, 3]
    assert (reconciled.sum(axis=1) == households).all()
    assert (reconcile_shares(published[2:], households[2:], labels[2:]) == reconciled[2:]).all()
