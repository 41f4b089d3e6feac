"""The integer programme that fills a block with as few edited households as possible."""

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
# Which variables must be integers: none, the numbers of edited households, also their members, or all.
_NOTHING, _HOUSEHOLDS, _MEMBERS, _ALL = range(4)


class Filling(NamedTuple):
    """The row of each real household, and the household category and members of each edited one."""

    rows: np.ndarray
    category: np.ndarray
    members: np.ndarray


class _Values(NamedTuple):
    """How many households of each real row, edited households of each category, and members of those."""

    rows: np.ndarray
    households: np.ndarray
    member_totals: np.ndarray


def fill_with_fewest_edited(
    vectors: np.ndarray,
    weights: np.ndarray,
    categories: HouseholdCategories,
    category_ids: np.ndarray,
    counts: np.ndarray,
) -> Filling:
    """Fill the block. Raises Infeasible if no households at all can, or GaveUp at the node limit.

    On a large block, HiGHS takes seconds to solve for every variable as an integer. So we first solve two
    relaxations: one with no integers, and one in which only the numbers of edited households are integers.
    Each gives a lower bound on the number of edited households, and suggests a few household categories. A
    filling from those categories that attains the bound is optimal.
    """
    category_ids = _distinct_categories(categories, category_ids)
    for whole in (_NOTHING, _HOUSEHOLDS):
        with suppress(GaveUp):
            households = _solve(vectors, categories, category_ids, counts, whole).households
            likely, bound = category_ids[households > _TOLERANCE], np.ceil(households.sum() - _TOLERANCE)
            with suppress(Infeasible):
                edited = _filling(categories, likely, _solve(vectors, categories, likely, counts, _MEMBERS))
                left = counts - composition_vectors(categories, edited.category, edited.members).sum(axis=0)
                if len(edited.category) <= bound and (rows := _search(vectors, weights, left)) is not None:
                    return edited._replace(rows=rows)
    return _filling(categories, category_ids, _solve(vectors, categories, category_ids, counts, _ALL))


def _distinct_categories(categories: HouseholdCategories, category_ids: np.ndarray) -> np.ndarray:
    """Keep only the last of any household categories that the controls cannot tell apart.

    So a household is taken to be a family if no control says whether it is one.
    """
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
    highs, (owner, person_category) = open_programme(categories), member_columns(categories)
    add_columns(highs, vectors)
    bounds = most_copies(categories.base, counts), room[owner, person_category], most_copies(vectors, counts)
    part = np.repeat([_HOUSEHOLDS, _MEMBERS, _ALL], list(map(len, bounds)))
    n, columns = len(part), np.arange(len(part))
    highs.changeColsBounds(n, columns, np.zeros(n), np.concatenate(bounds))
    highs.changeColsCost(n, columns, part == _HOUSEHOLDS)
    highs.changeColsIntegrality(n, columns, (part <= whole).astype(np.uint8))
    for j, count in enumerate(counts.tolist()):
        highs.changeRowBounds(j, count, count)
    highs.setOptionValue("presolve", "choose" if whole else "off")  # it would take most of the time
    highs.run()
    values, member_totals = read_solution(highs), np.zeros(room.shape)
    member_totals[owner, person_category] = values[part == _MEMBERS]
    return _Values(values[part == _ALL], values[part == _HOUSEHOLDS], member_totals)


def _filling(categories: HouseholdCategories, category_ids: np.ndarray, values: _Values) -> Filling:
    """Turn the programme's values into households.

    If the real rows were not required to be integers, they are rounded, and may then miss the counts.
    """
    rows, households, member_totals = (np.rint(part).astype(np.int64) for part in values)
    assigned = [
        _assign_members(member_totals[i], categories.needed[category_ids[i]], households[i])
        for i in np.flatnonzero(households)
    ]
    members = np.vstack([np.empty((0, member_totals.shape[1]), np.int32), *assigned])
    return Filling(np.repeat(np.arange(len(rows)), rows), np.repeat(category_ids, households), members)


def _assign_members(member_totals: np.ndarray, needed: np.ndarray, households: int) -> np.ndarray:
    """Assign members to the households in rotation, so that their sizes differ by at most one.

    The members are sorted by the needs that they meet, so that every household gets one for each need.
    """
    order = np.lexsort(~needed)
    person_categories = np.repeat(order, member_totals[order])
    members = np.zeros((households, len(member_totals)), np.int32)
    np.add.at(members, (np.arange(len(person_categories)) % households, person_categories), 1)
    return members
