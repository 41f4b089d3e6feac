"""The rows of the `chains` table for one block."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.paper.simple import Fitting
from blocksynth.sampler.study import bounds
from blocksynth.sampler.study.auto_matrix import WIDEST, auto_matrix
from blocksynth.sampler.study.matrix import Matrix
from blocksynth.sampler.study.multisets import TooLarge
from blocksynth.sampler.study.reduced_matrix import reduced_matrix
from blocksynth.sampler.study.schemas import AUTO, DONE, REDUCED, SIMPLE, TOO_LARGE
from blocksynth.sampler.study.simple_matrix import EMPTY, build_lattice, simple_matrix
from blocksynth.sampler.study.spectrum import find_spectrum
from blocksynth.sampler.study.timing import time_auto, time_reduced, time_simple

GAMMAS, KS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2), (2, 3, 4)
MOST_SIMPLE_STATES = 150_000

Row = dict[str, Any]


class Solutions(NamedTuple):
    """All of a block's solutions, best first by L, and a distribution over them."""

    block: Block
    states: np.ndarray
    target: np.ndarray


def _spectral_row(matrix: Matrix, density: float = 1.0) -> Row:
    spectrum = find_spectrum(matrix)
    return {
        "status": DONE,
        "states": len(matrix.target),
        "components": spectrum.components,
        "lambda_2": 1 - spectrum.gap,
        "relaxation_time": 1 / spectrum.gap if spectrum.components == 1 else None,
        "precise": spectrum.precise,
        "solution_density": density,
    }


def simple_rows(fitting: Fitting, households: int, budget: float) -> Iterator[Row]:
    try:
        lattice = build_lattice(fitting, households, int(MOST_SIMPLE_STATES * budget))
    except TooLarge:
        lattice = None
    for gamma in GAMMAS:
        row: Row = {"chain": SIMPLE, "gamma": gamma, "status": TOO_LARGE}
        if lattice is not None:
            matrix = simple_matrix(lattice, gamma)
            density = float(matrix.target[lattice.distance == 0].sum())
            row |= _spectral_row(matrix, density)
            if relaxation := row["relaxation_time"]:
                row["lower_bound"] = bounds.simple_lower_bound(relaxation, density)
                row["upper_bound"] = bounds.simple_upper_bound(relaxation, density, matrix.target[EMPTY])
        yield row | {"seconds_per_step": time_simple(fitting, gamma)}


def reduced_row(solutions: Solutions, k: int, top_n: int, budget: float) -> Row:
    block, states, target = solutions
    row: Row = {"chain": REDUCED, "k": k, "states": len(states)}
    row["seconds_per_step"] = time_reduced(block, states[0], k)
    try:
        row |= _spectral_row(reduced_matrix(block, states, target, k, budget))
    except TooLarge:
        return row | {"status": TOO_LARGE}
    if relaxation := row["relaxation_time"]:
        row["lower_bound"] = bounds.lower_bound(relaxation)
        row["upper_bound"] = bounds.upper_bound(relaxation, target.max())
        row["hybrid_bound"] = bounds.hybrid_bound(relaxation, target[:top_n].sum())
    return row


def auto_row(solutions: Solutions, budget: float) -> Row:
    block, states, target = solutions
    row: Row = {"chain": AUTO, "states": len(states), "seconds_per_step": time_auto(block, states[0])}
    try:
        matrix, row["widest_move"] = auto_matrix(block, states, target, budget)
    except TooLarge:
        return row | {"status": TOO_LARGE}
    row |= _spectral_row(matrix)
    if relaxation := row["relaxation_time"]:
        # Wider moves would shorten the relaxation time, so without them only the upper bound holds.
        row["lower_bound"] = bounds.lower_bound(relaxation) if row["widest_move"] == WIDEST else None
        # This chain is not lazy, so it may have negative eigenvalues. Each is above -1 by at least twice
        # the least probability of staying put.
        slowest = max(relaxation, 1 / (2 * matrix.staying().min()))
        row["upper_bound"] = bounds.upper_bound(slowest, target.max())
    return row
