"""Once the quotas are met, lessen the changes to people and bring the block nearer to its calibrated tables.

This is a local search. Its moves are to swap two people's cells, to give someone another age in the same
band, to swap two households' tenures, and to take another donor. Every one of them keeps every quota met.
"""

from typing import Any, NamedTuple

import numpy as np

from blocksynth.sampler.calibration.age_cells import GROUP_CELLS, AgeCells, signed, within_group
from blocksynth.sampler.calibration.costs import BROKEN, cells_cost, tenure_cost
from blocksynth.sampler.calibration.donors import cells_key, open_window, window_near
from blocksynth.sampler.calibration.schedule import BROKEN_FAMILIES, CHANGED, CROWDED, Schedule
from blocksynth.sampler.calibration.trials import Search, begin_trial, end_trial, is_crowded, most_to_gain
from blocksynth.sampler.calibration.units import (
    copy_people,
    is_in_band,
    put_in_cell,
    random_age,
    span,
)
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import below, uniform

_DONORS_TO_MEND, _DONORS_TO_ANNEAL = 24, 6
_HOT = 1.0  # above this temperature, swaps range more widely and fewer donors are tried
# For the sake of the calibrated tables, a donor is tried who needs up to this much more changing.
_FURTHER_DONOR = 3.0


class BlockUnits(NamedTuple):
    """A block has the units from `first` to `end`, and those before `households_end` are households."""

    first: int
    households_end: int
    end: int
    swaps: int  # tries for each person who proposes
    swaps_tenures: bool


class Holders(NamedTuple):
    """Who holds the places of each cell's quota: cell c's are `person[start[c] : start[c + 1]]`."""

    start: np.ndarray
    person: np.ndarray
    place: np.ndarray  # of each person, in `person`
    scratch: np.ndarray  # for one household's places


@inline
def _list_holders(people: np.ndarray, holders: Holders, first: int, end: int) -> None:
    for cell in range(len(holders.start)):
        holders.start[cell] = 0
    for p in range(first, end):
        holders.start[people[p].cell] += 1
    for cell in range(1, len(holders.start)):
        holders.start[cell] += holders.start[cell - 1]
    for p in range(first, end):
        holders.start[people[p].cell] -= 1
        holders.place[p] = holders.start[people[p].cell]
        holders.person[holders.place[p]] = p


@inline
def _find_partner(
    ages: AgeCells, holders: Holders, own: int, held: int, anywhere: bool, stream: np.ndarray
) -> int:
    """Someone of the stratum who holds this person's own cell, or one near that or near theirs, or any.

    With `anywhere`, the last is the likeliest.
    """
    group, band = own - own % GROUP_CELLS, ages.each[within_group(own)]
    low, high = group + band.first, group + band.end
    way = below(stream, 8 if anywhere else 4)
    if way < 3:
        centre, reach = (held if way == 2 else own), (0 if way == 0 and own != held else 2)
        near_low, near_high = max(low, centre - reach), min(high, centre + reach + 1)
        if holders.start[near_high] > holders.start[near_low]:
            low, high = near_low, near_high
    return holders.person[holders.start[low] + below(stream, holders.start[high] - holders.start[low])]


@inline
def _own_record(search: Search, p: int) -> Any:
    u = search.units.owner[p]
    return search.donors.people[search.donors.start[search.units.donor[u]] + p - search.units.start[u]]


@inline
def _take_cell_of(search: Search, p: int, k: int, other: int, stream: np.ndarray) -> None:
    """In unit k of the trial, give person p the other's cell, with p's own age if that lies in it.

    Otherwise p takes the other's age, so that the counts of single years stay as they are.
    """
    given, own_age = search.units.people[other], _own_record(search, p).age
    age = own_age if is_in_band(search.ages, own_age, given.cell) else given.age
    if search.lookup.age_class[age] != search.lookup.age_class[given.age] and below(stream, 2):
        age = given.age
    put_in_cell(
        search.ages, search.trial.people[k], p - search.units.start[search.units.owner[p]], given.cell, age
    )


@inline
def _swap_cells(search: Search, holders: Holders, p: int, q: int, slack: float, stream: np.ndarray) -> None:
    u, v = search.units.owner[p], search.units.owner[q]
    begin_trial(search, u, v)
    _take_cell_of(search, p, 0, q, stream)
    _take_cell_of(search, q, int(u != v), p, stream)
    if end_trial(search, slack):
        holders.place[p], holders.place[q] = holders.place[q], holders.place[p]
        holders.person[holders.place[p]], holders.person[holders.place[q]] = p, q


@inline
def _change_age(search: Search, p: int, slack: float, stream: np.ndarray) -> None:
    """Within the person's band: back to their own age, or to one that may suit the tables or the family."""
    person, own, u = search.units.people[p], _own_record(search, p), search.units.owner[p]
    own_age, classes = signed(own.age), search.lookup.age_class
    can_be_own = is_in_band(search.ages, own_age, person.cell)
    goes_back = can_be_own and own_age != person.age and below(stream, 2) == 0
    age = own_age if goes_back else random_age(search.ages, person.cell, stream)
    if age != person.age and (goes_back or classes[age] != classes[person.age] or search.cost[u] >= BROKEN):
        begin_trial(search, u, u)
        search.trial.people[0, p - search.units.start[u]].age = age
        end_trial(search, slack)


@inline
def _swap_tenures(search: Search, u: int, v: int, slack: float) -> None:
    if search.units.tenure[u] != search.units.tenure[v]:
        begin_trial(search, u, v)
        search.trial.tenure[0], search.trial.tenure[1] = search.units.tenure[v], search.units.tenure[u]
        end_trial(search, slack)


@inline
def _sort_by_cell(search: Search, holders: Holders, u: int, in_order: np.ndarray) -> None:
    """Copy the household's people in the order of cell, as a donor's are, and their places to the scratch."""
    people, at = search.units.people[span(search.units.start, u)], search.units.start[u]
    for i in range(len(people)):
        j = i
        while j > 0 and holders.scratch[j - 1] > holders.place[at + i]:
            holders.scratch[j], in_order[j] = holders.scratch[j - 1], in_order[j - 1]
            j -= 1
        holders.scratch[j], in_order[j] = holders.place[at + i], people[i]


@inline
def _dress_donor(search: Search, d: int, held: np.ndarray, stream: np.ndarray) -> None:
    """Put the donor's people in the trial, in the cells that the household holds."""
    people, classes, keeps_years = search.trial.people[0], search.lookup.age_class, below(stream, 2)
    search.trial.donor[0] = d
    copy_people(search.donors.people[span(search.donors.start, d)], people)
    for i in range(len(held)):
        if held[i].cell < search.ages.free:
            age = people[i].age
            if not is_in_band(search.ages, age, held[i].cell) or (
                keeps_years and classes[age] != classes[held[i].age]
            ):
                age = held[i].age
            put_in_cell(search.ages, people, i, held[i].cell, age)


@inline
def _change_donor(search: Search, holders: Holders, u: int, temperature: float, stream: np.ndarray) -> None:
    """Try the donors whose people are about as near to the cells that the household holds as its own are.

    It looks at those whose cells sort next to the household's, and at some others taken at random.
    """
    donors, units = search.donors, search.units
    held = search.trial.people[1, : units.start[u + 1] - units.start[u]]
    _sort_by_cell(search, holders, u, held)
    group, allowance = donors.group[units.donor[u]], min(most_to_gain(search, u), _FURTHER_DONOR)
    most = _DONORS_TO_MEND if search.cost[u] > 0 and temperature <= _HOT else _DONORS_TO_ANNEAL
    near, near_end = window_near(donors, group, cells_key(held, search.ages.free), most, stream)
    other, others, low, high = open_window(donors.group_start, group, most // 2, stream)
    for k in range(near_end - near + (others if high - low > most else 0)):
        d = donors.by_cells[near + k] if near + k < near_end else low + (other - low + k) % (high - low)
        cost = cells_cost(search.ages, donors.people[span(donors.start, d)], held)
        cost += tenure_cost(donors.tenure[d], units.tenure[u])
        if (
            cost >= search.cost[u] + allowance
            or uniform(stream) * donors.weight[units.donor[u]] > donors.weight[d]
        ):
            continue
        begin_trial(search, u, u)
        _dress_donor(search, d, held, stream)
        allowance = allowance * 0.7 if allowance > 0.3 else 0.0
        if end_trial(search, min(temperature, _HOT) * uniform(stream) - 1e-9):
            for i in range(len(held)):
                holders.place[units.start[u] + i] = holders.scratch[i]
                holders.person[holders.scratch[i]] = units.start[u] + i


@inline
def _count_alike(search: Search, p: int, q: int) -> bool:
    """Whether swapping these people's sexes and ages would leave every calibrated cell as it is."""
    people, classes = search.units.people, search.lookup.age_class
    return people[p].sex == people[q].sex and classes[people[p].age] == classes[people[q].age]


@inline
def _move_person(
    search: Search, holders: Holders, p: int, swaps: int, temperature: float, stream: np.ndarray
) -> None:
    own = signed(_own_record(search, p).cell)
    if own >= search.ages.free:
        return
    people = search.units.people
    for _ in range(swaps):
        held = signed(people[p].cell)
        q = _find_partner(search.ages, holders, own, held, temperature > _HOT, stream)
        if people[q].cell != held and not (temperature > _HOT and _count_alike(search, p, q)):
            _swap_cells(search, holders, p, q, 2 * temperature * uniform(stream), stream)
    _change_age(search, p, 2 * temperature * uniform(stream), stream)


@inline
def _move_unit(
    search: Search,
    holders: Holders,
    block: BlockUnits,
    u: int,
    temperature: float,
    mends_changes: bool,
    stream: np.ndarray,
) -> None:
    """Move those who are in a cell with too many and, if `mends_changes`, those who have been changed."""
    units, is_household = search.units, u < block.households_end
    for p in range(units.start[u], units.start[u + 1]):
        is_changed = is_household and _own_record(search, p).cell != units.people[p].cell
        needs_to = is_crowded(search, u, p - units.start[u]) or (mends_changes and is_changed)
        if needs_to or (mends_changes and is_household and search.cost[u] > 0):
            _move_person(search, holders, p, block.swaps if needs_to else 1, temperature, stream)
    if not is_household:
        return
    for _ in range(block.swaps // 2 if block.swaps_tenures else 0):
        v = block.first + below(stream, block.households_end - block.first)
        _swap_tenures(search, u, v, 2 * temperature * uniform(stream))
    if search.cost[u] > 0 or most_to_gain(search, u) > 0:
        _change_donor(search, holders, u, temperature, stream)


@inline
def _proposes(search: Search, block: BlockUnits, u: int, proposers: int) -> bool:
    least_cost = 0.0 if proposers & CHANGED else BROKEN if proposers & BROKEN_FAMILIES else np.inf
    is_changed = u < block.households_end and search.cost[u] > least_cost
    return is_changed or (proposers & CROWDED != 0 and most_to_gain(search, u) > 0)


@leaf
def repair(
    search: Search, holders: Holders, block: BlockUnits, schedule: Schedule, stream: np.ndarray
) -> None:
    _list_holders(
        search.units.people, holders, search.units.start[block.first], search.units.start[block.end]
    )
    for turn in range(len(schedule.temperatures)):
        temperature, proposers = schedule.temperatures[turn], schedule.proposers[turn]
        for u in range(block.first, block.end):
            if _proposes(search, block, u, proposers):
                _move_unit(search, holders, block, u, temperature, proposers != CROWDED, stream)
