"""The integer programme for a block's fewest households from outside the catalog."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.ilp import most_copies, read_solution
from blocksynth.sampler.auto.solver import search_solution
from blocksynth.sampler.editing.forms import Forms, makeup_vectors
from blocksynth.sampler.editing.programme import add_columns, member_columns, open_programme
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.catalog import Catalog

_TOLERANCE = 1e-5
# What a programme makes whole; each takes in those before it.
_NOTHING, _HOMES, _MEMBERS, _ALL = range(4)


class Filling(NamedTuple):
    """The row of each household from the catalog, and the form and members of each other one."""

    rows: np.ndarray
    form: np.ndarray
    members: np.ndarray


class _Values(NamedTuple):
    """How many of each row of the catalog, of each form, and of each form's members by kind."""

    rows: np.ndarray
    homes: np.ndarray
    pooled: np.ndarray


def fewest_outside(
    vectors: np.ndarray, weights: np.ndarray, forms: Forms, form_ids: np.ndarray, counts: np.ndarray
) -> Filling:
    """Raises Infeasible if no households at all fill the block, or GaveUp.

    On a large block HiGHS takes seconds to make every count whole. So it is first asked for nothing whole,
    then for whole outside households alone. Each gives a lower bound on their number and a few likely forms,
    and a filling from those forms that meets the bound is the best.
    """
    form_ids = _distinct_forms(forms, form_ids)
    for whole in (_NOTHING, _HOMES):
        with suppress(GaveUp):
            homes = _solve(vectors, forms, form_ids, counts, whole).homes
            likely, bound = form_ids[homes > _TOLERANCE], np.ceil(homes.sum() - _TOLERANCE)
            with suppress(Infeasible):
                outside = _filling(forms, likely, _solve(vectors, forms, likely, counts, _MEMBERS))
                left = counts - makeup_vectors(forms, outside.form, outside.members).sum(axis=0)
                if len(outside.form) <= bound and (rows := _search(vectors, weights, left)) is not None:
                    return outside._replace(rows=rows)
    return _filling(forms, form_ids, _solve(vectors, forms, form_ids, counts, _ALL))


def _distinct_forms(forms: Forms, form_ids: np.ndarray) -> np.ndarray:
    """Of forms that no count tells apart, the last: a family, where nothing says whether it is one."""
    parts = (forms.base, forms.member, forms.least, forms.most, forms.allowed, forms.needed, forms.unusual)
    last = {b"".join(part[f].tobytes() for part in parts): f for f in form_ids.tolist()}
    return np.array(sorted(last.values()), np.int64)


def _search(vectors: np.ndarray, weights: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
    if not counts.any():
        return np.empty(0, np.int64)
    catalog = Catalog(vectors, weights)
    types = search_solution(catalog, counts)
    return None if types is None else catalog.rows.items[catalog.rows.start[types]]


def _solve(
    vectors: np.ndarray, forms: Forms, form_ids: np.ndarray, counts: np.ndarray, whole: int
) -> _Values:
    forms = Forms(*(part[form_ids] for part in forms))
    room = most_copies(forms.member, counts) * forms.allowed
    forms = forms._replace(allowed=room > 0)
    highs, (owner, kind) = open_programme(forms), member_columns(forms)
    add_columns(highs, vectors)
    bounds = most_copies(forms.base, counts), room[owner, kind], most_copies(vectors, counts)
    part = np.repeat([_HOMES, _MEMBERS, _ALL], list(map(len, bounds)))
    n, columns = len(part), np.arange(len(part))
    highs.changeColsBounds(n, columns, np.zeros(n), np.concatenate(bounds))
    highs.changeColsCost(n, columns, part == _HOMES)
    highs.changeColsIntegrality(n, columns, (part <= whole).astype(np.uint8))
    for j, count in enumerate(counts.tolist()):
        highs.changeRowBounds(j, count, count)
    highs.setOptionValue("presolve", "choose" if whole else "off")  # it would take most of the time
    highs.run()
    values, pooled = read_solution(highs), np.zeros(room.shape)
    pooled[owner, kind] = values[part == _MEMBERS]
    return _Values(values[part == _ALL], values[part == _HOMES], pooled)


def _filling(forms: Forms, form_ids: np.ndarray, values: _Values) -> Filling:
    """Rows that were not made whole come back rounded, and so do not add up."""
    rows, homes, pooled = (np.rint(part).astype(np.int64) for part in values)
    dealt = [_deal(pooled[i], forms.needed[form_ids[i]], homes[i]) for i in np.flatnonzero(homes)]
    members = np.vstack([np.empty((0, pooled.shape[1]), np.int32), *dealt])
    return Filling(np.repeat(np.arange(len(rows)), rows), np.repeat(form_ids, homes), members)


def _deal(pooled: np.ndarray, needed: np.ndarray, households: int) -> np.ndarray:
    """Deal members round the households, need by need, so that sizes differ by at most one."""
    order = np.lexsort(~needed)
    kinds = np.repeat(order, pooled[order])
    members = np.zeros((households, len(pooled)), np.int32)
    np.add.at(members, (np.arange(len(kinds)) % households, kinds), 1)
    return members
