"""Ask what any households at all could add up to: to name a conflict, or to mend an inferred count."""

import highspy
import numpy as np

from blocksynth.sampler.editing.households import HouseholdCategories
from blocksynth.sampler.editing.programme import FREE, open_programme


class Conceivable:
    """The programme over all categories, whose dimensions are held or freed in turn."""

    def __init__(self, categories: HouseholdCategories) -> None:
        self._highs = open_programme(categories)
        self._dimensions, self._width = categories.base.shape[1], self._highs.getNumCol()

    def conflict(self, counts: np.ndarray) -> list[int]:
        """Dimensions that cannot all be met, though any fewer of them can. Empty if none are found."""
        # Zeros come last, and so are dropped first: a conflict is plainer without them.
        order = np.argsort(counts == 0, kind="stable").tolist()
        for whole in (False, True):
            self._set_whole(whole)
            if self._fails(counts, order):
                return sorted(self._narrow(counts, [], order))
        return []

    def _narrow(self, counts: np.ndarray, kept: list[int], suspects: list[int]) -> list[int]:
        """The suspects that the conflict needs beside those kept (Junker's QuickXplain)."""
        if self._fails(counts, kept):
            return []
        if len(suspects) == 1:
            return suspects
        first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
        needed = self._narrow(counts, kept + first, second)
        return self._narrow(counts, kept + needed, first) + needed

    def nearest(self, counts: np.ndarray, dimension: int) -> int | None:
        """The value of one dimension, nearest to its count, at which all the others can be met.

        It adds to the programme, which is then of no further use.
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
