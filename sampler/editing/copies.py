"""Make near copies of real households that fit a block: random edits, keeping the best copy of each type."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.editing.forms import Forms, Makeups, count_edits, fill_vector, trait_edits
from blocksynth.sampler.kernels.jit import inline, leaf, variable
from blocksynth.sampler.kernels.keys import empty_table, probe, vector_keys
from blocksynth.sampler.kernels.streams import below, open_stream, pick_cumulative

_FULLEST = 24  # members; larger households are left to the ILP


class _Found(NamedTuple):
    """Distinct types. The block's real ones come first, with -1 edits, so that no copy displaces them."""

    copies: Makeups
    edits: np.ndarray
    keys: np.ndarray
    table: np.ndarray
    used: np.ndarray  # one element
    units: np.ndarray  # the key of one in each dimension
    vector: np.ndarray  # scratch, as are the rest
    members: np.ndarray
    room: np.ndarray
    cumulative: np.ndarray


@inline
def _room(forms: Forms, f: int, k: int, counts: np.ndarray) -> int:
    """How many members of kind k fit into what form f leaves of the counts."""
    room = forms.most[f] * forms.allowed[f, k]
    for j in range(len(counts)):
        if forms.member[f, k, j] > 0:
            room = min(room, (counts[j] - forms.base[f, j]) // forms.member[f, k, j])
    return room


@inline
def _most_members(forms: Forms, f: int, room: np.ndarray, counts: np.ndarray) -> int:
    """A dimension to which every member adds bounds their number."""
    most = forms.most[f]
    for j in range(len(counts)):
        counts_all = True
        for k in range(len(room)):
            counts_all &= room[k] == 0 or forms.member[f, k, j] > 0
        if counts_all:
            most = min(most, counts[j] - forms.base[f, j])
    return most


@leaf
def _rank_real(forms: Forms, real: Makeups, sizes: np.ndarray, f: int, found: _Found) -> None:
    """Running weights of the real makeups, favouring those that need few edits to take form f and fit."""
    fitting, total = found.cumulative, 0.0
    for g in range(len(sizes)):
        fitting[g] = 0.0
    for k in range(len(found.room)):
        for g in range(len(sizes) if found.room[k] else 0):
            fitting[g] += min(real.members[g, k], found.room[k])
    for g in range(len(sizes)):
        wanted = min(max(sizes[g], forms.least[f]), forms.most[f])
        edits = trait_edits(forms, f, real.form[g]) + max(sizes[g], wanted) - min(int(fitting[g]), wanted)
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
def _vary(forms: Forms, f: int, room: np.ndarray, full: int, members: np.ndarray, stream: np.ndarray) -> bool:
    """Edit `members` at random into a household of form f within `room`. False if that fails.

    Unless `full` is -1, it gets that many members.
    """
    wanted = size = 0
    for k in range(len(members)):
        wanted += members[k]
        members[k] = min(members[k], room[k])
        size += members[k]
    wanted = min(max(wanted + below(stream, 3) - 1, forms.least[f]), forms.most[f])
    wanted = max(full, forms.least[f]) if full >= 0 else wanted
    kept = max(min(size, wanted) - (0, 1, 1, 2)[below(stream, 4)], 0)
    for left in range(size, kept, -1):
        _remove_one(members, left, stream)
    for _ in range(kept, wanted):
        if not _add_one(members, room, stream):
            return False
    return _meets_needs(forms, f, members)


@inline
def _note(forms: Forms, real: Makeups, counts: np.ndarray, f: int, g: int, found: _Found) -> None:
    """Keep this copy of real g if it fits, and is the first of its type or has fewer edits or more weight."""
    fill_vector(forms.base, forms.member, f, found.members, found.vector)
    key = np.uint64(0)
    for j in range(len(counts)):
        if found.vector[j] > counts[j]:
            return
        key += np.uint64(found.vector[j]) * found.units[j]
    cell, copies = probe(found.table, found.keys, key), found.copies
    i, edits = found.table[cell], count_edits(forms, real, g, f, found.members)
    if i < 0:
        i = found.table[cell] = found.used[0]
        found.used[0] += 1
    elif edits > found.edits[i] or (edits == found.edits[i] and real.weights[g] <= copies.weights[i]):
        return
    found.keys[i], found.edits[i], copies.form[i], copies.weights[i] = key, edits, f, real.weights[g]
    for k in range(len(found.members)):
        copies.members[i, k] = found.members[k]


@leaf
def _vary_real(
    forms: Forms,
    real: Makeups,
    sizes: np.ndarray,
    counts: np.ndarray,
    form_ids: np.ndarray,
    tries: int,
    stream: np.ndarray,
    found: _Found,
) -> None:
    for i in range(found.used[0]):
        found.table[probe(found.table, found.keys, found.keys[i])] = i
    for f in form_ids:
        for k in range(len(found.room)):
            found.room[k] = _room(forms, f, k, counts)
        _rank_real(forms, real, sizes, f, found)
        # A block's only household of open size may have to take all the room that there is.
        most = _most_members(forms, f, found.room, counts)
        may_fill = forms.least[f] < most <= _FULLEST
        for attempt in range(tries):
            full = most if may_fill and attempt % 2 else -1
            g = pick_cumulative(found.cumulative, variable(0), len(sizes), stream)
            for k in range(len(found.members)):
                found.members[k] = real.members[g, k]
            if _vary(forms, f, found.room, full, found.members, stream):
                _note(forms, real, counts, f, g, found)


def near_copies(
    forms: Forms, real: Makeups, counts: np.ndarray, known: np.ndarray, form_ids: np.ndarray, tries: int
) -> tuple[Makeups, np.ndarray]:
    """Households that fit the counts and have no vector in `known`, each type once, and their edits.

    Each of the forms gets so many tries, and each copy carries its original's weight.
    """
    first, kinds = len(known), real.members.shape[1]
    most = first + tries * len(form_ids)
    found = _Found(
        Makeups(np.empty(most, np.int64), np.empty((most, kinds), np.int32), np.empty(most)),
        np.full(most, -1),
        np.empty(most, np.uint64),
        empty_table(most),
        np.array([first]),
        vector_keys(np.eye(len(counts), dtype=np.int32)),
        np.empty(len(counts), np.int32),
        np.empty(kinds, np.int32),
        np.empty(kinds, np.int32),
        np.empty(len(real.form)),
    )
    found.keys[:first] = vector_keys(known)
    stream = open_stream(np.uint64(0), 0)
    _vary_real(forms, real, real.members.sum(axis=1), counts, form_ids, tries, stream, found)
    new = slice(first, found.used[0])
    return Makeups(*(column[new] for column in found.copies)), found.edits[new]
