"""Find a first solution by simulated annealing with the penalised Gibbs chain.

The slots are filled independently from the tilted weights, which misses each control by a few standard
deviations at most. The penalties then rise in steps to their defaults. If the chain still meets no solution,
the penalties of the unmet controls are raised further and further. If that fails too, the search begins anew.

The solution found does not follow π. It is only the start of the run in visits.py.
"""

import numpy as np

from blocksynth.sampler.auto.defaults import default_penalty, set_penalties, wide_class_discount
from blocksynth.sampler.auto.gibbs import GibbsChain, run_gibbs
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, leaf, variable
from blocksynth.sampler.kernels.streams import uniform

_COOLING = (0.6, 0.7, 0.8, 0.9)  # the annealing schedule, in shares of the default penalties
_SWEEPS_AT_EACH = 5  # a sweep is one step for each slot
_ATTEMPTS, _MOST_RAISES = 6, 60
_SWEEPS_BEFORE_RAISING, _SWEEPS_PER_RAISE = 30, 3
_RAISE, _LOWER = 1.08, 0.98  # factors on the penalty of an unmet control, and on that of a met one


@inline
def _raise_unmet_penalties(chain: GibbsChain) -> None:
    """Raise the penalty of each unmet control, and lower the others towards their defaults."""
    for j in range(len(chain.penalty)):
        chain.penalty[j] = max(
            chain.penalty[j] * (_RAISE if chain.residual[j] else _LOWER), default_penalty(chain, j)
        )


@inline
def _draw_slots(block: Block, shares: np.ndarray, chain: GibbsChain, stream: np.ndarray) -> None:
    """Fill every slot independently from the tilted weights, and set the residual to match."""
    for j in range(len(block.controls)):
        chain.residual[j] = block.controls[j]
    for i in range(len(chain.state)):
        k = chain.slot_class[i]
        t, mark = block.class_start[k], uniform(stream)
        while t + 1 < block.class_start[k + 1] and mark >= shares[t]:
            t, mark = t + 1, mark - shares[t]
        chain.state[i] = t
        for j in range(len(block.controls)):
            chain.residual[j] -= block.vectors[t, j]


@leaf
def find_start(
    block: Block,
    shares: np.ndarray,
    chain: GibbsChain,
    effort: float,
    stream: np.ndarray,
    solution: np.ndarray,
) -> bool:
    """Bring the chain to a solution, and copy that to `solution`. Returns False if every attempt fails."""
    slots, effort = len(solution), effort * wide_class_discount(block, len(solution))
    for attempt in range(_ATTEMPTS):
        _draw_slots(block, shares, chain, stream)
        for share in _COOLING:
            set_penalties(chain, share)
            steps = int(slots * (1 + _SWEEPS_AT_EACH * (min(effort, 1.0) if attempt else effort)))
            run_gibbs(block, chain, steps + 1, steps, stream, solution)
        set_penalties(chain, 1.0)
        for raises in range(_MOST_RAISES):
            steps = slots * (_SWEEPS_PER_RAISE if raises else _SWEEPS_BEFORE_RAISING)
            if run_gibbs(block, chain, variable(1), steps, stream, solution):
                return True
            _raise_unmet_penalties(chain)
    return False


@leaf
def start_at(chain: GibbsChain, solution: np.ndarray) -> None:
    """Put the chain at a known solution, in place of calling `find_start`."""
    for i in range(len(solution)):
        chain.state[i] = solution[i]
    for j in range(len(chain.residual)):
        chain.residual[j] = 0
