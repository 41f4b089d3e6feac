"""All that the sampler needs to know of a state but its blocks. It pickles, for remote workers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blocksynth.sampler.editing.forms import Forms, Makeups
from blocksynth.sampler.fitting.splits import Residents
from blocksynth.sampler.kernels.catalog import Catalog, Choices


@dataclass(frozen=True)
class Model:
    vectors: np.ndarray  # rows × dimensions
    weights: np.ndarray
    apart: np.ndarray  # for each row, whether it is a resident of group quarters
    donors: Choices  # the real households behind each row
    forms: Forms
    makeups: Makeups  # the distinct real households by form and members
    makeup_donors: Choices
    coarser: tuple[np.ndarray, ...]  # dimensions × fewer dimensions, to fall back on in turn
    inferred: int | None = None  # a dimension whose counts are a belief, and not published
    residents: Residents | None = None  # only where a table gives the kinds of group quarters

    @cached_property
    def catalog(self) -> Catalog:
        return Catalog(self.vectors, self.weights, self.apart)

    @cached_property
    def coarser_catalogs(self) -> list[Catalog]:
        return [Catalog(self.vectors @ projection, self.weights, self.apart) for projection in self.coarser]


@dataclass(frozen=True)
class Recipe:
    """How blocks are to be drawn."""

    seed: int = 0
    replicates: int = 1
    effort: float = 1.0  # 0 asks only for some solution, however unlikely
    method: str = "auto"
    fallback: str = "extend"
    top_n: int = 5_000
    k: int = 3
    steps: int = 100_000
    stage: int = 0  # gives a first pass streams of its own
