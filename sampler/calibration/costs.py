"""How far a household has been changed from its donor. Changing one person a little costs about 1."""

import numpy as np

from blocksynth.sampler.calibration.age_cells import AgeCells, signed, within_group
from blocksynth.sampler.calibration.donors import NO_TENURE
from blocksynth.sampler.calibration.relationships import gap_cost, renamed, still_holds
from blocksynth.sampler.kernels.jit import inline

BROKEN = 7.0  # the cost of a relationship that no longer holds
_OTHER_TENURE = 1.5
_OTHER_YEAR = 1.0  # the cost of another age within the same band


@inline
def tenure_cost(own: int, tenure: int) -> float:
    return _OTHER_TENURE * ((tenure != NO_TENURE) & (own != NO_TENURE) & (own != tenure))


@inline
def cells_cost(ages: AgeCells, own: np.ndarray, people: np.ndarray) -> float:
    """Of moving the donor's `own` people to the cells of these. Those whom no table counts never move."""
    cost = 0.0
    for i in range(len(own)):
        cost += ages.change[within_group(own[i].cell), within_group(people[i].cell)] * (
            own[i].cell < ages.free
        )
    return cost


@inline
def people_cost(ages: AgeCells, own: np.ndarray, head: int, people: np.ndarray) -> float:
    """Of turning the donor's `own` people into these. It also sets their relationships to fit their ages."""
    cost = cells_cost(ages, own, people)
    for i in range(len(own)):
        cost += _OTHER_YEAR * ((own[i].cell == people[i].cell) & (own[i].age != people[i].age))
        people[i].relationship = own[i].relationship
    head_changed_sex = own[head].sex != people[head].sex
    for i in range(len(own) if cost > 0 else 0):
        relationship, age, own_age = own[i].relationship, signed(people[i].age), signed(own[i].age)
        gap, own_gap = signed(people[head].age) - age, signed(own[head].age) - own_age
        cost += min(gap_cost(relationship, gap, own_gap, people[i].sex, own[i].sex), BROKEN)
        if not still_holds(
            relationship, age, gap, own_age, own_gap, (own[i].sex != people[i].sex) != head_changed_sex
        ):
            cost += BROKEN
            people[i].relationship = renamed(relationship, age, gap)
    return cost
