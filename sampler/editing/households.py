"""What an edited household may be, and how many edits separate it from a real one.

A household's *composition* is its household category and its number of further members in each person
category. The *household category* describes the householder, and whatever is counted of the household as a
whole. The household's vector is its category's vector plus those of its further members.

In the kernels, f is a household category, k a person category, and g a real composition.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel, leaf, variable
from blocksynth.sampler.kernels.streams import pick_cumulative


class HouseholdCategories(NamedTuple):
    """The first axis of every array is the household category."""

    base: np.ndarray  # × controls: the vector of a household with no further members
    member: np.ndarray  # × person categories × controls: what one further member adds
    least: np.ndarray  # the fewest further members
    most: np.ndarray  # the most further members
    allowed: np.ndarray  # × person categories: whether such a person may be a member
    # × needs × person categories. A need, such as for a child, marks some person categories, and the
    # household must have a member in one of them. A need that marks none asks nothing.
    needed: np.ndarray
    traits: np.ndarray  # × traits: each trait that differs counts as one edit, and -1 matches anything
    unusual: np.ndarray  # whether to use the category only if no usual one gives the same vector
    is_gq: np.ndarray  # whether it stands for a person in group quarters


class Compositions(NamedTuple):
    """Households, each given by its household category and its further members."""

    category: np.ndarray
    members: np.ndarray  # households × person categories
    weights: np.ndarray


def composition_vectors(
    categories: HouseholdCategories, category: np.ndarray, members: np.ndarray
) -> np.ndarray:
    """What each of these compositions adds to each control."""
    vectors = np.empty((len(category), categories.base.shape[1]), np.int32)
    _fill_vectors(
        categories.base, categories.member, np.array(category, np.int64), np.array(members, np.int32), vectors
    )
    return vectors


@leaf
def _fill_vectors(
    base: np.ndarray, member: np.ndarray, category: np.ndarray, members: np.ndarray, vectors: np.ndarray
) -> None:
    for h in range(len(category)):
        fill_vector(base, member, category[h], members[h], vectors[h])


@inline
def fill_vector(
    base: np.ndarray, member: np.ndarray, f: int, members: np.ndarray, vector: np.ndarray
) -> None:
    for j in range(len(vector)):
        vector[j] = base[f, j]
    for k in range(len(members)):
        for j in range(len(vector) if members[k] else 0):
            vector[j] += members[k] * member[f, k, j]


@inline
def trait_edits(categories: HouseholdCategories, f: int, g: int) -> int:
    """The number of traits in which the household categories f and g differ."""
    edits = 0
    for i in range(categories.traits.shape[1]):
        ours, theirs = categories.traits[f, i], categories.traits[g, i]
        edits += ours != theirs and ours >= 0 and theirs >= 0
    return edits


@inline
def count_edits(
    categories: HouseholdCategories, real: Compositions, g: int, f: int, members: np.ndarray
) -> int:
    """The number of edits that turn real composition g into the household with category f and `members`.

    An edit changes, adds or removes one member, or changes one trait.
    """
    added = removed = 0
    for k in range(len(members)):
        added += max(members[k] - real.members[g, k], 0)
        removed += max(real.members[g, k] - members[k], 0)
    return max(added, removed) + trait_edits(categories, f, real.category[g])


@kernel
def nearest_real(
    categories: HouseholdCategories, real: Compositions, f: int, members: np.ndarray, stream: np.ndarray
) -> int:
    """Draw by weight one of the real compositions that are the fewest edits from this household."""
    edits, cumulative = np.empty(len(real.category), np.int64), np.empty(len(real.category))
    fewest, total = 1 << 62, 0.0
    for g in range(len(edits)):
        edits[g] = count_edits(categories, real, g, f, members)
        fewest = min(fewest, edits[g])
    for g in range(len(edits)):
        total += real.weights[g] * (edits[g] == fewest)
        cumulative[g] = total
    return pick_cumulative(cumulative, variable(0), len(edits), stream)


def usual_twin(categories: HouseholdCategories, f: int, members: np.ndarray) -> tuple[int, np.ndarray]:
    """Replace a household of an unusual category by one of a usual category that has the same vector.

    The replacement may differ in one further member. If there is none, the household is returned unchanged.
    """
    if not categories.unusual[f]:
        return f, members
    vector = composition_vectors(categories, np.array([f]), members[None])[0]
    one = np.eye(len(members), dtype=members.dtype)
    changed = (members - one[members > 0, None] + one).reshape(-1, len(members))
    for g in np.flatnonzero(~categories.unusual & (categories.base <= vector).all(axis=1)):
        twins = (composition_vectors(categories, np.full(len(changed), g), changed) == vector).all(axis=1)
        twins &= categories.least[g] <= members.sum() <= categories.most[g]
        twins &= ~changed[:, ~categories.allowed[g]].any(axis=1)
        for needed in categories.needed[g]:
            twins &= changed[:, needed].any(axis=1) | ~needed.any()
        if twins.any():
            return int(g), changed[twins.argmax()]
    return f, members
