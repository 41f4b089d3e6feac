"""How long and how hot the searches run. This was tuned on DC, Franklin County and an invented state."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.calibration.candidates import QUOTA_COST, UNIT_WEIGHT

MOST_WINDOW = 32
# A candidate that costs this much more than the best is given no chance.
HOPELESS = 511
# Who proposes moves in a round of the repair. CROWDED units are those in a calibrated cell with too many.
CROWDED, CHANGED, BROKEN_FAMILIES = 1, 2, 4
_MENDING_TEMPERATURE = 0.4
# With more calibrated cells to a household than this, each step takes longer, so there are fewer steps.
_USUAL_CELLS = 12
_MOST_EFFORT = 64


class Schedule(NamedTuple):
    window: int  # how many candidates a step of the choice of donors looks at
    penalties: np.ndarray  # its sweeps × extra costs: the factor on a candidate's weight
    temperatures: np.ndarray  # of each round of the repair
    proposers: np.ndarray  # likewise
    swaps: int  # tries for each person who proposes, in a round
    miscount: float  # times a cell's weight, the repair's cost of each 1 by which the cell is off


def make_schedule(has_age_quotas: bool, calibrated_cells: float, effort: float) -> Schedule:
    """`calibrated_cells` is how many of them a household and its people are in, on average.

    An `effort` above 1 lengthens the searches for calibrated tables.
    """
    if not calibrated_cells:
        return Schedule(MOST_WINDOW, _penalties(30, 3.5, 6.2), *_rounds(0, 7), 4, 0.0)
    # Many tables together pull harder than a few, so each pulls less; and there are fewer steps.
    share = min(_USUAL_CELLS / max(calibrated_cells, 1), 1.0)
    longer = min(max(effort, 1.0), _MOST_EFFORT)
    if not has_age_quotas:
        # Nobody is changed, so nearly all is up to the choice of donors.
        penalties = _penalties(round(200 * share**0.5 * longer), 0.7 * share**0.5, 25)
        return Schedule(8, penalties, *_rounds(0, 7), 4, 1 / UNIT_WEIGHT)
    penalties = _penalties(round(20 * longer), 3 * share, 12 * share**0.5)
    rounds = _rounds(int(20 * share**2 * longer), round(max(8 * share, 2) * longer**0.5))
    return Schedule(16, penalties, *rounds, max(round(6 * share), 4), share**0.8)


def _penalties(sweeps: int, first: float, last: float) -> np.ndarray:
    """`first` and `last` are minus the logarithm of the penalty for one too many in a quota."""
    penalties = np.exp(-np.outer(np.geomspace(first, last, sweeps) / QUOTA_COST, np.arange(HOPELESS + 1)))
    penalties[:, HOPELESS] = 0
    return penalties


def _rounds(hot: int, mending: int) -> tuple[np.ndarray, np.ndarray]:
    """Hot rounds anneal towards the calibrated tables. The others mend the changes, and cool to zero."""
    rounds = [(temperature, CROWDED) for temperature in np.geomspace(6, 3, hot)]
    rounds += [
        (temperature, CROWDED | CHANGED) for temperature in np.linspace(_MENDING_TEMPERATURE, 0, mending + 1)
    ]
    rounds[-1:-1] = [(0.0, BROKEN_FAMILIES)] * 12
    temperatures, proposers = zip(*rounds, strict=True)
    return np.array(temperatures, np.float64), np.array(proposers, np.int64)
