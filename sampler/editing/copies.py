"""Make edited households that fit within a block's counts, as copies of real households with random edits.

Invariant: each new type is kept once, as the copy with the fewest edits. Among copies with equally few, it is
the one whose real household has the greatest weight. As in households.py, f is a household category, k a
person category and g a real composition.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.editing.households import (
    Compositions,
    HouseholdCategories,
    count_edits,
    fill_vector,
    trait_edits,
)
from blocksynth.sampler.kernels.jit import inline, leaf, variable
from blocksynth.sampler.kernels.keys import empty_table, probe, vector_keys
from blocksynth.sampler.kernels.streams import below, open_stream, pick_cumulative

_MOST_MEMBERS = 24  # members; larger households are left to the ILP


class _Found(NamedTuple):
    """The distinct types found so far. Real ones come first, with -1 edits, so no copy replaces them."""

    copies: Compositions
    edits: np.ndarray
    keys: np.ndarray
    table: np.ndarray
    used: np.ndarray  # one element: the number of types
    control_keys: np.ndarray  # the key of each control's unit vector
    vector: np.ndarray  # scratch, as are the rest
    members: np.ndarray
    room: np.ndarray
    cumulative: np.ndarray


@inline
def _room(categories: HouseholdCategories, f: int, k: int, counts: np.ndarray) -> int:
    """The most members of person category k that a household of category f can have within the counts."""
    room = categories.most[f] * categories.allowed[f, k]
    for j in range(len(counts)):
        if categories.member[f, k, j] > 0:
            room = min(room, (counts[j] - categories.base[f, j]) // categories.member[f, k, j])
    return room


@inline
def _most_members(categories: HouseholdCategories, f: int, room: np.ndarray, counts: np.ndarray) -> int:
    """The most members that category f can have. A control that every member adds to limits them."""
    most = categories.most[f]
    for j in range(len(counts)):
        counts_all = True
        for k in range(len(room)):
            counts_all &= room[k] == 0 or categories.member[f, k, j] > 0
        if counts_all:
            most = min(most, counts[j] - categories.base[f, j])
    return most


@leaf
def _rank_real(
    categories: HouseholdCategories, real: Compositions, sizes: np.ndarray, f: int, found: _Found
) -> None:
    """Fill `found.cumulative` with running weights for choosing which real composition to copy.

    A composition's weight is divided by 32 for each edit that it needs to have category f and fit the block.
    """
    fitting, total = found.cumulative, 0.0
    for g in range(len(sizes)):
        fitting[g] = 0.0
    for k in range(len(found.room)):
        for g in range(len(sizes) if found.room[k] else 0):
            fitting[g] += min(real.members[g, k], found.room[k])
    for g in range(len(sizes)):
        wanted = min(max(sizes[g], categories.least[f]), categories.most[f])
        edits = (
            trait_edits(categories, f, real.category[g])
            + max(sizes[g], wanted)
            - min(int(fitting[g]), wanted)
        )
        total += 1 << (60 - 5 * min(edits, 12))
        found.cumulative[g] = total


@inline
def _remove_one(members: np.ndarray, size: int, stream: np.ndarray) -> None:
    place, k = below(stream, size), 0
    while place >= members[k]:
        place -= members[k]
        k += 1
    members[k] -= 1


@inline
def _add_one(members: np.ndarray, room: np.ndarray, stream: np.ndarray) -> bool:
    options = 0
    for k in range(len(members)):
        options += members[k] < room[k]
    place = below(stream, options)
    for k in range(len(members)):
        has_room = members[k] < room[k]
        members[k] += has_room & (place == 0)
        place -= has_room
    return options > 0


@inline
def _meets_needs(categories: HouseholdCategories, f: int, members: np.ndarray) -> bool:
    for need in range(categories.needed.shape[1]):
        needs = has = False
        for k in range(len(members)):
            needs |= categories.needed[f, need, k]
            has |= categories.needed[f, need, k] and members[k] > 0
        if needs and not has:
            return False
    return True


@leaf
def _vary(
    categories: HouseholdCategories,
    f: int,
    room: np.ndarray,
    full: int,
    members: np.ndarray,
    stream: np.ndarray,
) -> bool:
    """Edit `members` at random into a household of category f, with at most `room` of each person category.

    It gets `full` members, unless `full` is -1. Returns False if the result is not a valid household.
    """
    wanted = size = 0
    for k in range(len(members)):
        wanted += members[k]
        members[k] = min(members[k], room[k])
        size += members[k]
    wanted = min(max(wanted + below(stream, 3) - 1, categories.least[f]), categories.most[f])
    wanted = max(full, categories.least[f]) if full >= 0 else wanted
    kept = max(min(size, wanted) - (0, 1, 1, 2)[below(stream, 4)], 0)
    for left in range(size, kept, -1):
        _remove_one(members, left, stream)
    for _ in range(kept, wanted):
        if not _add_one(members, room, stream):
            return False
    return _meets_needs(categories, f, members)


@inline
def _note(
    categories: HouseholdCategories, real: Compositions, counts: np.ndarray, f: int, g: int, found: _Found
) -> None:
    """Record this copy of real composition g, if it fits the counts and is the best of its type so far."""
    fill_vector(categories.base, categories.member, f, found.members, found.vector)
    key = np.uint64(0)
    for j in range(len(counts)):
        if found.vector[j] > counts[j]:
            return
        key += np.uint64(found.vector[j]) * found.control_keys[j]
    cell, copies = probe(found.table, found.keys, key), found.copies
    i, edits = found.table[cell], count_edits(categories, real, g, f, found.members)
    if i < 0:
        i = found.table[cell] = found.used[0]
        found.used[0] += 1
    elif edits > found.edits[i] or (edits == found.edits[i] and real.weights[g] <= copies.weights[i]):
        return
    found.keys[i], found.edits[i], copies.category[i], copies.weights[i] = key, edits, f, real.weights[g]
    for k in range(len(found.members)):
        copies.members[i, k] = found.members[k]


@leaf
def _vary_real(
    categories: HouseholdCategories,
    real: Compositions,
    sizes: np.ndarray,
    counts: np.ndarray,
    category_ids: np.ndarray,
    tries: int,
    stream: np.ndarray,
    found: _Found,
) -> None:
    for i in range(found.used[0]):
        found.table[probe(found.table, found.keys, found.keys[i])] = i
    for f in category_ids:
        for k in range(len(found.room)):
            found.room[k] = _room(categories, f, k, counts)
        _rank_real(categories, real, sizes, f, found)
        # If only one of a block's households has no fixed size, it may have to hold everyone left over.
        most = _most_members(categories, f, found.room, counts)
        may_fill = categories.least[f] < most <= _MOST_MEMBERS
        for attempt in range(tries):
            full = most if may_fill and attempt % 2 else -1
            g = pick_cumulative(found.cumulative, variable(0), len(sizes), stream)
            for k in range(len(found.members)):
                found.members[k] = real.members[g, k]
            if _vary(categories, f, found.room, full, found.members, stream):
                _note(categories, real, counts, f, g, found)


def near_copies(
    categories: HouseholdCategories,
    real: Compositions,
    counts: np.ndarray,
    known: np.ndarray,
    category_ids: np.ndarray,
    tries: int,
) -> tuple[Compositions, np.ndarray]:
    """Edited households that fit within the counts, one of each type, and the number of edits in each.

    None has a vector that is in `known`. Each household category in `category_ids` gets `tries` random
    copies, and each copy has the weight of the real composition that it came from.
    """
    first, person_categories = len(known), real.members.shape[1]
    most = first + tries * len(category_ids)
    found = _Found(
        Compositions(np.empty(most, np.int64), np.empty((most, person_categories), np.int32), np.empty(most)),
        np.full(most, -1),
        np.empty(most, np.uint64),
        empty_table(most),
        np.array([first]),
        vector_keys(np.eye(len(counts), dtype=np.int32)),
        np.empty(len(counts), np.int32),
        np.empty(person_categories, np.int32),
        np.empty(person_categories, np.int32),
        np.empty(len(real.category)),
    )
    found.keys[:first] = vector_keys(known)
    stream = open_stream(np.uint64(0), 0)
    _vary_real(categories, real, real.members.sum(axis=1), counts, category_ids, tries, stream, found)
    new = slice(first, found.used[0])
    return Compositions(*(column[new] for column in found.copies)), found.edits[new]
