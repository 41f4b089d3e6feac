"""Ask which counts any households at all could meet, whether or not the microdata has such households.

The answers name the controls that contradict each other in a block, and correct a count that was inferred.
"""

import highspy
import numpy as np

from blocksynth.sampler.editing.households import HouseholdCategories
from blocksynth.sampler.editing.programme import FREE, open_programme


class Conceivable:
    """The programme of programme.py over all household categories, with any chosen controls enforced."""

    def __init__(self, categories: HouseholdCategories) -> None:
        self._highs = open_programme(categories)
        self._dimensions, self._width = categories.base.shape[1], self._highs.getNumCol()

    def conflict(self, counts: np.ndarray) -> list[int]:
        """Controls that cannot all be met, although they can if any one is left out.

        The list is empty if no conflict is found.
        """
        # Counts of zero come last, so they are dropped first. A conflict is easier to read without them.
        order = np.argsort(counts == 0, kind="stable").tolist()
        for whole in (False, True):
            self._set_whole(whole)
            if self._fails(counts, order):
                return sorted(self._narrow(counts, [], order))
        return []

    def _narrow(self, counts: np.ndarray, kept: list[int], suspects: list[int]) -> list[int]:
        """A minimal set of `suspects` that conflicts when added to `kept` (Junker's QuickXplain)."""
        if self._fails(counts, kept):
            return []
        if len(suspects) == 1:
            return suspects
        first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        needed = self._narrow(counts, kept + first, second)
        return self._narrow(counts, kept + needed, first) + needed

    def nearest(self, counts: np.ndarray, dimension: int) -> int | None:
        """The value of one control, nearest to its count, at which all the others can be met.

        Returns None if no such value is found. This changes the programme, so the object cannot be used
        again.
        """
        self._set_whole(True)
        for sign in (1.0, -1.0):
            self._highs.addCol(1.0, 0.0, FREE, 1, np.array([dimension], np.int32), np.array([sign]))
        self._fails(counts, list(range(self._dimensions)))
        if self._highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        under, over = self._highs.getSolution().col_value[-2:]
        return int(counts[dimension]) + round(over - under)

    def _set_whole(self, whole: bool) -> None:
        self._highs.changeColsIntegrality(
            self._width, np.arange(self._width), np.full(self._width, whole, np.uint8)
        )

    def _fails(self, counts: np.ndarray, dimensions: list[int]) -> bool:
        held = set(dimensions)
        for j in range(self._dimensions):
            self._highs.changeRowBounds(j, *((counts[j], counts[j]) if j in held else (-FREE, FREE)))
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
