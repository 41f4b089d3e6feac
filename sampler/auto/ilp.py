"""Integer programmes through PuLP and HiGHS, for blocks on which search finds no first solution."""

from collections.abc import Iterable

import highspy
import numpy as np
import pulp

from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.block import Block

MOST_NODES = 20_000


class Programme:
    """Minimise a cost over bounded, non-negative variables."""

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("block", pulp.LpMinimize)
        self._variables: list[pulp.LpVariable] = []
        self._costs: list[float] = []

    def add_variables(
        self, most: np.ndarray, costs: np.ndarray | float = 0.0, whole: bool = True
    ) -> np.ndarray:
        """Add one variable for each upper bound. Returns their positions."""
        first, category = len(self._variables), pulp.LpInteger if whole else pulp.LpContinuous
        for bound in most.tolist():
            name = f"x{len(self._variables):07}"
            self._variables.append(self._problem.add_variable(name, 0, bound, category))
        self._costs += np.broadcast_to(costs, len(most)).tolist()
        return np.arange(first, len(self._variables))

    def require(self, positions: np.ndarray, factors: np.ndarray, sense: int, value: float) -> None:
        """Constrain Σ factor·variable to be at most (-1), exactly (0) or at least (1) the value."""
        used = np.flatnonzero(factors)
        terms = self._sum(positions[used].tolist(), factors[used].tolist())
        self._problem.addConstraint(pulp.LpConstraint(terms, sense, rhs=float(value)))

    def require_totals(self, positions: np.ndarray, vectors: np.ndarray, totals: np.ndarray) -> None:
        """Constrain Σ vector·variable to equal the totals."""
        for column, total in zip(vectors.T, totals, strict=True):
            if column.any():
                self.require(positions, column, pulp.LpConstraintEQ, total)
            elif total:
                raise Infeasible("no type adds to one of the counts")

    def solve(self, most_nodes: int = MOST_NODES) -> np.ndarray:
        """The values of least cost, or the best found if the nodes ran out."""
        self._problem.setObjective(self._sum(range(len(self._costs)), self._costs))
        solver = pulp.HiGHS(msg=False, threads=1, gapAbs=0, mip_max_nodes=most_nodes, random_seed=0)
        try:
            self._problem.solve(solver)
        except KeyError:
            # PuLP has no name for HiGHS's node limit; the values are filled in by then.
            if self._problem.solverModel.getModelStatus() != highspy.HighsModelStatus.kSolutionLimit:
                raise
        highs = self._problem.solverModel
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            raise Infeasible("the integer programme has no solution")
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            raise GaveUp(f"the integer programme found no solution in {most_nodes:,} nodes")
        return np.array([variable.varValue for variable in self._variables])

    def _sum(self, positions: Iterable[int], factors: list[float]) -> pulp.LpAffineExpression:
        return pulp.LpAffineExpression(zip((self._variables[i] for i in positions), factors, strict=True))


def most_copies(vectors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """How many times each vector fits into the counts."""
    unlimited = np.iinfo(np.int32).max
    return np.where(vectors > 0, counts // np.maximum(vectors, 1), unlimited).min(axis=-1, initial=unlimited)


def solve_block(block: Block) -> np.ndarray:
    """Some state of the block, the same on every call."""
    programme = Programme()
    x = programme.add_variables(
        np.minimum(block.slots[block.class_of], most_copies(block.vectors, block.target))
    )
    programme.require_totals(x, block.vectors, block.target)
    programme.require_totals(x, np.eye(len(block.slots), dtype=int)[block.class_of], block.slots)
    return np.repeat(x, np.rint(programme.solve()).astype(np.int64))
