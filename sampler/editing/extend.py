"""Extend the type_index for a block that its types cannot fill.

The extended problem has near copies of real households as further types, and one more dimension that
fixes how many of them are used. That number is made least first, then the edits. It is then sampled
like any other block.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.solver import search_solution
from blocksynth.sampler.editing.copies import near_copies
from blocksynth.sampler.editing.households import Compositions, HouseholdCategories, composition_vectors
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.keys import vector_keys
from blocksynth.sampler.kernels.type_index import TypeIndex

_FEW_TRIES, _MANY_TRIES = 1_500, 30_000
_EDIT_PENALTY = 1e-4  # on a near copy's weight, for each edit
_MOST_PENALISED_EDITS = 8


class Extension(NamedTuple):
    """The rows of `type_index` are the original rows `inside`, then the households `outside`."""

    type_index: TypeIndex
    counts: np.ndarray
    known: np.ndarray  # one solution
    inside: np.ndarray
    outside: Compositions


class _Narrowed(NamedTuple):
    """A block's problem on its non-zero dimensions, with the rows and categories that fit it."""

    counts: np.ndarray
    rows: np.ndarray
    vectors: np.ndarray
    weights: np.ndarray
    is_gq: np.ndarray
    whole: float  # the weight of all households, fitting or not
    category_ids: np.ndarray
    categories: HouseholdCategories


def extend_block(
    vectors: np.ndarray,
    weights: np.ndarray,
    is_gq: np.ndarray,
    categories: HouseholdCategories,
    real: Compositions,
    counts: np.ndarray,
    fewest: bool = True,
) -> Extension:
    """The same for any seed. Raises Infeasible if no households at all fill the block, or GaveUp.

    Without `fewest` it is fit only to show that some do, which is far quicker where many must be edited.
    """
    block = _narrow(vectors, weights, is_gq, categories, counts)
    if not fewest and (some := _extend_freely(block, real)):
        return some
    # Most blocks need one household, one edit from a real one, and nothing could be better than that.
    copies, edits = _near_copies(
        block, real, block.category_ids[~categories.unusual[block.category_ids]], _FEW_TRIES
    )
    if best := _extend_by_search(block, _take(copies, edits <= 1), edits[edits <= 1], 1):
        return best
    copies, edits = _near_copies(block, real, block.category_ids, _MANY_TRIES)
    return _extend_by_search(block, copies, edits, 1) or _extend_by_ilp(block, copies, edits)


def _narrow(
    vectors: np.ndarray,
    weights: np.ndarray,
    is_gq: np.ndarray,
    categories: HouseholdCategories,
    counts: np.ndarray,
) -> _Narrowed:
    used = counts > 0
    rows = np.flatnonzero((vectors <= counts).all(axis=1) & (weights > 0))
    category_ids = np.flatnonzero((categories.base <= counts).all(axis=1))
    allowed = np.zeros_like(categories.allowed)
    allowed[category_ids] = categories.allowed[category_ids] & ~categories.member[category_ids][
        :, :, ~used
    ].any(axis=2)
    member = np.zeros((*categories.allowed.shape, used.sum()), categories.member.dtype)
    member[category_ids] = categories.member[category_ids][:, :, used]
    narrow = categories._replace(
        base=np.ascontiguousarray(categories.base[:, used]), member=member, allowed=allowed
    )
    fitting = vectors[rows][:, used], weights[rows], is_gq[rows]
    return _Narrowed(
        counts[used].astype(np.int64), rows, *fitting, weights[~is_gq].sum(), category_ids, narrow
    )


def _near_copies(
    block: _Narrowed, real: Compositions, category_ids: np.ndarray, all_tries: int
) -> tuple[Compositions, np.ndarray]:
    """Households that fit the block and are of no real type, each type once, and their edits."""
    tries = all_tries // max(len(category_ids), 4)
    copies, edits = near_copies(block.categories, real, block.counts, block.vectors, category_ids, tries)
    penalty = _EDIT_PENALTY ** np.minimum(edits, _MOST_PENALISED_EDITS)
    return copies._replace(weights=copies.weights * penalty), edits


def _take(compositions: Compositions, which: np.ndarray) -> Compositions:
    return Compositions(
        compositions.category[which], compositions.members[which], compositions.weights[which]
    )


def _extended_vectors(block: _Narrowed, outside: Compositions) -> np.ndarray:
    vectors = np.vstack(
        [block.vectors, composition_vectors(block.categories, outside.category, outside.members)]
    )
    return np.column_stack([vectors, np.arange(len(vectors)) >= len(block.vectors)])


def _extended_problem(block: _Narrowed, outside: Compositions, how_many: int) -> tuple[TypeIndex, np.ndarray]:
    weights = np.concatenate([block.weights, outside.weights])
    is_gq = np.concatenate([block.is_gq, block.categories.is_gq[outside.category]])
    type_index = TypeIndex(_extended_vectors(block, outside), weights, is_gq, block.whole)
    return type_index, np.append(block.counts, how_many)


def _extend_by_search(
    block: _Narrowed, copies: Compositions, edits: np.ndarray, how_many: int
) -> Extension | None:
    """Try the nearest copies alone, then the next nearest too, then all."""
    levels = np.unique(edits).tolist()
    for most_edits in sorted({*levels[:2], *levels[-1:]}):
        outside = _take(copies, edits <= most_edits)
        type_index, wanted = _extended_problem(block, outside, how_many)
        with suppress(Infeasible):
            if (known := search_solution(type_index, wanted)) is not None:
                return Extension(type_index, wanted, known, block.rows, outside)
    return None


def _extend_freely(block: _Narrowed, real: Compositions) -> Extension | None:
    """Use any number of copies, as readily as real households; failing that, any households at all."""
    outside, _ = _near_copies(block, real, block.category_ids, _FEW_TRIES)
    if len(outside.category):
        type_index = _free_catalog(block, outside)
        with suppress(Infeasible):
            if (known := search_solution(type_index, block.counts)) is not None:
                return Extension(type_index, block.counts, known, block.rows, outside)
    from blocksynth.sampler.editing.outside_ilp import fewest_outside  # HiGHS is seldom needed

    with suppress(Infeasible, GaveUp):
        no_rows = block.vectors[:0], block.weights[:0]  # which makes the programme small and easy
        _, category, members = fewest_outside(*no_rows, block.categories, block.category_ids, block.counts)
        outside = Compositions(category, members, np.ones(len(category)))
        type_index = _free_catalog(block, outside)
        known = type_index.types_of(len(block.rows) + np.arange(len(category)))
        return Extension(type_index, block.counts, known, block.rows, outside)
    return None


def _free_catalog(block: _Narrowed, outside: Compositions) -> TypeIndex:
    vectors = _extended_vectors(block, outside)[:, :-1]
    is_gq = np.concatenate([block.is_gq, block.categories.is_gq[outside.category]])
    return TypeIndex(vectors, np.ones(len(vectors)), is_gq)


def _extend_by_ilp(block: _Narrowed, copies: Compositions, edits: np.ndarray) -> Extension:
    """Let the ILP settle how many households must come from outside, then look for nearer ones."""
    from blocksynth.sampler.editing.outside_ilp import fewest_outside  # HiGHS is seldom needed

    inside, category, members = fewest_outside(
        block.vectors, block.weights, block.categories, block.category_ids, block.counts
    )
    # At its node limit the ILP may have built a real type from parts.
    row_of = dict(zip(vector_keys(block.vectors).tolist(), range(len(block.vectors)), strict=True))
    twins = np.array(
        [
            row_of.get(key, -1)
            for key in vector_keys(composition_vectors(block.categories, category, members)).tolist()
        ],
        int,
    )
    inside, category, members = (
        np.concatenate([inside, twins[twins >= 0]]),
        category[twins < 0],
        members[twins < 0],
    )
    if len(category) > 1 and (nearer := _extend_by_search(block, copies, edits, len(category))):
        return nearer
    outside = Compositions(
        np.concatenate([category, copies.category]),
        np.vstack([members, copies.members]).astype(np.int32),
        np.concatenate([np.full(len(category), _EDIT_PENALTY**3), copies.weights]),
    )
    type_index, wanted = _extended_problem(block, outside, len(category))
    rows = np.concatenate([inside, len(block.vectors) + np.arange(len(category))])
    return Extension(type_index, wanted, type_index.types_of(rows), block.rows, outside)
