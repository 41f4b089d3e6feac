"""The integer programme for a block's fewest households from outside the catalog.

It counts households by form and their members by kind, without saying who lives with whom. Any such
counts can be dealt out into households, so the programme is infeasible only if no households fill the block.
"""

import numpy as np
import pulp

from blocksynth.sampler.forms import Forms
from blocksynth.sampler.ilp import Programme, most_copies

_MOST_NODES = 2_000


def fewest_outside(
    vectors: np.ndarray, forms: Forms, form_ids: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row of each household from `vectors`, and the form and members of each other one."""
    room = most_copies(forms.member[form_ids], counts) * forms.allowed[form_ids]
    owner, kind = np.nonzero(room * (forms.most[form_ids, None] > 0))
    programme = Programme()
    real = programme.add_variables(most_copies(vectors, counts))
    homes = programme.add_variables(most_copies(forms.base[form_ids], counts), costs=1.0)
    people = programme.add_variables(room[owner, kind])
    programme.require_totals(
        np.concatenate([real, homes, people]),
        np.vstack([vectors, forms.base[form_ids], forms.member[form_ids[owner], kind]]),
        counts,
    )
    for i, f in enumerate(form_ids):
        positions, each = np.append(people[owner == i], homes[i]), np.ones((owner == i).sum())
        programme.require(positions, np.append(each, -forms.least[f]), pulp.LpConstraintGE, 0)
        programme.require(positions, np.append(each, -forms.most[f]), pulp.LpConstraintLE, 0)
        if forms.needed[f].any():
            programme.require(
                positions, np.append(forms.needed[f, kind[owner == i]], -1), pulp.LpConstraintGE, 0
            )
    values = programme.solve(_MOST_NODES)
    pooled = np.zeros(room.shape, np.int64)
    pooled[owner, kind] = values[people]
    dealt = [
        _deal(pooled[i], forms.needed[form_ids[i]], values[homes[i]]) for i in np.flatnonzero(values[homes])
    ]
    members = np.vstack([np.empty((0, room.shape[1]), np.int32), *dealt])
    return np.repeat(real, values[real]), np.repeat(form_ids, values[homes]), members


def _deal(pooled: np.ndarray, needed: np.ndarray, households: int) -> np.ndarray:
    """Deal members round the households, needed kinds first, so that sizes differ by at most one."""
    order = np.argsort(~needed, kind="stable")
    kinds = np.repeat(order, pooled[order])
    members = np.zeros((households, len(pooled)), np.int32)
    np.add.at(members, (np.arange(len(kinds)) % households, kinds), 1)
    return members
