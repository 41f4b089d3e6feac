"""All that the sampler needs to know of a state but its blocks. It pickles, for remote workers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blocksynth.sampler.calibration.splits import Residents
from blocksynth.sampler.editing.households import Compositions, HouseholdCategories
from blocksynth.sampler.kernels.type_index import Choices, TypeIndex


@dataclass(frozen=True)
class Model:
    vectors: np.ndarray  # rows × dimensions
    weights: np.ndarray
    is_gq: np.ndarray  # for each row, whether it is a resident of group quarters
    donors: Choices  # the real households behind each row
    categories: HouseholdCategories
    compositions: Compositions  # the distinct real households by category and members
    composition_donors: Choices
    coarser: tuple[np.ndarray, ...]  # dimensions × fewer dimensions, to fall back on in turn
    soft: dict[int, float]  # the dimensions that give way if they must, with the cost of moving each by 1
    residents: Residents | None = None  # only where a table gives the types of group quarters

    @cached_property
    def type_index(self) -> TypeIndex:
        return TypeIndex(self.vectors, self.weights, self.is_gq)

    @cached_property
    def coarser_indexes(self) -> list[TypeIndex]:
        return [TypeIndex(self.vectors @ projection, self.weights, self.is_gq) for projection in self.coarser]


@dataclass(frozen=True)
class DrawSettings:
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
