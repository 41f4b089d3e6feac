"""Households outside the catalog: what they may be, and how far each is from a real one.

A household is a *form* (its first member and whatever is counted of it as a whole) and so many further
members of each *kind*. Its vector is the form's plus the members'.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.streams import below, pick_cumulative


class Forms(NamedTuple):
    base: np.ndarray  # forms × dimensions
    member: np.ndarray  # forms × kinds × dimensions
    least: np.ndarray  # further members
    most: np.ndarray
    allowed: np.ndarray  # forms × kinds
    needed: np.ndarray  # forms × needs × kinds: each need that marks a kind takes a member of a marked kind
    traits: np.ndarray  # forms × traits: each one that differs counts as an edit; -1 matches anything
    unusual: np.ndarray  # for each form, whether to use it only where no usual one has the same vector
    apart: np.ndarray  # for each form, whether it is a resident of group quarters


class Makeups(NamedTuple):
    """Households by form and members."""

    form: np.ndarray
    members: np.ndarray  # households × kinds
    weights: np.ndarray


@kernel
def makeup_vectors(forms: Forms, form: np.ndarray, members: np.ndarray) -> np.ndarray:
    vectors = np.empty((len(form), forms.base.shape[1]), np.int32)
    for h in range(len(form)):
        for j in range(vectors.shape[1]):
            vectors[h, j] = forms.base[form[h], j]
        for k in range(members.shape[1]):
            for j in range(vectors.shape[1] if members[h, k] else 0):
                vectors[h, j] += members[h, k] * forms.member[form[h], k, j]
    return vectors


@inline
def _trait_edits(forms: Forms, f: int, g: int) -> int:
    edits = 0
    for i in range(forms.traits.shape[1]):
        ours, theirs = forms.traits[f, i], forms.traits[g, i]
        edits += ours != theirs and ours >= 0 and theirs >= 0
    return edits


@inline
def _edits(forms: Forms, real: Makeups, g: int, f: int, members: np.ndarray) -> int:
    """The members to change, add or remove, and traits to change, to make this household from real g."""
    added = removed = 0
    for k in range(len(members)):
        added += max(members[k] - real.members[g, k], 0)
        removed += max(real.members[g, k] - members[k], 0)
    return max(added, removed) + _trait_edits(forms, f, real.form[g])


@kernel
def nearest_real(forms: Forms, real: Makeups, f: int, members: np.ndarray, stream: np.ndarray) -> int:
    """One of the real makeups that are fewest edits away, by weight."""
    edits, cumulative = np.empty(len(real.form), np.int64), np.empty(len(real.form))
    for g in range(len(edits)):
        edits[g] = _edits(forms, real, g, f, members)
    fewest, total = edits.min(), 0.0
    for g in range(len(edits)):
        total += real.weights[g] * (edits[g] == fewest)
        cumulative[g] = total
    return pick_cumulative(cumulative, 0, len(edits), stream)


@inline
def _room(forms: Forms, f: int, k: int, left: np.ndarray) -> int:
    """How many members of kind k fit into what is left of the counts."""
    room = forms.most[f] * forms.allowed[f, k]
    for j in range(len(left)):
        if forms.member[f, k, j] > 0:
            room = min(room, left[j] // forms.member[f, k, j])
    return room


@leaf
def _rank_real(forms: Forms, real: Makeups, f: int, room: np.ndarray, cumulative: np.ndarray) -> None:
    """Running weights of the real makeups, favouring those that need few edits to take form f and fit."""
    total = 0.0
    for g in range(len(real.form)):
        size = fitting = 0
        for k in range(len(room)):
            size += real.members[g, k]
            fitting += min(real.members[g, k], room[k])
        wanted = min(max(size, forms.least[f]), forms.most[f])
        edits = _trait_edits(forms, f, real.form[g]) + max(size, wanted) - min(fitting, wanted)
        total += 1.0 / (1 << (5 * min(edits, 12)))
        cumulative[g] = total


@inline
def _remove_one(members: np.ndarray, size: int, stream: np.ndarray) -> None:
    place, k = below(stream, size), 0
    while place >= members[k]:
        place -= members[k]
        k += 1
    members[k] -= 1


@inline
def _add_one(members: np.ndarray, room: np.ndarray, stream: np.ndarray) -> bool:
    chosen, options = -1, 0
    for k in range(len(members)):
        if members[k] < room[k]:
            options += 1
            if below(stream, options) == 0:
                chosen = k
    if chosen >= 0:
        members[chosen] += 1
    return chosen >= 0


@inline
def _meets_needs(forms: Forms, f: int, members: np.ndarray) -> bool:
    for need in range(forms.needed.shape[1]):
        needs = has = False
        for k in range(len(members)):
            needs |= forms.needed[f, need, k]
            has |= forms.needed[f, need, k] and members[k] > 0
        if needs and not has:
            return False
    return True


@leaf
def _vary(forms: Forms, f: int, room: np.ndarray, members: np.ndarray, stream: np.ndarray) -> bool:
    """Edit `members` at random into a household of form f within `room`. False if that fails."""
    wanted = size = 0
    for k in range(len(members)):
        wanted += members[k]
        members[k] = min(members[k], room[k])
        size += members[k]
    wanted = min(max(wanted + below(stream, 3) - 1, forms.least[f]), forms.most[f])
    kept = max(min(size, wanted) - (0, 1, 1, 2)[below(stream, 4)], 0)
    for left in range(size, kept, -1):
        _remove_one(members, left, stream)
    for _ in range(kept, wanted):
        if not _add_one(members, room, stream):
            return False
    return _meets_needs(forms, f, members)


@kernel
def vary_real(
    forms: Forms, real: Makeups, counts: np.ndarray, fitting: np.ndarray, tries: int, stream: np.ndarray
) -> tuple[Makeups, np.ndarray]:
    """Random near copies of real households, `tries` for each form in `fitting`, and their edits.

    Each carries its original's weight. Members fit the counts kind by kind, though maybe not together.
    """
    most, kinds = tries * len(fitting), real.members.shape[1]
    form, members = np.empty(most, np.int64), np.empty((most, kinds), np.int32)
    weights, edits = np.empty(most), np.empty(most, np.int64)
    room, cumulative, left = np.empty(kinds, np.int32), np.empty(len(real.form)), counts.copy()
    n = 0
    for f in fitting:
        for j in range(len(left)):
            left[j] = counts[j] - forms.base[f, j]
        for k in range(kinds):
            room[k] = _room(forms, f, k, left)
        _rank_real(forms, real, f, room, cumulative)
        for _ in range(tries):
            g = pick_cumulative(cumulative, 0, len(cumulative), stream)
            for k in range(kinds):
                members[n, k] = real.members[g, k]
            if _vary(forms, f, room, members[n], stream):
                form[n], weights[n], edits[n] = f, real.weights[g], _edits(forms, real, g, f, members[n])
                n += 1
    return Makeups(form[:n], members[:n], weights[:n]), edits[:n]


def usual_twin(forms: Forms, f: int, members: np.ndarray) -> tuple[int, np.ndarray]:
    """A household of a usual form with the same vector, if changing one member gives it; else this one."""
    if not forms.unusual[f]:
        return f, members
    vector = makeup_vectors(forms, np.array([f]), members[None])[0]
    one = np.eye(len(members), dtype=members.dtype)
    changed = (members - one[members > 0, None] + one).reshape(-1, len(members))
    for g in np.flatnonzero(~forms.unusual & (forms.base <= vector).all(axis=1)):
        twins = (makeup_vectors(forms, np.full(len(changed), g), changed) == vector).all(axis=1)
        twins &= forms.least[g] <= members.sum() <= forms.most[g]
        twins &= ~changed[:, ~forms.allowed[g]].any(axis=1)
        for needed in forms.needed[g]:
            twins &= changed[:, needed].any(axis=1) | ~needed.any()
        if twins.any():
            return int(g), changed[twins.argmax()]
    return f, members
