"""Make a deal change people less, and families least.

Only households with someone changed take the initiative. They swap tickets with others of the same stratum,
and look for a donor who is nearer to the tickets that they hold. Both moves keep the block exact.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.fitting.cells import POOL_CELLS, Cells, in_pool, signed
from blocksynth.sampler.fitting.choosing import WINDOW, open_window
from blocksynth.sampler.fitting.donors import NO_TENURE, Donors
from blocksynth.sampler.fitting.families import gap_cost, still_holds
from blocksynth.sampler.fitting.tickets import Deal
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import below, uniform

_ROUNDS, _ROUNDS_IF_BROKEN, _SWAPS = 8, 20, 4
_TEMPERATURE = 0.4
_BROKEN = 7.0  # the cost of a relationship that no longer holds
_OTHER_TENURE = 1.5
_ILL_SUITED = 0.7  # times a resident's cost, which is in log-odds


class Ledger(NamedTuple):
    """The polish's working arrays."""

    cost: np.ndarray  # of each unit
    cell_start: np.ndarray  # cell c's tickets are held by holder[cell_start[c] : cell_start[c + 1]]
    holder: np.ndarray
    place: np.ndarray  # of each person in `holder`
    places: np.ndarray  # scratch for one household
    tickets: np.ndarray


@inline
def _age(cells: Cells, own_age: int, ticket: int) -> int:
    cell = cells.each[in_pool(ticket)]
    return own_age if cell.least <= own_age <= cell.most else cell.middle


@inline
def _change_cost(cells: Cells, donors: Donors, first: int, size: int, tickets: np.ndarray, at: int) -> float:
    cost = 0.0
    for i in range(size):
        cost += cells.change[
            in_pool(donors.people[np.uint64(first + i)].cell), in_pool(tickets[np.uint64(at + i)])
        ]
    return cost


@leaf
def _family_cost(cells: Cells, donors: Donors, d: int, tickets: np.ndarray, at: int) -> float:
    first, head = donors.start[d], donors.people[donors.start[d] + donors.head[d]]
    head_own, head_ticket = signed(head.age), tickets[at + donors.head[d]]
    head_age = _age(cells, head_own, head_ticket)
    head_turned = cells.each[in_pool(head.cell)].sex != cells.each[in_pool(head_ticket)].sex
    cost = 0.0
    for i in range(donors.start[d + 1] - first):
        person, role, ticket = donors.people[first + i], donors.role[first + i], tickets[at + i]
        own = signed(person.age)
        age = _age(cells, own, ticket)
        turned = cells.each[in_pool(person.cell)].sex != cells.each[in_pool(ticket)].sex
        gap, own_gap = head_age - age, head_own - own
        holds = still_holds(role, age, gap, own, own_gap, turned != head_turned)
        cost += min(gap_cost(role, gap, own_gap), _BROKEN) + _BROKEN * (not holds)
    return cost


@inline
def _tenure_cost(donors: Donors, d: int, tenure: int) -> float:
    return _OTHER_TENURE * (
        (tenure != NO_TENURE) & (donors.tenure[d] != NO_TENURE) & (donors.tenure[d] != tenure)
    )


@leaf
def _unit_cost(cells: Cells, donors: Donors, quarters: np.ndarray, deal: Deal, u: int) -> float:
    d, at = deal.donor[u], deal.start[u]
    if deal.quarters[u] >= 0:
        return _ILL_SUITED * quarters[deal.quarters[u], in_pool(deal.ticket[at])]
    cost = _change_cost(cells, donors, donors.start[d], deal.start[u + 1] - at, deal.ticket, at)
    if cost > 0:
        cost += _family_cost(cells, donors, d, deal.ticket, at)
    return cost + _tenure_cost(donors, d, deal.tenure[u])


@inline
def _find_partner(cells: Cells, ledger: Ledger, own: int, ticket: int, stream: np.ndarray) -> int:
    """Someone who holds a ticket of this person's own cell, or one near it or near theirs, or any."""
    pool, cell = own - own % POOL_CELLS, cells.each[in_pool(own)]
    low, high = pool + cell.first, pool + cell.end
    way = below(stream, 4)
    if way < 3:
        centre, reach = (ticket if way == 2 else own), (0 if way == 0 and own != ticket else 2)
        near_low, near_high = max(low, centre - reach), min(high, centre + reach + 1)
        if ledger.cell_start[near_high] > ledger.cell_start[near_low]:
            low, high = near_low, near_high
    return ledger.holder[
        ledger.cell_start[low] + below(stream, ledger.cell_start[high] - ledger.cell_start[low])
    ]


@inline
def _try_swap(
    cells: Cells,
    donors: Donors,
    quarters: np.ndarray,
    deal: Deal,
    ledger: Ledger,
    p: int,
    q: int,
    slack: float,
) -> None:
    u, v, ticket = deal.unit[p], deal.unit[q], deal.ticket
    ticket[p], ticket[q] = ticket[q], ticket[p]
    most = ledger.cost[u] + (ledger.cost[v] if v != u else 0.0) + slack
    theirs = _unit_cost(cells, donors, quarters, deal, v) if v != u else 0.0
    ours = _unit_cost(cells, donors, quarters, deal, u) if theirs <= most else 0.0
    if ours + theirs <= most:
        ledger.cost[v], ledger.cost[u] = theirs, ours
        ledger.place[p], ledger.place[q] = ledger.place[q], ledger.place[p]
        ledger.holder[ledger.place[p]], ledger.holder[ledger.place[q]] = p, q
    else:
        ticket[p], ticket[q] = ticket[q], ticket[p]


@inline
def _sort_tickets(deal: Deal, ledger: Ledger, at: int, size: int) -> None:
    """Copy a household's tickets to the scratch, in the order that donors' people have."""
    for i in range(size):
        j = i
        while j > 0 and ledger.places[j - 1] > ledger.place[at + i]:
            ledger.places[j], ledger.tickets[j] = ledger.places[j - 1], ledger.tickets[j - 1]
            j -= 1
        ledger.places[j], ledger.tickets[j] = ledger.place[at + i], deal.ticket[at + i]


@inline
def _try_donors(cells: Cells, donors: Donors, deal: Deal, ledger: Ledger, u: int, stream: np.ndarray) -> None:
    at, size, best = deal.start[u], deal.start[u + 1] - deal.start[u], -1
    _sort_tickets(deal, ledger, at, size)
    d, length, low, high = open_window(donors, deal.donor[u], 2 * WINDOW, stream)
    for _ in range(length):
        cost = _change_cost(cells, donors, donors.start[d], size, ledger.tickets, 0)
        if cost < ledger.cost[u]:
            cost += _tenure_cost(donors, d, deal.tenure[u]) + _family_cost(
                cells, donors, d, ledger.tickets, 0
            )
            if cost < ledger.cost[u] and uniform(stream) * donors.weight[deal.donor[u]] < donors.weight[d]:
                best, deal.donor[u], ledger.cost[u] = d, d, cost
        d = d + 1 if d + 1 < high else low
    for i in range(size if best >= 0 else 0):
        deal.ticket[at + i], ledger.place[at + i] = ledger.tickets[i], ledger.places[i]
        ledger.holder[ledger.places[i]] = at + i


@inline
def _open_ledger(deal: Deal, ledger: Ledger, first: int, end: int) -> None:
    for cell in range(len(ledger.cell_start)):
        ledger.cell_start[cell] = 0
    for p in range(first, end):
        ledger.cell_start[deal.ticket[p]] += 1
    for cell in range(1, len(ledger.cell_start)):
        ledger.cell_start[cell] += ledger.cell_start[cell - 1]
    for p in range(first, end):
        ledger.cell_start[deal.ticket[p]] -= 1
        ledger.place[p] = ledger.cell_start[deal.ticket[p]]
        ledger.holder[ledger.place[p]] = p


@leaf
def polish(
    cells: Cells,
    donors: Donors,
    quarters: np.ndarray,
    deal: Deal,
    first: int,
    homes_end: int,
    end: int,
    ledger: Ledger,
    stream: np.ndarray,
) -> None:
    _open_ledger(deal, ledger, deal.start[first], deal.start[end])
    for u in range(first, end):
        ledger.cost[u] = _unit_cost(cells, donors, quarters, deal, u)
    for turn in range(_ROUNDS_IF_BROKEN):
        # The first and last rounds are for everyone, and those between only for the worst off.
        is_general = turn < _ROUNDS - 1 or turn == _ROUNDS_IF_BROKEN - 1
        temperature = _TEMPERATURE * max(1 - turn / (_ROUNDS - 1), 0)
        for u in range(first, homes_end):
            if ledger.cost[u] <= (0 if is_general else _BROKEN):
                continue
            for p in range(deal.start[u], deal.start[u + 1]):
                own = signed(donors.people[donors.start[deal.donor[u]] + p - deal.start[u]].cell)
                for _ in range(1 if own == deal.ticket[p] else _SWAPS):
                    q = _find_partner(cells, ledger, own, deal.ticket[p], stream)
                    if deal.ticket[q] != deal.ticket[p]:
                        slack = 2 * temperature * uniform(stream)
                        _try_swap(cells, donors, quarters, deal, ledger, p, q, slack)
            if ledger.cost[u] > 0:
                _try_donors(cells, donors, deal, ledger, u, stream)
