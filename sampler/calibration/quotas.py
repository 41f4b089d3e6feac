"""Meet a block's tables of sex by age and of tenure exactly, by changing those who do not fit.

A cell's published count is its *quota*. Once every person holds a place in some cell's quota, and every
household in a tenure's, the block is exact whoever holds which.
"""

import numpy as np

from blocksynth.sampler.calibration.age_cells import GROUP_CELLS, AgeCells, signed, within_group
from blocksynth.sampler.calibration.donors import NO_TENURE, Donors
from blocksynth.sampler.calibration.units import Units, is_in_band, put_in_cell, random_age
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import below


@inline
def _nearest_with_room(ages: AgeCells, own: int, left: np.ndarray) -> int:
    group, band = own - own % GROUP_CELLS, ages.each[within_group(own)]
    best, least = own, np.inf
    for other in range(band.first, band.end):
        if left[group + other] > 0 and ages.change[within_group(own), other] < least:
            best, least = group + other, ages.change[within_group(own), other]
    return best


@leaf
def assign_age_cells(ages: AgeCells, people: np.ndarray, left: np.ndarray, stream: np.ndarray) -> None:
    """People keep their cell, but for those too many in it, who take the nearest of their stratum with room.

    `left` holds each cell's quota minus the people in it.
    """
    for i in range(len(people)):
        cell = signed(people[i].cell)
        if cell < ages.free and left[cell] < 0:
            left[cell] += 1
            cell = _nearest_with_room(ages, cell, left)
            left[cell] -= 1
            age = signed(people[i].age)
            put_in_cell(
                ages, people, i, cell, age if is_in_band(ages, age, cell) else random_age(ages, cell, stream)
            )


@leaf
def assign_tenures(
    donors: Donors, units: Units, first: int, end: int, quotas: np.ndarray, stream: np.ndarray
) -> None:
    """Households keep their tenure while its quota lasts. The others draw from the rest of `quotas`."""
    for u in range(first, end):
        if units.tenure[u] != NO_TENURE and quotas[units.tenure[u]] > 0:
            quotas[units.tenure[u]] -= 1
        else:
            units.tenure[u] = NO_TENURE
    spare = quotas[0] + quotas[1] + quotas[2]
    for u in range(first, end):
        if units.tenure[u] == NO_TENURE and spare > 0:
            place = below(stream, spare)
            units.tenure[u] = int(place >= quotas[0]) + int(place >= quotas[0] + quotas[1])
            quotas[units.tenure[u]] -= 1
            spare -= 1
        elif units.tenure[u] == NO_TENURE:
            units.tenure[u] = donors.tenure[units.donor[u]]
