"""Ask which counts any households at all could meet, whether or not the microdata has such households.

The answers name the controls that contradict each other in a block, and correct the counts that may give way.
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

    def nearest(self, counts: np.ndarray, costs: dict[int, float]) -> dict[int, int]:
        """The cheapest changes to the controls in `costs` with which all the others can be met.

        Returns the new count of each control that changes, and nothing if no such changes are found. This
        changes the programme, so the object cannot be used again.
        """
        self._set_whole(True)
        for dimension, cost in costs.items():
            for sign in (1.0, -1.0):
                self._highs.addCol(cost, 0.0, FREE, 1, np.array([dimension], np.int32), np.array([sign]))
        self._fails(counts, list(range(self._dimensions)))
        if self._highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return {}
        slack = np.reshape(self._highs.getSolution().col_value[self._width :], (-1, 2))
        changes = {j: round(over - under) for j, (under, over) in zip(costs, slack, strict=True)}
        return {j: int(counts[j]) + change for j, change in changes.items() if change}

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
