"""Find a donor for a resident of group quarters, once their sex, age and type of quarters are decided."""

import numpy as np

from blocksynth.sampler.calibration.age_cells import signed, within_group
from blocksynth.sampler.calibration.donors import open_window
from blocksynth.sampler.calibration.quarters import INSTITUTIONS, UNKNOWN_TYPE
from blocksynth.sampler.calibration.relationships import INSTITUTIONAL, NONINSTITUTIONAL
from blocksynth.sampler.calibration.trials import Search
from blocksynth.sampler.calibration.units import is_in_band, put_in_cell, random_age
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import pick_cumulative

RESIDENT_WINDOW = 256
_OTHER_STATUS = 1.2  # the cost of a donor who is in an institution when the resident is not, or the reverse
_OTHER_YEAR = 0.5  # the cost of a donor whose age a calibrated table tells from the resident's
_NEARLY_AS_SUITED = 1.5  # in log-odds


@inline
def _set_status(people: np.ndarray, p: int, gq_type: int) -> None:
    if gq_type != UNKNOWN_TYPE:
        people[p].relationship = INSTITUTIONAL if gq_type < INSTITUTIONS else NONINSTITUTIONAL


@leaf
def start_resident(search: Search, u: int, cell: int, stream: np.ndarray) -> None:
    """Put the resident in the cell that they were placed in, with the status of their quarters."""
    units, p = search.units, search.units.start[u]
    units.people[p] = search.donors.people[search.donors.start[units.donor[u]]]
    put_in_cell(search.ages, units.people, p, cell, random_age(search.ages, cell, stream))
    _set_status(units.people, p, units.gq_type[u])


@inline
def _nearest_donor(search: Search, u: int, running: np.ndarray, stream: np.ndarray) -> int:
    """By weight, one of the exchangeable donors in a window who are nearest to the resident."""
    donors, classes, resident = (
        search.donors,
        search.lookup.age_class,
        search.units.people[search.units.start[u]],
    )
    knows_status = search.units.gq_type[u] != UNKNOWN_TYPE
    group = donors.group[search.units.donor[u]]
    begin, length, low, high = open_window(donors.group_start, group, RESIDENT_WINDOW, stream)
    least, since, total = np.inf, 0, 0.0
    for k in range(length):
        d = begin + k if begin + k < high else begin + k - (high - low)
        own = donors.people[donors.start[d]]
        cost = search.ages.change[within_group(own.cell), within_group(resident.cell)]
        cost += _OTHER_STATUS * (knows_status and own.relationship != resident.relationship)
        cost += _OTHER_YEAR * (classes[own.age] != classes[resident.age])
        if cost < least:
            least, since, total = cost, k, 0.0
        total += donors.weight[d] * (cost == least)
        running[k] = total
    d = begin + pick_cumulative(running, since, length, stream)
    return d if d < high else d - (high - low)


@leaf
def finish_resident(search: Search, u: int, running: np.ndarray, stream: np.ndarray) -> None:
    """The resident takes their donor's own age if no table can tell the difference.

    One whom no table of sex by age counts becomes their donor outright, if that suits the quarters.
    """
    units, ages, classes, p = search.units, search.ages, search.lookup.age_class, search.units.start[u]
    cell, age = signed(units.people[p].cell), signed(units.people[p].age)
    units.donor[u] = _nearest_donor(search, u, running, stream)
    own = search.donors.people[search.donors.start[units.donor[u]]]
    units.people[p] = own
    costs = search.quarters_costs[units.quarters[u]]
    if cell < ages.free or costs[within_group(own.cell)] > costs[within_group(cell)] + _NEARLY_AS_SUITED:
        keeps_age = is_in_band(ages, own.age, cell) and classes[own.age] == classes[age]
        put_in_cell(ages, units.people, p, cell, signed(own.age) if keeps_age else age)
    _set_status(units.people, p, units.gq_type[u])
