"""Run the penalised Gibbs chain from a first solution to one that follows π.

A *visit* is a step that ends on a solution. Watched only at its visits, the chain is a Markov chain on the
solutions with stationary distribution π, whatever the penalties are. So it runs for a fixed number of visits,
and the penalties do not change while those are counted.
"""

import numpy as np

from blocksynth.sampler.auto.defaults import default_visits, set_penalties, wide_class_discount
from blocksynth.sampler.auto.gibbs import GibbsChain, run_gibbs
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, leaf

_PILOT_RUNS = 10
_CHANGE = 0.4  # the bits by which one pilot run may move every penalty
_OFTEN, _SELDOM = 7, 30  # the pilot runs aim for one visit in this many steps
# The chain gives up after this many steps for each visit asked of it, or sooner if the pilot runs failed.
_MOST_STEPS, _MOST_IF_STUCK = 300, 60


@inline
def _tune_penalties(
    block: Block, chain: GibbsChain, visits: int, stream: np.ndarray, solution: np.ndarray
) -> bool:
    """Tune the penalties by pilot runs, until one step in _OFTEN to _SELDOM meets every control.

    The penalties are lowered if the chain seldom leaves a solution, and raised if it seldom reaches one.
    Returns False if it still seldom reaches one after the last pilot run.
    """
    set_penalties(chain, 1.0)
    lowered = raised = False
    for _ in range(_PILOT_RUNS if visits else 0):
        steps = run_gibbs(block, chain, visits, _SELDOM * visits, stream, solution)
        if steps == 0:
            change, raised = _CHANGE, True
        elif steps < _OFTEN * visits and not raised:
            change, lowered = -_CHANGE, True
        else:
            return True
        for j in range(len(chain.penalty)):
            chain.penalty[j] = max(chain.penalty[j] + change, 0.0)
        if lowered and raised:
            return True
    return not raised


@leaf
def run_for_visits(
    block: Block, chain: GibbsChain, effort: float, stream: np.ndarray, solution: np.ndarray
) -> None:
    """Run the chain until N steps have met every control, and copy the last such state to `solution`.

    N is fixed beforehand, by the block and the effort. Stopping at the first solution after a fixed number of
    steps would favour the solutions that are easy to leave.
    """
    visits = int(effort * wide_class_discount(block, len(solution)) * default_visits(len(solution)))
    most_steps = (
        _MOST_STEPS if _tune_penalties(block, chain, visits // 8, stream, solution) else _MOST_IF_STUCK
    )
    run_gibbs(block, chain, visits, most_steps * visits, stream, solution)
