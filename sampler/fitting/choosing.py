"""Choose real donors that fit a block, before anyone is changed.

`left` holds each cell's published count less the people now in it, and then the same for each tenure.
Each household in turn is drawn again from a window of its group, by weight, times a penalty for each
person who would find their cell full. The penalty grows from sweep to sweep.
"""

import numpy as np

from blocksynth.sampler.fitting.donors import NO_TENURE, Donors
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import below, pick_cumulative

WINDOW = 32
_SWEEPS, _FIRST_PENALTY, _LAST_PENALTY = 30, 0.03, 0.002
_MOST_MISFITS = 24
# Sweeps × misfits.
_PENALTIES = np.geomspace(_FIRST_PENALTY, _LAST_PENALTY, _SWEEPS)[:, None] ** np.arange(_MOST_MISFITS + 1)


@inline
def tenure_cell(left: np.ndarray, tenure: int) -> np.uint64:
    return np.uint64(len(left) - 1 - NO_TENURE + tenure)


@inline
def _move(donors: Donors, d: int, left: np.ndarray, step: int) -> int:
    """Move a donor in (step -1) or out (1). Returns the change in the number who do not fit."""
    at = tenure_cell(left, donors.tenure[d])
    change = max(-left[at] - step, 0) - max(-left[at], 0)
    left[at] += step
    for i in range(donors.start[d], donors.start[d + 1]):
        cell = donors.people[np.uint64(i)].cell
        change += max(-left[cell] - step, 0) - max(-left[cell], 0)
        left[cell] += step
    return change


@inline
def _misfits(donors: Donors, d: int, first: int, size: int, left: np.ndarray) -> np.uint64:
    misfits = int(left[tenure_cell(left, donors.tenure[np.uint64(d)])] <= 0)
    for i in range(size):
        person = donors.people[np.uint64(first + i)]
        misfits += left[person.cell] <= person.rank
    return np.uint64(min(misfits, _MOST_MISFITS))


@inline
def open_window(donors: Donors, d: int, most: int, stream: np.ndarray) -> tuple[int, int, int, int]:
    """The first donor and the length of a random window on d's group, and the bounds at which it wraps."""
    low, high = donors.group_start[donors.group[d]], donors.group_start[donors.group[d] + 1]
    return low + below(stream, high - low), min(most, high - low), low, high


@inline
def _redraw(
    donors: Donors, d: int, left: np.ndarray, penalties: np.ndarray, running: np.ndarray, stream: np.ndarray
) -> int:
    begin, length, low, high = open_window(donors, d, WINDOW, stream)
    size, first = donors.start[d + 1] - donors.start[d], donors.start[low]
    total = donors.weight[d] * penalties[_misfits(donors, d, donors.start[d], size, left)]
    running[0], other = total, begin
    for k in range(length):
        misfits = _misfits(donors, other, first + (other - low) * size, size, left)
        total += donors.weight[np.uint64(other)] * penalties[misfits] * (other != d)
        running[np.uint64(k + 1)] = total
        other = other + 1 if other + 1 < high else low
    k = pick_cumulative(running, 0, length + 1, stream)
    other = begin + k - 1
    return d if k == 0 else other if other < high else other - (high - low)


@leaf
def choose_donors(
    donors: Donors, homes: np.ndarray, left: np.ndarray, running: np.ndarray, stream: np.ndarray
) -> None:
    """Exchange the donors in `homes` within their groups. `left` comes without them, and leaves with them."""
    misfits = 0
    for d in homes:
        misfits += _move(donors, d, left, -1)
    for sweep in range(_SWEEPS):
        if misfits == 0:
            return
        for h in range(len(homes)):
            misfits += _move(donors, homes[h], left, 1)
            homes[h] = _redraw(donors, homes[h], left, _PENALTIES[sweep], running, stream)
            misfits += _move(donors, homes[h], left, -1)
