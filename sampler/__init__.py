"""Draw multisets x with Vx = c from π. Arrays in, arrays out."""

from blocksynth.sampler.api import sample
from blocksynth.sampler.errors import GaveUp, Infeasible

__all__ = ["GaveUp", "Infeasible", "sample"]
