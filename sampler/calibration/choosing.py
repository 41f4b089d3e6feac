"""Choose real donors that fit a block, before anyone is changed. This is annealed Gibbs sampling.

`left` holds each cell's published count minus those who are now in it. Each unit in turn is taken out, and
drawn again from a window of its exchangeable candidates. A candidate's chance is its weight, times a penalty
for how much further from the published counts it would leave the block. The penalty grows from sweep to
sweep.
"""

import numpy as np

from blocksynth.sampler.calibration.candidates import Candidates
from blocksynth.sampler.calibration.donors import Donors, open_window
from blocksynth.sampler.calibration.schedule import HOPELESS, Schedule
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import pick_cumulative


@inline
def _move(candidates: Candidates, c: int, left: np.ndarray, step: int) -> int:
    """Move a candidate into the block (step -1) or out of it (1). Returns the change in Σ |left|."""
    change = 0
    for i in range(candidates.start[c], candidates.start[c + 1]):
        cell = candidates.entries[np.uint64(i)].cell
        change += abs(left[cell] + step) - abs(left[cell])
        left[cell] += step
    return change


@inline
def _cost(candidates: Candidates, c: np.uint64, left: np.ndarray) -> int:
    """Of adding the candidate to the block, but for a constant that is the same for all in its group."""
    cost = -np.int64(candidates.credit[c])
    for i in range(candidates.start[c], candidates.start[c + np.uint64(1)]):
        entry = candidates.entries[np.uint64(i)]
        cost += np.int64(entry.cost) * (left[entry.cell] <= np.int64(entry.rank))
    return int(cost)


@inline
def _redraw(
    candidates: Candidates,
    group: int,
    c: int,
    left: np.ndarray,
    window: int,
    penalties: np.ndarray,
    costs: np.ndarray,
    running: np.ndarray,
    stream: np.ndarray,
) -> int:
    """One of c and a window of its group. Position 0 of the scratch arrays is c's."""
    begin, length, low, high = open_window(candidates.group_start, group, window, stream)
    costs[0] = least = _cost(candidates, np.uint64(c), left)
    other = begin
    for k in range(length):
        costs[np.uint64(k + 1)] = cost = _cost(candidates, np.uint64(other), left)
        least = min(least, cost)
        other = other + 1 if other + 1 < high else low
    running[0] = total = candidates.weight[c] * penalties[min(costs[0] - least, HOPELESS)]
    other = begin
    for k in range(length):
        penalty = penalties[np.uint64(min(costs[np.uint64(k + 1)] - least, HOPELESS))]
        total += candidates.weight[np.uint64(other)] * penalty * (other != c)
        running[np.uint64(k + 1)] = total
        other = other + 1 if other + 1 < high else low
    k = pick_cumulative(running, 0, length + 1, stream)
    other = begin + k - 1
    return c if k == 0 else other if other < high else other - (high - low)


@leaf
def choose_donors(
    donors: Donors,
    candidates: Candidates,
    schedule: Schedule,
    movable: np.ndarray,
    donor: np.ndarray,
    tenure: np.ndarray,
    left: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    stream: np.ndarray,
) -> None:
    """Set the `donor` and `tenure` of the `movable` units, each to one that is exchangeable with its own.

    `left` comes without these units and leaves with them. The search stops early if all of it is zero.
    """
    chosen, costs, running = scratch
    distance = 0
    for count in left:
        distance += abs(count)
    for i in range(len(movable)):
        chosen[i] = candidates.of_donor[donor[movable[i]]]
        distance += _move(candidates, chosen[i], left, -1)
    for penalties in schedule.penalties:
        for i in range(len(movable) if distance > 0 else 0):
            group = donors.group[donor[movable[i]]]
            distance += _move(candidates, chosen[i], left, 1)
            chosen[i] = _redraw(
                candidates, group, chosen[i], left, schedule.window, penalties, costs, running, stream
            )
            distance += _move(candidates, chosen[i], left, -1)
    for i in range(len(movable)):
        first, end = candidates.member_start[chosen[i]], candidates.member_start[chosen[i] + 1]
        member = pick_cumulative(candidates.member_cumulative, first, end, stream)
        donor[movable[i]], tenure[movable[i]] = (
            candidates.member_donor[member],
            candidates.member_tenure[member],
        )
