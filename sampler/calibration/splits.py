"""How a block's people are split between group quarters and households, and the nearest split that works.

Person categories that add the same to every control, as residents of group quarters, share a *row* of the
sampler's matrix. The residents of one row and one stratum are a *group*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.calibration.age_cells import UNLIMITED, AgeCells
from blocksynth.sampler.calibration.min_cost_flow import SINK
from blocksynth.sampler.calibration.quarters import Network, Suitability, arcs_of, cheapest_placement
from blocksynth.sampler.kernels.type_index import Choices

_SUITED = 2.5  # lower costs count as equal, since a split is changed only for people who suit badly
_MISPLACED = 10.0  # as for a child in a nursing household
_OTHER_GROUP = 1.0
_MEMBER, _NEEDED_MEMBER, _HOUSEHOLDER = range(3)


class Residents(NamedTuple):
    """Who may live in group quarters."""

    cells: AgeCells
    suitability: Suitability
    stratum: np.ndarray  # of each group
    row: np.ndarray
    donors: Choices
    vectors: np.ndarray  # rows × dimensions
    group_of_donor: np.ndarray  # -1 for a household
    row_of_category: np.ndarray
    age_group_of_category: np.ndarray  # 0 for children, 1 for adults, 2 for seniors
    categories: np.ndarray  # of each donor's people, the householder first
    start: np.ndarray  # donor d's are categories[start[d] : start[d + 1]]
    first_category: np.ndarray  # the householder's, for each household category


class Split(NamedTuple):
    residents: np.ndarray  # in each group
    housed: np.ndarray  # (other members, needed members, householders) × rows


class Proposal(NamedTuple):
    residents: np.ndarray  # in each group
    misplaced: int  # those of them who do not suit their quarters at all


def count_split(known: Residents, donors: np.ndarray, edited: Sequence[tuple[int, Sequence[int]]]) -> Split:
    """Of these donors, and of edited households given as a category and counts of members.

    A *needed member* is a household's first child or first senior, on whom a count of households may rest.
    """
    group = known.group_of_donor[donors]
    households = [known.categories[known.start[d] : known.start[d + 1]] for d in donors[group < 0]]
    households += [
        np.append(known.first_category[f], np.repeat(np.arange(len(many)), many)) for f, many in edited
    ]
    categories, sizes = (
        np.concatenate([known.categories[:0], *households]),
        np.array([len(household) for household in households], int),
    )
    age_group, part = known.age_group_of_category[categories], np.full(len(categories), _MEMBER)
    firsts = np.unique(3 * np.repeat(np.arange(len(households)), sizes) + age_group, return_index=True)[1]
    part[firsts[age_group[firsts] != 1]] = _NEEDED_MEMBER
    part[sizes.cumsum() - sizes] = _HOUSEHOLDER
    housed = np.zeros((3, len(known.vectors)), np.int64)
    np.add.at(housed, (part, known.row_of_category[categories]), 1)
    return Split(np.bincount(group[group >= 0], minlength=len(known.row)), housed)


def nearest_split(
    known: Residents,
    split: Split,
    costs: np.ndarray,
    amounts: np.ndarray,
    quotas: np.ndarray,
    prices: Sequence[float | None],
) -> Proposal | None:
    """The residents who can be placed in the quarters most cheaply, or None if none can.

    `prices` are for taking each part of `split.housed` from the households; None forbids it.
    """
    present = np.bincount(known.row, split.residents, len(known.vectors))
    groups = np.flatnonzero((present + split.housed.sum(axis=0))[known.row] > 0)
    strata, stratum = np.unique(known.stratum[groups], return_inverse=True)
    rows = 2 + len(strata) + np.arange(len(present))
    arcs = [
        arcs_of(2 + stratum, rows[known.row[groups]], split.residents[groups], 0),
        arcs_of(2 + stratum, rows[known.row[groups]], UNLIMITED, _OTHER_GROUP),
        arcs_of(rows, SINK, present, 0),
        *(
            arcs_of(rows, SINK, many, price)
            for many, price in zip(split.housed, prices, strict=True)
            if price
        ),
    ]
    onward = Network(strata, len(rows), np.concatenate(arcs))
    placement = cheapest_placement(
        known.cells, known.suitability, np.maximum(costs, _SUITED), amounts, quotas, onward, None
    )
    if placement is None:
        return None
    wanted = np.zeros_like(split.residents)
    wanted[groups] = placement.flow[: 2 * len(groups)].reshape(2, -1).sum(axis=0)
    return Proposal(wanted, int((placement.cost > _MISPLACED).sum()))
