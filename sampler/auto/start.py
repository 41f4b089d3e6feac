"""Find a first solution with the relaxed sampler, and roam from it to one that follows π.

Slots are filled independently from the tilted weights, which is right but for a residual of a few standard
deviations. The penalty then rises to a level at which solutions are met often, and left often too. If none
is met, unmet counts are penalised more and more, with a fresh beginning now and then.
"""

import numpy as np

from blocksynth.sampler.auto.exact import count_choices
from blocksynth.sampler.auto.relaxed import Walk, wander
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, leaf, variable
from blocksynth.sampler.kernels.streams import uniform

_COOLING = (0.6, 0.7, 0.8, 0.9)  # shares of the usual penalty
_SWEEPS_AT_EACH = 5
_ROUNDS, _PRESSES = 6, 60
_SWEEPS_BEFORE_PRESSING, _SWEEPS_TO_A_PRESS = 30, 3
_PRESS, _EASE = 1.08, 0.98
_TRIALS, _CHANGE = 10, 0.4  # in bits
_OFTEN, _SELDOM = 7, 30  # in steps to a visit, as are the next
_MOST_STEPS, _MOST_IF_STUCK = 300, 60
_WIDE_CLASS = 200  # types


@inline
def _breadth_discount(block: Block, slots: int) -> float:
    """A step costs more in a wide class, where it also does more, so such a block takes fewer."""
    return min(_WIDE_CLASS * slots / count_choices(block), 1.0)


@inline
def usual_visits(slots: int) -> int:
    return 280 + 9 * slots


@inline
def _usual_penalty(walk: Walk, j: int) -> float:
    """It grows as log d, so that about as many of d counts are unmet at a time, whatever d is."""
    return max(max(np.log2(len(walk.penalty)) - 0.7, 1.0) + walk.strictness[j], 0.3)


@inline
def _set_penalty(walk: Walk, share: float) -> None:
    for j in range(len(walk.penalty)):
        walk.penalty[j] = share * _usual_penalty(walk, j)


@inline
def _press_unmet(walk: Walk) -> None:
    for j in range(len(walk.penalty)):
        walk.penalty[j] = max(
            walk.penalty[j] * (_PRESS if walk.residual[j] else _EASE), _usual_penalty(walk, j)
        )


@inline
def _draw_slots(block: Block, shares: np.ndarray, walk: Walk, stream: np.ndarray) -> None:
    for j in range(len(block.target)):
        walk.residual[j] = block.target[j]
    for i in range(len(walk.state)):
        k = walk.slot_class[i]
        t, mark = block.class_start[k], uniform(stream)
        while t + 1 < block.class_start[k + 1] and mark >= shares[t]:
            t, mark = t + 1, mark - shares[t]
        walk.state[i] = t
        for j in range(len(block.target)):
            walk.residual[j] -= block.vectors[t, j]


@leaf
def find_start(
    block: Block, shares: np.ndarray, walk: Walk, effort: float, stream: np.ndarray, solution: np.ndarray
) -> bool:
    """Bring the walk to a solution, and copy that to `solution`. False if the budget ran out."""
    slots, effort = len(solution), effort * _breadth_discount(block, len(solution))
    for attempt in range(_ROUNDS):
        _draw_slots(block, shares, walk, stream)
        for share in _COOLING:
            _set_penalty(walk, share)
            steps = int(slots * (1 + _SWEEPS_AT_EACH * (min(effort, 1.0) if attempt else effort)))
            wander(block, walk, steps + 1, steps, stream, solution)
        _set_penalty(walk, 1.0)
        for press in range(_PRESSES):
            steps = slots * (_SWEEPS_TO_A_PRESS if press else _SWEEPS_BEFORE_PRESSING)
            if wander(block, walk, variable(1), steps, stream, solution):
                return True
            _press_unmet(walk)
    return False


@leaf
def start_at(walk: Walk, solution: np.ndarray) -> None:
    """In place of `find_start`, where a solution is known."""
    for i in range(len(solution)):
        walk.state[i] = solution[i]
    for j in range(len(walk.residual)):
        walk.residual[j] = 0


@inline
def _tune_penalty(block: Block, walk: Walk, visits: int, stream: np.ndarray, solution: np.ndarray) -> bool:
    """Short runs lower the penalty if solutions are hardly left, or raise it if they are hardly met.

    False if they are hardly met even then.
    """
    _set_penalty(walk, 1.0)
    lowered = raised = False
    for _ in range(_TRIALS if visits else 0):
        steps = wander(block, walk, visits, _SELDOM * visits, stream, solution)
        if steps == 0:
            change, raised = _CHANGE, True
        elif steps < _OFTEN * visits and not raised:
            change, lowered = -_CHANGE, True
        else:
            return True
        for j in range(len(walk.penalty)):
            walk.penalty[j] = max(walk.penalty[j] + change, 0.0)
        if lowered and raised:
            return True
    return not raised


@leaf
def roam(block: Block, walk: Walk, effort: float, stream: np.ndarray, solution: np.ndarray) -> None:
    """Go on from the start, and end on the solution whose number is fixed by the block.

    Stopping after so many steps instead would favour the solutions that are easy to leave.
    """
    visits = int(effort * _breadth_discount(block, len(solution)) * usual_visits(len(solution)))
    patience = _MOST_STEPS if _tune_penalty(block, walk, visits // 8, stream, solution) else _MOST_IF_STUCK
    wander(block, walk, visits, patience * visits, stream, solution)
