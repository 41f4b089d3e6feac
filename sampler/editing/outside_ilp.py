"""The integer programme for a block's fewest households from outside the catalog.

It counts households by form and their members by kind, without saying who lives with whom. Any such
counts can be dealt out into households, so the programme is infeasible only if no households fill the block.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pulp

from blocksynth.sampler.auto.ilp import Programme, most_copies
from blocksynth.sampler.auto.solver import search_solution
from blocksynth.sampler.editing.forms import Forms, makeup_vectors
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.catalog import Catalog

_MOST_NODES = 2_000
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
    room = most_copies(forms.member[form_ids], counts) * forms.allowed[form_ids]
    owner, kind = np.nonzero(room * (forms.most[form_ids, None] > 0))
    programme = Programme()
    real = programme.add_variables(most_copies(vectors, counts), whole=whole >= _ALL)
    homes = programme.add_variables(
        most_copies(forms.base[form_ids], counts), costs=1.0, whole=whole >= _HOMES
    )
    people = programme.add_variables(room[owner, kind], whole=whole >= _MEMBERS)
    programme.require_totals(
        np.concatenate([real, homes, people]),
        np.vstack([vectors, forms.base[form_ids], forms.member[form_ids[owner], kind]]),
        counts,
    )
    for i, f in enumerate(form_ids):
        positions, each = np.append(people[owner == i], homes[i]), np.ones((owner == i).sum())
        programme.require(positions, np.append(each, -forms.least[f]), pulp.LpConstraintGE, 0)
        programme.require(positions, np.append(each, -forms.most[f]), pulp.LpConstraintLE, 0)
        for needed in forms.needed[f][forms.needed[f].any(axis=1)]:
            programme.require(positions, np.append(needed[kind[owner == i]], -1), pulp.LpConstraintGE, 0)
    values = programme.solve(_MOST_NODES)
    pooled = np.zeros(room.shape)
    pooled[owner, kind] = values[people]
    return _Values(values[real], values[homes], pooled)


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
