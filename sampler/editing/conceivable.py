"""Ask what any households at all could add up to: to name a conflict, or to mend an inferred count."""

import highspy
import numpy as np
from scipy import sparse

from blocksynth.sampler.editing.forms import Forms

_MOST_NODES = 2_000
_FREE = highspy.kHighsInf


class Conceivable:
    """A programme over households by form and their members by kind, with a row for each dimension."""

    def __init__(self, forms: Forms) -> None:
        owner, kind = np.nonzero(forms.allowed & (forms.most[:, None] > 0))
        belongs = sparse.csr_array(
            (np.ones(len(owner)), (owner, np.arange(len(owner)))), (len(forms.base), len(owner))
        )
        # Below the dimensions, every row must come to at least 0.
        rows = [
            [sparse.csr_array(forms.base.T), sparse.csr_array(forms.member[owner, kind].T)],
            [sparse.diags_array(-1.0 * forms.least), belongs],
            [sparse.diags_array(1.0 * forms.most), -belongs],
            *(
                [sparse.diags_array(-1.0 * needed.any(axis=1)), belongs.multiply(needed[owner, kind])]
                for needed in forms.needed.transpose(1, 0, 2)
            ),
        ]
        matrix = sparse.csr_array(sparse.bmat(rows), dtype=float)
        matrix.eliminate_zeros()
        self._dimensions, (height, self._width) = forms.base.shape[1], matrix.shape
        self._highs = highs = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "mip_max_nodes": _MOST_NODES}.items():
            highs.setOptionValue(option, value)
        highs.addVars(self._width, np.zeros(self._width), np.full(self._width, _FREE))
        bounds = np.zeros(height), np.full(height, _FREE)
        highs.addRows(height, *bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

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
            self._highs.addCol(1.0, 0.0, _FREE, 1, np.array([dimension], np.int32), np.array([sign]))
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
            self._highs.changeRowBounds(j, *((counts[j], counts[j]) if j in held else (-_FREE, _FREE)))
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
