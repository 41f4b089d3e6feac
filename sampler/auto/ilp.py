"""An integer linear programme (ILP), for blocks in which search finds no first solution. HiGHS solves it."""

import highspy
import numpy as np
import pulp

from blocksynth.sampler.errors import GaveUp, Infeasible

MOST_NODES = 20_000


def most_copies(vectors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """How many times each vector fits into the counts."""
    unlimited = np.iinfo(np.int32).max
    return np.where(vectors > 0, counts // np.maximum(vectors, 1), unlimited).min(axis=-1, initial=unlimited)


def read_solution(highs: highspy.Highs) -> np.ndarray:
    """The variables' values at the optimum, or at the best point found if HiGHS reached its node limit."""
    if highs.getModelStatus() in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kModelEmpty):
        raise Infeasible("the integer programme has no solution")
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        raise GaveUp(f"the integer programme found no solution in {highs.getOptions().mip_max_nodes:,} nodes")
    return np.array(highs.getSolution().col_value)


def solve_counts(vectors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The numbers of some rows of `vectors`, with repeats, that add up to the counts. It is deterministic."""
    most, problem = most_copies(vectors, counts), pulp.LpProblem("block", pulp.LpMinimize)
    rows = np.flatnonzero((most > 0) & vectors.any(axis=1))
    copies = [problem.add_variable(f"x{row:07}", 0, int(most[row]), pulp.LpInteger) for row in rows]
    problem.setObjective(pulp.LpAffineExpression((x, 0) for x in copies))
    for column, count in zip(vectors[rows].T[counts != 0], counts[counts != 0].tolist(), strict=True):
        if not column.any():
            raise Infeasible("no type adds to one of the counts")
        total = pulp.LpAffineExpression((copies[i], int(column[i])) for i in np.flatnonzero(column))
        problem.addConstraint(total == count)
    try:
        problem.solve(pulp.HiGHS(msg=False, threads=1, mip_max_nodes=MOST_NODES, random_seed=0))
    except KeyError:
        # PuLP has no name for HiGHS's node limit.
        if problem.solverModel.getModelStatus() != highspy.HighsModelStatus.kSolutionLimit:
            raise
    values = read_solution(problem.solverModel)[[x.index for x in copies]]
    return np.repeat(rows, np.rint(values).astype(np.int64))
