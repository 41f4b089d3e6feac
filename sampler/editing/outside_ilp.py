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


class Filling(NamedTuple):
    """The row of each household from the catalog, and the form and members of each other one."""

    rows: np.ndarray
    form: np.ndarray
    members: np.ndarray


def fewest_outside(
    vectors: np.ndarray, weights: np.ndarray, forms: Forms, form_ids: np.ndarray, counts: np.ndarray
) -> Filling:
    """Raises Infeasible if no households at all fill the block, or GaveUp.

    On a large block HiGHS takes seconds to make every count whole, so it is first asked for whole
    outside households alone. Their number is a lower bound, and a filling that meets it is the best.
    """
    with suppress(GaveUp):
        bound = _solve(vectors, forms, form_ids, counts, whole_members=False, whole_rows=False).form
        with suppress(Infeasible):
            outside = _solve(vectors, forms, np.unique(bound), counts, whole_rows=False)
            left = counts - makeup_vectors(forms, outside.form, outside.members).sum(axis=0)
            if len(outside.form) <= len(bound) and (rows := _search(vectors, weights, left)) is not None:
                return outside._replace(rows=rows)
    return _solve(vectors, forms, form_ids, counts)


def _search(vectors: np.ndarray, weights: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
    if not counts.any():
        return np.empty(0, np.int64)
    catalog = Catalog(vectors, weights)
    types = search_solution(catalog, counts)
    return None if types is None else catalog.rows.items[catalog.rows.start[types]]


def _solve(
    vectors: np.ndarray,
    forms: Forms,
    form_ids: np.ndarray,
    counts: np.ndarray,
    whole_members: bool = True,
    whole_rows: bool = True,
) -> Filling:
    """What need not be whole comes back rounded, and so does not add up."""
    room = most_copies(forms.member[form_ids], counts) * forms.allowed[form_ids]
    owner, kind = np.nonzero(room * (forms.most[form_ids, None] > 0))
    programme = Programme()
    real = programme.add_variables(most_copies(vectors, counts), whole=whole_rows)
    homes = programme.add_variables(most_copies(forms.base[form_ids], counts), costs=1.0)
    people = programme.add_variables(room[owner, kind], whole=whole_members)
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
    pooled = np.zeros(room.shape, np.int64)
    pooled[owner, kind] = values[people]
    dealt = [
        _deal(pooled[i], forms.needed[form_ids[i]], values[homes[i]]) for i in np.flatnonzero(values[homes])
    ]
    members = np.vstack([np.empty((0, room.shape[1]), np.int32), *dealt])
    return Filling(np.repeat(real, values[real]), np.repeat(form_ids, values[homes]), members)


def _deal(pooled: np.ndarray, needed: np.ndarray, households: int) -> np.ndarray:
    """Deal members round the households, need by need, so that sizes differ by at most one."""
    order = np.lexsort(~needed)
    kinds = np.repeat(order, pooled[order])
    members = np.zeros((households, len(pooled)), np.int32)
    np.add.at(members, (np.arange(len(kinds)) % households, kinds), 1)
    return members
