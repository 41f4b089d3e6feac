"""Households outside the type_index: what they may be, and how far each is from a real one.

A household is a *category* (its first member and whatever is counted of it as a whole) and so many further
members of each *kind*. Its vector is the category's plus the members'.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel, leaf, variable
from blocksynth.sampler.kernels.streams import pick_cumulative


class HouseholdCategories(NamedTuple):
    base: np.ndarray  # categories × dimensions
    member: np.ndarray  # categories × kinds × dimensions
    least: np.ndarray  # further members
    most: np.ndarray
    allowed: np.ndarray  # categories × kinds
    needed: (
        np.ndarray
    )  # categories × needs × kinds: each need that marks a kind takes a member of a marked kind
    traits: np.ndarray  # categories × traits: each one that differs counts as an edit; -1 matches anything
    unusual: np.ndarray  # for each category, whether to use it only where no usual one has the same vector
    is_gq: np.ndarray  # for each category, whether it is a resident of group quarters


class Compositions(NamedTuple):
    """Households by category and members."""

    category: np.ndarray
    members: np.ndarray  # households × kinds
    weights: np.ndarray


def composition_vectors(
    categories: HouseholdCategories, category: np.ndarray, members: np.ndarray
) -> np.ndarray:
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
    edits = 0
    for i in range(categories.traits.shape[1]):
        ours, theirs = categories.traits[f, i], categories.traits[g, i]
        edits += ours != theirs and ours >= 0 and theirs >= 0
    return edits


@inline
def count_edits(
    categories: HouseholdCategories, real: Compositions, g: int, f: int, members: np.ndarray
) -> int:
    """The members to change, add or remove, and traits to change, to make this household from real g."""
    added = removed = 0
    for k in range(len(members)):
        added += max(members[k] - real.members[g, k], 0)
        removed += max(real.members[g, k] - members[k], 0)
    return max(added, removed) + trait_edits(categories, f, real.category[g])


@kernel
def nearest_real(
    categories: HouseholdCategories, real: Compositions, f: int, members: np.ndarray, stream: np.ndarray
) -> int:
    """One of the real compositions that are fewest edits away, by weight."""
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
    """A household of a usual category with the same vector, if changing one member gives it; else this one."""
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
