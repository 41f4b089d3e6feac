"""Deal a block's tickets: one for each person that its tables count, naming a cell, and one for each
household, naming a tenure. Whoever holds which, the block is exact."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.fitting.cells import POOL_CELLS, Cells, in_pool, signed
from blocksynth.sampler.fitting.donors import NO_TENURE, Donors
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import below


class Deal(NamedTuple):
    """Units, and their people in their donors' order. A block's households come before its residents."""

    donor: np.ndarray  # of each unit
    tenure: np.ndarray
    quarters: np.ndarray  # a row of the costs of living in group quarters, or -1 for a household
    start: np.ndarray  # unit u owns the people from start[u] to start[u + 1]
    unit: np.ndarray  # of each person
    ticket: np.ndarray  # of each person: a cell


@inline
def _nearest_left(cells: Cells, own: int, left: np.ndarray) -> int:
    pool, cell = own - own % POOL_CELLS, cells.each[in_pool(own)]
    best, least = own, np.inf
    for other in range(cell.first, cell.end):
        if left[pool + other] > 0 and cells.change[in_pool(own), other] < least:
            best, least = pool + other, cells.change[in_pool(own), other]
    return best


@leaf
def deal_cells(cells: Cells, donors: Donors, deal: Deal, first: int, end: int, left: np.ndarray) -> None:
    """People keep their own cell, but for those too many in it, who take the nearest with room."""
    for u in range(first, end):
        for i in range(deal.start[u + 1] - deal.start[u]):
            cell = signed(donors.people[donors.start[deal.donor[u]] + i].cell)
            if left[cell] < 0:
                left[cell] += 1
                cell = _nearest_left(cells, cell, left)
                left[cell] -= 1
            deal.ticket[deal.start[u] + i] = cell


@leaf
def deal_tenures(
    donors: Donors, deal: Deal, first: int, end: int, wanted: np.ndarray, stream: np.ndarray
) -> None:
    """Households keep their donor's tenure while it lasts, and the others draw from the rest of `wanted`."""
    for u in range(first, end):
        own = donors.tenure[deal.donor[u]]
        if own != NO_TENURE and wanted[own] > 0:
            deal.tenure[u] = own
            wanted[own] -= 1
    spare = wanted[0] + wanted[1] + wanted[2]
    for u in range(first, end):
        if deal.tenure[u] == NO_TENURE and spare > 0:
            place = below(stream, spare)
            deal.tenure[u] = int(place >= wanted[0]) + int(place >= wanted[0] + wanted[1])
            wanted[deal.tenure[u]] -= 1
            spare -= 1
