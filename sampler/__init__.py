"""Draw a block's households so that they meet its published counts. Arrays in, arrays out.

A *control* is one thing that is counted, such as the number of adults, and a block has a *count* for each
control. A *household type* is a vector that says what one household adds to each control, so arrays call a
control a dimension. A *solution* is a multiset x of types whose vectors add up to the counts: Vx = c. π is
the distribution of independent draws of households by weight, given that they are a solution.

A *direct draw* follows π with no Markov chain. docs/algorithm.md describes the methods.
"""

from blocksynth.sampler.api import sample
from blocksynth.sampler.errors import GaveUp, Infeasible

__all__ = ["GaveUp", "Infeasible", "sample"]
