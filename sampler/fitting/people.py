"""Turn tickets into people: an age in years, a sex and a relationship."""

import numpy as np

from blocksynth.sampler.fitting.cells import Cells, in_pool, signed
from blocksynth.sampler.fitting.choosing import open_window
from blocksynth.sampler.fitting.donors import Donors
from blocksynth.sampler.fitting.families import renamed, still_holds
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import pick_cumulative

RESIDENT_WINDOW = 256
_AGE_TRIES = 8
_OTHER_STATUS = 1.2  # the cost of a donor who is in an institution when the resident is not, or the reverse

FITTED = np.dtype(
    [("age", np.int16), ("sex", np.int8), ("role", np.int8), ("is_changed", np.bool_)], align=True
)


@inline
def _draw_ages(
    cells: Cells, donors: Donors, d: int, tickets: np.ndarray, out: np.ndarray, stream: np.ndarray
) -> None:
    """People keep their age if their ticket allows it, and otherwise take one as the microdata have them."""
    for i in range(len(out)):
        person = donors.people[donors.start[d] + i]
        cell = cells.each[in_pool(tickets[i])]
        out[i].sex, out[i].age = cell.sex, person.age
        if not cell.least <= person.age <= cell.most:
            out[i].age = pick_cumulative(cells.ages, signed(cell.least), cell.most + 1, stream)


@inline
def _name_roles(cells: Cells, donors: Donors, d: int, out: np.ndarray) -> bool:
    """Returns whether every relationship still holds."""
    first, h, all_hold = donors.start[d], donors.head[d], True
    head_own = signed(donors.people[first + h].age)
    head_turned = cells.each[in_pool(donors.people[first + h].cell)].sex != out[h].sex
    for i in range(len(out)):
        person, role = donors.people[first + i], donors.role[first + i]
        own, age, gap = signed(person.age), signed(out[i].age), out[h].age - out[i].age
        turned = cells.each[in_pool(person.cell)].sex != out[i].sex
        holds = still_holds(role, age, gap, own, head_own - own, turned != head_turned)
        out[i].role = role if holds else renamed(role, age, gap)
        out[i].is_changed = turned or age != own or out[i].role != role
        all_hold &= holds
    return all_hold


@leaf
def make_people(
    cells: Cells, donors: Donors, d: int, tickets: np.ndarray, out: np.ndarray, stream: np.ndarray
) -> None:
    """Fill `out` for one unit. A relationship is renamed only if several draws of ages all break it."""
    for _ in range(_AGE_TRIES):
        _draw_ages(cells, donors, d, tickets, out, stream)
        if _name_roles(cells, donors, d, out):
            return


@leaf
def find_resident(
    cells: Cells, donors: Donors, d: int, ticket: int, role: int, running: np.ndarray, stream: np.ndarray
) -> int:
    """By weight, one of those in d's group who are nearest to the ticket, and to the role unless -1."""
    begin, length, low, high = open_window(donors, d, RESIDENT_WINDOW, stream)
    least, since, total = np.inf, 0, 0.0
    for k in range(length):
        other = begin + k if begin + k < high else begin + k - (high - low)
        cost = cells.change[in_pool(donors.people[donors.start[other]].cell), in_pool(ticket)]
        cost += _OTHER_STATUS * (role >= 0 and donors.role[donors.start[other]] != role)
        if cost < least:
            least, since, total = cost, k, 0.0
        total += donors.weight[other] * (cost == least)
        running[k] = total
    other = begin + pick_cumulative(running, since, length, stream)
    return other if other < high else other - (high - low)
