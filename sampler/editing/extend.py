"""Extend the catalog for a block that its types cannot fill.

The extended problem has near copies of real households as further types, and one more dimension that
fixes how many of them are used. That number is made least first, then the edits. It is then sampled
like any other block.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.solver import search_solution
from blocksynth.sampler.editing.copies import near_copies
from blocksynth.sampler.editing.forms import Forms, Makeups, makeup_vectors
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.catalog import Catalog
from blocksynth.sampler.kernels.keys import vector_keys

_FEW_TRIES, _MANY_TRIES = 1_500, 30_000
_EDIT_PENALTY = 1e-4  # on a near copy's weight, for each edit
_MOST_PENALISED_EDITS = 8


class Extension(NamedTuple):
    """The rows of `catalog` are the original rows `inside`, then the households `outside`."""

    catalog: Catalog
    counts: np.ndarray
    known: np.ndarray  # one solution
    inside: np.ndarray
    outside: Makeups


class _Narrowed(NamedTuple):
    """A block's problem on its non-zero dimensions, with the rows and forms that fit it."""

    counts: np.ndarray
    rows: np.ndarray
    vectors: np.ndarray
    weights: np.ndarray
    apart: np.ndarray
    whole: float  # the weight of all households, fitting or not
    form_ids: np.ndarray
    forms: Forms


def extend_block(
    vectors: np.ndarray,
    weights: np.ndarray,
    apart: np.ndarray,
    forms: Forms,
    real: Makeups,
    counts: np.ndarray,
    fewest: bool = True,
) -> Extension:
    """The same for any seed. Raises Infeasible if no households at all fill the block, or GaveUp.

    Without `fewest` it is fit only to show that some do, which is far quicker where many must be edited.
    """
    block = _narrow(vectors, weights, apart, forms, counts)
    if not fewest and (some := _extend_freely(block, real)):
        return some
    # Most blocks need one household, one edit from a real one, and nothing could be better than that.
    copies, edits = _near_copies(block, real, block.form_ids[~forms.unusual[block.form_ids]], _FEW_TRIES)
    if best := _extend_by_search(block, _take(copies, edits <= 1), edits[edits <= 1], 1):
        return best
    copies, edits = _near_copies(block, real, block.form_ids, _MANY_TRIES)
    return _extend_by_search(block, copies, edits, 1) or _extend_by_ilp(block, copies, edits)


def _narrow(
    vectors: np.ndarray, weights: np.ndarray, apart: np.ndarray, forms: Forms, counts: np.ndarray
) -> _Narrowed:
    used = counts > 0
    rows = np.flatnonzero((vectors <= counts).all(axis=1) & (weights > 0))
    form_ids = np.flatnonzero((forms.base <= counts).all(axis=1))
    allowed = np.zeros_like(forms.allowed)
    allowed[form_ids] = forms.allowed[form_ids] & ~forms.member[form_ids][:, :, ~used].any(axis=2)
    member = np.zeros((*forms.allowed.shape, used.sum()), forms.member.dtype)
    member[form_ids] = forms.member[form_ids][:, :, used]
    narrow = forms._replace(base=np.ascontiguousarray(forms.base[:, used]), member=member, allowed=allowed)
    fitting = vectors[rows][:, used], weights[rows], apart[rows]
    return _Narrowed(counts[used].astype(np.int64), rows, *fitting, weights[~apart].sum(), form_ids, narrow)


def _near_copies(
    block: _Narrowed, real: Makeups, form_ids: np.ndarray, all_tries: int
) -> tuple[Makeups, np.ndarray]:
    """Households that fit the block and are of no real type, each type once, and their edits."""
    tries = all_tries // max(len(form_ids), 4)
    copies, edits = near_copies(block.forms, real, block.counts, block.vectors, form_ids, tries)
    penalty = _EDIT_PENALTY ** np.minimum(edits, _MOST_PENALISED_EDITS)
    return copies._replace(weights=copies.weights * penalty), edits


def _take(makeups: Makeups, which: np.ndarray) -> Makeups:
    return Makeups(makeups.form[which], makeups.members[which], makeups.weights[which])


def _extended_vectors(block: _Narrowed, outside: Makeups) -> np.ndarray:
    vectors = np.vstack([block.vectors, makeup_vectors(block.forms, outside.form, outside.members)])
    return np.column_stack([vectors, np.arange(len(vectors)) >= len(block.vectors)])


def _extended_problem(block: _Narrowed, outside: Makeups, how_many: int) -> tuple[Catalog, np.ndarray]:
    weights = np.concatenate([block.weights, outside.weights])
    apart = np.concatenate([block.apart, block.forms.apart[outside.form]])
    catalog = Catalog(_extended_vectors(block, outside), weights, apart, block.whole)
    return catalog, np.append(block.counts, how_many)


def _extend_by_search(
    block: _Narrowed, copies: Makeups, edits: np.ndarray, how_many: int
) -> Extension | None:
    """Try the nearest copies alone, then the next nearest too, then all."""
    levels = np.unique(edits).tolist()
    for most_edits in sorted({*levels[:2], *levels[-1:]}):
        outside = _take(copies, edits <= most_edits)
        catalog, wanted = _extended_problem(block, outside, how_many)
        with suppress(Infeasible):
            if (known := search_solution(catalog, wanted)) is not None:
                return Extension(catalog, wanted, known, block.rows, outside)
    return None


def _extend_freely(block: _Narrowed, real: Makeups) -> Extension | None:
    """Use any number of copies, as readily as real households; failing that, any households at all."""
    outside, _ = _near_copies(block, real, block.form_ids, _FEW_TRIES)
    if len(outside.form):
        catalog = _free_catalog(block, outside)
        with suppress(Infeasible):
            if (known := search_solution(catalog, block.counts)) is not None:
                return Extension(catalog, block.counts, known, block.rows, outside)
    from blocksynth.sampler.editing.outside_ilp import fewest_outside  # HiGHS is seldom needed

    with suppress(Infeasible, GaveUp):
        no_rows = block.vectors[:0], block.weights[:0]  # which makes the programme small and easy
        _, form, members = fewest_outside(*no_rows, block.forms, block.form_ids, block.counts)
        outside = Makeups(form, members, np.ones(len(form)))
        catalog = _free_catalog(block, outside)
        known = catalog.types_of(len(block.rows) + np.arange(len(form)))
        return Extension(catalog, block.counts, known, block.rows, outside)
    return None


def _free_catalog(block: _Narrowed, outside: Makeups) -> Catalog:
    vectors = _extended_vectors(block, outside)[:, :-1]
    apart = np.concatenate([block.apart, block.forms.apart[outside.form]])
    return Catalog(vectors, np.ones(len(vectors)), apart)


def _extend_by_ilp(block: _Narrowed, copies: Makeups, edits: np.ndarray) -> Extension:
    """Let the ILP settle how many households must come from outside, then look for nearer ones."""
    from blocksynth.sampler.editing.outside_ilp import fewest_outside  # HiGHS is seldom needed

    inside, form, members = fewest_outside(
        block.vectors, block.weights, block.forms, block.form_ids, block.counts
    )
    # At its node limit the ILP may have built a real type from parts.
    row_of = dict(zip(vector_keys(block.vectors).tolist(), range(len(block.vectors)), strict=True))
    twins = np.array(
        [row_of.get(key, -1) for key in vector_keys(makeup_vectors(block.forms, form, members)).tolist()], int
    )
    inside, form, members = np.concatenate([inside, twins[twins >= 0]]), form[twins < 0], members[twins < 0]
    if len(form) > 1 and (nearer := _extend_by_search(block, copies, edits, len(form))):
        return nearer
    outside = Makeups(
        np.concatenate([form, copies.form]),
        np.vstack([members, copies.members]).astype(np.int32),
        np.concatenate([np.full(len(form), _EDIT_PENALTY**3), copies.weights]),
    )
    catalog, wanted = _extended_problem(block, outside, len(form))
    rows = np.concatenate([inside, len(block.vectors) + np.arange(len(form))])
    return Extension(catalog, wanted, catalog.types_of(rows), block.rows, outside)
