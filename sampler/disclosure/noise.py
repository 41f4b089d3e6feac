"""TopDown's noisy measurements.

The noise is seeded and computed in floating point. It models the Bureau's, and must not be used to protect
real data.
"""

import math

import numpy as np

from blocksynth.sampler.kernels.jit import kernel, leaf
from blocksynth.sampler.kernels.streams import uniform


@leaf
def discrete_gaussian(variance: float, stream: np.ndarray) -> int:
    """An integer x with probability proportional to exp(-x² / 2 variance).

    By rejection from the discrete Laplace distribution, after Canonne, Kamath and Steinke.
    """
    scale = math.sqrt(variance) + 0.5
    while True:
        signed = 2 * uniform(stream) - 1
        size = int(-scale * math.log(abs(signed) + 2.0**-53))
        # Zero would otherwise come with either sign, and so twice as often.
        if size == 0 and signed < 0:
            continue
        if uniform(stream) < math.exp(-((size - variance / scale) ** 2) / (2 * variance)):
            return -size if signed < 0 else size


@kernel
def measure(
    truth: np.ndarray, cells: np.ndarray, groups: np.ndarray, variances: np.ndarray, stream: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Answer every query with noise, for each geographic unit (a row of `truth`).

    Returns the two things that least squares needs. The *evidence*, for each of `cells` and each unit, is the
    sum of answer / variance over the counts that the cell adds to. The totals are each unit's answer to the
    first query. A count that none of `cells` adds to could change no estimate, so its noise is never drawn.
    """
    evidence, totals = np.zeros((len(cells), len(truth))), np.zeros(len(truth))
    answers, is_noisy = np.zeros(groups.shape), np.zeros(groups.shape, np.bool_)
    for unit in range(len(truth)):
        _tabulate(truth[unit], cells, groups, answers, is_noisy)
        for query in range(len(groups)):
            for at in range(len(cells)):
                group = groups[query, cells[at]]
                if not is_noisy[query, group]:
                    answers[query, group] += discrete_gaussian(variances[query], stream)
                    is_noisy[query, group] = True
                evidence[at, unit] += answers[query, group] / variances[query]
        totals[unit] = answers[0, 0]
    return evidence, totals


@leaf
def _tabulate(
    histogram: np.ndarray, cells: np.ndarray, groups: np.ndarray, answers: np.ndarray, is_noisy: np.ndarray
) -> None:
    """Set the counts that `cells` add to at their true values. The other counts are left meaningless."""
    for query in range(len(groups)):
        for cell in cells:
            answers[query, groups[query, cell]] = 0
            is_noisy[query, groups[query, cell]] = False
    for cell in range(len(histogram)):
        if histogram[cell]:
            for query in range(len(groups)):
                answers[query, groups[query, cell]] += histogram[cell]
