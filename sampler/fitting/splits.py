"""The split of a block's people between group quarters and households, and the nearest that can be seated.

Kinds of people who add the same to every count as residents share a *hub*. A hub's people of one stratum
are a *group*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.fitting.cells import UNLIMITED, Cells
from blocksynth.sampler.fitting.flow import SINK
from blocksynth.sampler.fitting.quarters import Network, Suits, arcs_of, seat
from blocksynth.sampler.kernels.type_index import Choices

_SUITED = 2.5  # seats that cost less count as equal, since a split is changed only for those who suit badly
_MISPLACED = 10.0  # as for a child in a nursing home
_OTHER_GROUP = 1.0
_MEMBER, _ANCHOR, _HOUSEHOLDER = range(3)


class Residents(NamedTuple):
    """Who may live in group quarters."""

    cells: Cells
    suits: Suits
    stratum: np.ndarray  # of each group
    hub: np.ndarray
    donors: Choices
    vectors: np.ndarray  # hubs × dimensions
    group_of_donor: np.ndarray  # -1 for a household
    hub_of_kind: np.ndarray
    band_of_kind: np.ndarray  # 0 for children, 1 for adults, 2 for seniors
    kinds: np.ndarray  # of each donor's people, the householder first
    start: np.ndarray  # donor d's are kinds[start[d] : start[d + 1]]
    first_kind: np.ndarray  # of each form


class Split(NamedTuple):
    residents: np.ndarray  # in each group
    housed: np.ndarray  # further members, anchors and householders × hubs


class Seating(NamedTuple):
    residents: np.ndarray  # in each group
    misplaced: int  # those of them who do not suit their quarters at all


def count_split(known: Residents, donors: np.ndarray, edited: Sequence[tuple[int, Sequence[int]]]) -> Split:
    """Of these donors, and of edited households given as a form and so many members of each kind.

    An *anchor* is a household's first child or first senior, whom a count of such households may need.
    """
    group = known.group_of_donor[donors]
    homes = [known.kinds[known.start[d] : known.start[d + 1]] for d in donors[group < 0]]
    homes += [np.append(known.first_kind[f], np.repeat(np.arange(len(many)), many)) for f, many in edited]
    kinds, sizes = np.concatenate([known.kinds[:0], *homes]), np.array([len(home) for home in homes], int)
    band, part = known.band_of_kind[kinds], np.full(len(kinds), _MEMBER)
    firsts = np.unique(3 * np.repeat(np.arange(len(homes)), sizes) + band, return_index=True)[1]
    part[firsts[band[firsts] != 1]] = _ANCHOR
    part[sizes.cumsum() - sizes] = _HOUSEHOLDER
    housed = np.zeros((3, len(known.vectors)), np.int64)
    np.add.at(housed, (part, known.hub_of_kind[kinds]), 1)
    return Split(np.bincount(group[group >= 0], minlength=len(known.hub)), housed)


def nearest_split(
    known: Residents,
    split: Split,
    costs: np.ndarray,
    amounts: np.ndarray,
    tickets: np.ndarray,
    prices: Sequence[float | None],
) -> Seating | None:
    """The residents who can be seated most cheaply, or None if none can.

    `prices` are for taking each part of `split.housed` from the households; None forbids it.
    """
    present = np.bincount(known.hub, split.residents, len(known.vectors))
    groups = np.flatnonzero((present + split.housed.sum(axis=0))[known.hub] > 0)
    strata, stratum = np.unique(known.stratum[groups], return_inverse=True)
    hubs = 2 + len(strata) + np.arange(len(present))
    arcs = [
        arcs_of(2 + stratum, hubs[known.hub[groups]], split.residents[groups], 0),
        arcs_of(2 + stratum, hubs[known.hub[groups]], UNLIMITED, _OTHER_GROUP),
        arcs_of(hubs, SINK, present, 0),
        *(
            arcs_of(hubs, SINK, many, price)
            for many, price in zip(split.housed, prices, strict=True)
            if price
        ),
    ]
    onward = Network(strata, len(hubs), np.concatenate(arcs))
    seats = seat(known.cells, known.suits, np.maximum(costs, _SUITED), amounts, tickets, onward, None)
    if seats is None:
        return None
    wanted = np.zeros_like(split.residents)
    wanted[groups] = seats.flow[: 2 * len(groups)].reshape(2, -1).sum(axis=0)
    return Seating(wanted, int((seats.cost > _MISPLACED).sum()))
