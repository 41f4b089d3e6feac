"""Draw one block by the ILP or the paper's method, and by a fallback if its types cannot fill it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto import solver
from blocksynth.sampler.batches.model import DrawSettings, Model
from blocksynth.sampler.editing.extend import Extension, extend_block
from blocksynth.sampler.editing.households import nearest_real, usual_twin
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.streams import open_stream
from blocksynth.sampler.kernels.type_index import TypeIndex, choose, choose_each

METHODS = {solver.EXACT: "exact", solver.CHAIN: "chain", solver.ILP_CHAIN: "ilp_chain"}
DONOR_STREAM = 2


class EditedHousehold(NamedTuple):
    """A household that the PUMS lacks, and the real donor that it is an edit of."""

    donor: int
    category: int
    members: list[int]  # how many of each person category live with the householder


class Solution(NamedTuple):
    """One draw of one block. `level` is 1 if every dimension is met, else the coarser level met, from 2."""

    status: str  # exact, extended, coarsened, impossible or unsolved
    level: int = 1
    method: str | None = None
    cut_short: bool = False
    donors: np.ndarray = np.empty(0, np.int64)
    edited: tuple[EditedHousehold, ...] = ()
    moved: dict[int, int] | None = None  # the soft dimensions that could not be met, with their new counts


class _Problem(NamedTuple):
    status: str
    level: int
    type_index: TypeIndex
    counts: np.ndarray
    extension: Extension | None = None


def solve_carefully(
    model: Model, settings: DrawSettings, counts: np.ndarray, seeds: np.ndarray, infeasible: bool
) -> list[Solution]:
    """One solution for each seed. `infeasible` says that the PUMS's types are known not to fill the block."""
    try:
        for problem in _problems(model, settings, counts, infeasible):
            try:
                return _draw(model, settings, problem, seeds)
            except Infeasible:
                continue
            except GaveUp:
                # Search may have served some seeds, and a draw must not depend on those beside it.
                if len(seeds) > 1:
                    return [
                        solve_carefully(model, settings, counts, one, infeasible)[0] for one in seeds[:, None]
                    ]
    except Infeasible:
        if moved := _move_soft_counts(model, counts):
            mended = counts.copy()
            mended[list(moved)] = list(moved.values())
            solutions = solve_carefully(model, settings, mended, seeds, False)
            return [solution._replace(moved=moved if solution.method else None) for solution in solutions]
        return [Solution("impossible")] * len(seeds)
    except GaveUp:
        pass
    return [Solution("unsolved")] * len(seeds)


def _move_soft_counts(model: Model, counts: np.ndarray) -> dict[int, int]:
    """The least changes to soft counts that let the others be met. It is empty if none would help."""
    if not model.soft:
        return {}
    from blocksynth.sampler.editing.conceivable import Conceivable  # HiGHS is seldom needed

    return Conceivable(model.categories).nearest(counts, model.soft)


def _problems(
    model: Model, settings: DrawSettings, counts: np.ndarray, infeasible: bool
) -> Iterator[_Problem]:
    """What to try, in order."""
    if not infeasible:
        yield _Problem("exact", 1, model.type_index, counts)
    # Even when coarsening, this comes first: it is the proof that the block's tables are not contradictory.
    extension = extend_block(
        model.vectors,
        model.weights,
        model.is_gq,
        model.categories,
        model.compositions,
        counts,
        fewest=settings.effort > 0,
    )
    if settings.fallback == "coarsen":
        for level, (type_index, projection) in enumerate(
            zip(model.coarser_indexes, model.coarser, strict=True), 2
        ):
            yield _Problem("coarsened", level, type_index, counts @ projection)
    status = "extended" if extension.counts[-1] else "exact"
    yield _Problem(status, 1, extension.type_index, extension.counts, extension)


def _draw(model: Model, settings: DrawSettings, problem: _Problem, seeds: np.ndarray) -> list[Solution]:
    type_index, counts = problem.type_index, problem.counts
    known = problem.extension.known if problem.extension else None
    cut_short = False
    if settings.method == "paper":
        from blocksynth.sampler.paper.hybrid import draw_paper  # its kernels load only when asked for

        known = solver.first_solution(type_index, counts) if known is None else known
        drawn = draw_paper(
            type_index, counts, seeds, known, top_n=settings.top_n, k=settings.k, steps=settings.steps
        )
        draws, cut_short = drawn.households, drawn.cut_short
        methods = ["paper_chain" if drawn.chained else "paper_enumerated"] * len(seeds)
    elif settings.effort == 0 and known is not None:
        draws, methods = [known] * len(seeds), [METHODS[solver.ILP_CHAIN]] * len(seeds)
    else:
        draws, outcomes = solver.solve_draws(
            type_index, counts, seeds, solver.PER_BLOCK, settings.effort, known
        )
        methods = [METHODS[outcome] for outcome in outcomes]
    return [
        Solution(problem.status, problem.level, method, cut_short, *_find_donors(model, problem, types, seed))
        for types, method, seed in zip(draws, methods, seeds, strict=True)
    ]


def _find_donors(
    model: Model, problem: _Problem, types: np.ndarray, seed: np.uint64
) -> tuple[np.ndarray, tuple[EditedHousehold, ...]]:
    stream = open_stream(seed, DONOR_STREAM)
    rows = choose_each(problem.type_index.rows, types.astype(np.int64), stream)
    edited = []
    if problem.extension:
        inside, outside = problem.extension.inside, problem.extension.outside
        for i in rows[rows >= len(inside)] - len(inside):
            category, members = usual_twin(model.categories, int(outside.category[i]), outside.members[i])
            nearest = nearest_real(model.categories, model.compositions, category, members, stream)
            donor = choose(model.composition_donors, nearest, stream)
            edited.append(EditedHousehold(donor, category, members.tolist()))
        rows = inside[rows[rows < len(inside)]]
    return choose_each(model.donors, rows, stream), tuple(edited)
