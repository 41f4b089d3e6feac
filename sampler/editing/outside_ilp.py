"""The integer programme for a block's fewest households from outside the type_index."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.ilp import most_copies, read_solution
from blocksynth.sampler.auto.solver import search_solution
from blocksynth.sampler.editing.households import HouseholdCategories, composition_vectors
from blocksynth.sampler.editing.programme import add_columns, member_columns, open_programme
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.type_index import TypeIndex

_TOLERANCE = 1e-5
# What a programme makes whole; each takes in those before it.
_NOTHING, _HOMES, _MEMBERS, _ALL = range(4)


class Filling(NamedTuple):
    """The row of each household from the type_index, and the category and members of each other one."""

    rows: np.ndarray
    category: np.ndarray
    members: np.ndarray


class _Values(NamedTuple):
    """How many of each row of the type_index, of each category, and of each category's members by kind."""

    rows: np.ndarray
    homes: np.ndarray
    pooled: np.ndarray


def fewest_outside(
    vectors: np.ndarray,
    weights: np.ndarray,
    categories: HouseholdCategories,
    category_ids: np.ndarray,
    counts: np.ndarray,
) -> Filling:
    """Raises Infeasible if no households at all fill the block, or GaveUp.

    On a large block HiGHS takes seconds to make every count whole. So it is first asked for nothing whole,
    then for whole outside households alone. Each gives a lower bound on their number and a few likely categories,
    and a filling from those categories that meets the bound is the best.
    """
    category_ids = _distinct_forms(categories, category_ids)
    for whole in (_NOTHING, _HOMES):
        with suppress(GaveUp):
            homes = _solve(vectors, categories, category_ids, counts, whole).homes
            likely, bound = category_ids[homes > _TOLERANCE], np.ceil(homes.sum() - _TOLERANCE)
            with suppress(Infeasible):
                outside = _filling(categories, likely, _solve(vectors, categories, likely, counts, _MEMBERS))
                left = counts - composition_vectors(categories, outside.category, outside.members).sum(axis=0)
                if len(outside.category) <= bound and (rows := _search(vectors, weights, left)) is not None:
                    return outside._replace(rows=rows)
    return _filling(categories, category_ids, _solve(vectors, categories, category_ids, counts, _ALL))


def _distinct_forms(categories: HouseholdCategories, category_ids: np.ndarray) -> np.ndarray:
    """Of categories that no count tells is_gq, the last: a family, where nothing says whether it is one."""
    parts = (
        categories.base,
        categories.member,
        categories.least,
        categories.most,
        categories.allowed,
        categories.needed,
        categories.unusual,
    )
    last = {b"".join(part[f].tobytes() for part in parts): f for f in category_ids.tolist()}
    return np.array(sorted(last.values()), np.int64)


def _search(vectors: np.ndarray, weights: np.ndarray, counts: np.ndarray) -> np.ndarray | None:
    if not counts.any():
        return np.empty(0, np.int64)
    type_index = TypeIndex(vectors, weights)
    types = search_solution(type_index, counts)
    return None if types is None else type_index.rows.items[type_index.rows.start[types]]


def _solve(
    vectors: np.ndarray,
    categories: HouseholdCategories,
    category_ids: np.ndarray,
    counts: np.ndarray,
    whole: int,
) -> _Values:
    categories = HouseholdCategories(*(part[category_ids] for part in categories))
    room = most_copies(categories.member, counts) * categories.allowed
    categories = categories._replace(allowed=room > 0)
    highs, (owner, kind) = open_programme(categories), member_columns(categories)
    add_columns(highs, vectors)
    bounds = most_copies(categories.base, counts), room[owner, kind], most_copies(vectors, counts)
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


def _filling(categories: HouseholdCategories, category_ids: np.ndarray, values: _Values) -> Filling:
    """Rows that were not made whole come back rounded, and so do not add up."""
    rows, homes, pooled = (np.rint(part).astype(np.int64) for part in values)
    dealt = [_deal(pooled[i], categories.needed[category_ids[i]], homes[i]) for i in np.flatnonzero(homes)]
    members = np.vstack([np.empty((0, pooled.shape[1]), np.int32), *dealt])
    return Filling(np.repeat(np.arange(len(rows)), rows), np.repeat(category_ids, homes), members)


def _deal(pooled: np.ndarray, needed: np.ndarray, households: int) -> np.ndarray:
    """Deal members round the households, need by need, so that sizes differ by at most one."""
    order = np.lexsort(~needed)
    kinds = np.repeat(order, pooled[order])
    members = np.zeros((households, len(pooled)), np.int32)
    np.add.at(members, (np.arange(len(kinds)) % households, kinds), 1)
    return members
