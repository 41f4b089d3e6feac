"""Draw one block by the ILP or the paper's method, and by a fallback if its types cannot fill it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto import solver
from blocksynth.sampler.batches.model import Model, Recipe
from blocksynth.sampler.editing.extend import Extension, extend_block
from blocksynth.sampler.editing.forms import nearest_real, usual_twin
from blocksynth.sampler.errors import GaveUp, Infeasible
from blocksynth.sampler.kernels.catalog import Catalog, choose, choose_each
from blocksynth.sampler.kernels.streams import open_stream

METHODS = {solver.EXACT: "exact", solver.CHAIN: "chain", solver.ILP_CHAIN: "ilp_chain"}
DONOR_STREAM = 2


class Outsider(NamedTuple):
    """A household from outside the catalog, and the real one that it is an edit of."""

    donor: int
    form: int
    members: list[int]


class Solution(NamedTuple):
    """One draw of one block. `level` is 1 if every dimension is met, else the coarser level met, from 2."""

    status: str  # exact, extended, coarsened, impossible or unsolved
    level: int = 1
    method: str | None = None
    cut_short: bool = False
    donors: np.ndarray = np.empty(0, np.int64)
    outsiders: tuple[Outsider, ...] = ()


class _Problem(NamedTuple):
    status: str
    level: int
    catalog: Catalog
    counts: np.ndarray
    extension: Extension | None = None


def solve_carefully(
    model: Model, recipe: Recipe, counts: np.ndarray, seeds: np.ndarray, infeasible: bool
) -> list[Solution]:
    """One solution for each seed. `infeasible` says that the catalog is known not to fill the block."""
    try:
        for problem in _problems(model, recipe, counts, infeasible):
            try:
                return _draw(model, recipe, problem, seeds)
            except Infeasible:
                continue
            except GaveUp:
                # Search may have served some seeds, and a draw must not depend on those beside it.
                if len(seeds) > 1:
                    return [
                        solve_carefully(model, recipe, counts, one, infeasible)[0] for one in seeds[:, None]
                    ]
    except Infeasible:
        if (mended := _with_inferred_mended(model, counts)) is not None:
            return solve_carefully(model, recipe, mended, seeds, False)
        return [Solution("impossible")] * len(seeds)
    except GaveUp:
        pass
    return [Solution("unsolved")] * len(seeds)


def _with_inferred_mended(model: Model, counts: np.ndarray) -> np.ndarray | None:
    """A published count outranks an inferred one, which moves as little as it must."""
    if model.inferred is None:
        return None
    from blocksynth.sampler.editing.conceivable import Conceivable  # HiGHS is seldom needed

    nearest = Conceivable(model.forms).nearest(counts, model.inferred)
    if nearest is None or nearest == counts[model.inferred]:
        return None
    return np.where(np.arange(len(counts)) == model.inferred, nearest, counts).astype(counts.dtype)


def _problems(model: Model, recipe: Recipe, counts: np.ndarray, infeasible: bool) -> Iterator[_Problem]:
    """What to try, in order."""
    if not infeasible:
        yield _Problem("exact", 1, model.catalog, counts)
    # Even when coarsening, this comes first: it is the proof that the block's tables are not contradictory.
    extension = extend_block(
        model.vectors,
        model.weights,
        model.apart,
        model.forms,
        model.makeups,
        counts,
        fewest=recipe.effort > 0,
    )
    if recipe.fallback == "coarsen":
        for level, (catalog, projection) in enumerate(
            zip(model.coarser_catalogs, model.coarser, strict=True), 2
        ):
            yield _Problem("coarsened", level, catalog, counts @ projection)
    status = "extended" if extension.counts[-1] else "exact"
    yield _Problem(status, 1, extension.catalog, extension.counts, extension)


def _draw(model: Model, recipe: Recipe, problem: _Problem, seeds: np.ndarray) -> list[Solution]:
    catalog, counts = problem.catalog, problem.counts
    known = problem.extension.known if problem.extension else None
    cut_short = False
    if recipe.method == "paper":
        from blocksynth.sampler.paper.hybrid import draw_paper  # its kernels load only when asked for

        known = solver.first_solution(catalog, counts) if known is None else known
        drawn = draw_paper(catalog, counts, seeds, known, top_n=recipe.top_n, k=recipe.k, steps=recipe.steps)
        draws, cut_short = drawn.households, drawn.cut_short
        methods = ["paper_chain" if drawn.chained else "paper_enumerated"] * len(seeds)
    elif recipe.effort == 0 and known is not None:
        draws, methods = [known] * len(seeds), [METHODS[solver.ILP_CHAIN]] * len(seeds)
    else:
        draws, outcomes = solver.solve_draws(catalog, counts, seeds, solver.PER_BLOCK, recipe.effort, known)
        methods = [METHODS[outcome] for outcome in outcomes]
    return [
        Solution(problem.status, problem.level, method, cut_short, *_find_donors(model, problem, types, seed))
        for types, method, seed in zip(draws, methods, seeds, strict=True)
    ]


def _find_donors(
    model: Model, problem: _Problem, types: np.ndarray, seed: np.uint64
) -> tuple[np.ndarray, tuple[Outsider, ...]]:
    stream = open_stream(seed, DONOR_STREAM)
    rows = choose_each(problem.catalog.rows, types.astype(np.int64), stream)
    outsiders = []
    if problem.extension:
        inside, outside = problem.extension.inside, problem.extension.outside
        for i in rows[rows >= len(inside)] - len(inside):
            form, members = usual_twin(model.forms, int(outside.form[i]), outside.members[i])
            nearest = nearest_real(model.forms, model.makeups, form, members, stream)
            donor = choose(model.makeup_donors, nearest, stream)
            outsiders.append(Outsider(donor, form, members.tolist()))
        rows = inside[rows[rows < len(inside)]]
    return choose_each(model.donors, rows, stream), tuple(outsiders)
