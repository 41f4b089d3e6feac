"""Add edited households to the types of a block that real households cannot fill.

The extended problem has near copies of real households as further types, and one more control that fixes how
many of them are used. We minimise that number first, and then the number of edits. The extended problem is
then sampled like any other block.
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
    """An extended problem. The rows of `type_index` are the real rows, followed by the edited households."""

    type_index: TypeIndex
    counts: np.ndarray
    known: np.ndarray  # the type of each household in one solution
    inside: np.ndarray  # the real rows that fit the block, numbered as in the original problem
    outside: Compositions  # the edited households


class _Narrowed(NamedTuple):
    """A block's problem on its non-zero controls, with the rows and household categories that fit it."""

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
    """Extend a block's problem until it has a solution. The result does not depend on the run's seed.

    Args:
        vectors: What each real row adds to each control.
        weights: The weight of each row.
        is_gq: Whether each row is a person in group quarters.
        categories: The household categories that an edited household may have.
        real: The compositions of the real households, which are copied and edited.
        counts: The block's counts.
        fewest: Whether to use as few edited households as possible. If False, the result only shows that the
            block can be filled, and should not be sampled. That is far quicker where many must be edited.

    Raises:
        Infeasible: No households at all can fill the block.
        GaveUp: The integer programme reached its limit without a solution.
    """
    block = _narrow(vectors, weights, is_gq, categories, counts)
    if not fewest and (some := _extend_freely(block, real)):
        return some
    # Most blocks need only one edited household with only one edit, and no extension could be smaller.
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
    adds_to_a_zero = categories.member[category_ids][:, :, ~used].any(axis=2)
    allowed[category_ids] = categories.allowed[category_ids] & ~adds_to_a_zero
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
    """Edited households that fit the block, with their weights lowered for each edit, and their edits."""
    tries = all_tries // max(len(category_ids), 4)
    copies, edits = near_copies(block.categories, real, block.counts, block.vectors, category_ids, tries)
    penalty = _EDIT_PENALTY ** np.minimum(edits, _MOST_PENALISED_EDITS)
    return copies._replace(weights=copies.weights * penalty), edits


def _take(compositions: Compositions, which: np.ndarray) -> Compositions:
    return Compositions(
        compositions.category[which], compositions.members[which], compositions.weights[which]
    )


def _extended_vectors(block: _Narrowed, edited: Compositions) -> np.ndarray:
    vectors = np.vstack(
        [block.vectors, composition_vectors(block.categories, edited.category, edited.members)]
    )
    return np.column_stack([vectors, np.arange(len(vectors)) >= len(block.vectors)])


def _extended_problem(block: _Narrowed, edited: Compositions, how_many: int) -> tuple[TypeIndex, np.ndarray]:
    weights = np.concatenate([block.weights, edited.weights])
    is_gq = np.concatenate([block.is_gq, block.categories.is_gq[edited.category]])
    type_index = TypeIndex(_extended_vectors(block, edited), weights, is_gq, block.whole)
    return type_index, np.append(block.counts, how_many)


def _extend_by_search(
    block: _Narrowed, copies: Compositions, edits: np.ndarray, how_many: int
) -> Extension | None:
    """Search for a solution with exactly `how_many` edited households.

    It first allows only the copies with the fewest edits, then also those with the next fewest, and then all.
    """
    levels = np.unique(edits).tolist()
    for most_edits in sorted({*levels[:2], *levels[-1:]}):
        edited = _take(copies, edits <= most_edits)
        type_index, wanted = _extended_problem(block, edited, how_many)
        with suppress(Infeasible):
            if (known := search_solution(type_index, wanted)) is not None:
                return Extension(type_index, wanted, known, block.rows, edited)
    return None


def _extend_freely(block: _Narrowed, real: Compositions) -> Extension | None:
    """Find any solution, with no limit on edited households and no preference for real ones.

    If near copies do not give one, the integer programme builds all of the block's households.
    """
    edited, _ = _near_copies(block, real, block.category_ids, _FEW_TRIES)
    if len(edited.category):
        type_index = _equally_weighted_index(block, edited)
        with suppress(Infeasible):
            if (known := search_solution(type_index, block.counts)) is not None:
                return Extension(type_index, block.counts, known, block.rows, edited)
    from blocksynth.sampler.editing.fewest_edited import fill_with_fewest_edited  # HiGHS is seldom needed

    with suppress(Infeasible, GaveUp):
        no_rows = block.vectors[:0], block.weights[:0]  # which makes the programme small and easy
        _, category, members = fill_with_fewest_edited(
            *no_rows, block.categories, block.category_ids, block.counts
        )
        edited = Compositions(category, members, np.ones(len(category)))
        type_index = _equally_weighted_index(block, edited)
        known = type_index.types_of(len(block.rows) + np.arange(len(category)))
        return Extension(type_index, block.counts, known, block.rows, edited)
    return None


def _equally_weighted_index(block: _Narrowed, edited: Compositions) -> TypeIndex:
    vectors = _extended_vectors(block, edited)[:, :-1]
    is_gq = np.concatenate([block.is_gq, block.categories.is_gq[edited.category]])
    return TypeIndex(vectors, np.ones(len(vectors)), is_gq)


def _extend_by_ilp(block: _Narrowed, copies: Compositions, edits: np.ndarray) -> Extension:
    """Let the integer programme find how many edited households are needed.

    Its own households may be far from any real one, so we then search for a solution with that many near
    copies.
    """
    from blocksynth.sampler.editing.fewest_edited import fill_with_fewest_edited  # HiGHS is seldom needed

    real_rows, category, members = fill_with_fewest_edited(
        block.vectors, block.weights, block.categories, block.category_ids, block.counts
    )
    # If the programme stopped at its node limit, some of its edited households may be of real types.
    row_of = dict(zip(vector_keys(block.vectors).tolist(), range(len(block.vectors)), strict=True))
    keys = vector_keys(composition_vectors(block.categories, category, members))
    real_row = np.array([row_of.get(key, -1) for key in keys.tolist()], int)
    real_rows, category, members = (
        np.concatenate([real_rows, real_row[real_row >= 0]]),
        category[real_row < 0],
        members[real_row < 0],
    )
    if len(category) > 1 and (nearer := _extend_by_search(block, copies, edits, len(category))):
        return nearer
    edited = Compositions(
        np.concatenate([category, copies.category]),
        np.vstack([members, copies.members]).astype(np.int32),
        np.concatenate([np.full(len(category), _EDIT_PENALTY**3), copies.weights]),
    )
    type_index, wanted = _extended_problem(block, edited, len(category))
    rows = np.concatenate([real_rows, len(block.vectors) + np.arange(len(category))])
    return Extension(type_index, wanted, type_index.types_of(rows), block.rows, edited)
