"""The paper's simple chain: a Gibbs sampler over the multisets that exceed none of the counts.

Invariant: each step preserves the distribution proportional to f(x)·exp(−γ‖c − Vx‖₁), where f is the formula
for π (see target.py). Among solutions, that distribution is π. A try runs the chain from the empty multiset,
and is kept if it ends on a solution.
"""

import math
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.errors import GaveUp
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import high_below, next_word, open_stream, uniform
from blocksynth.sampler.kernels.type_index import TypeIndex

GAMMA, STEPS, TRIES = 0.8, 100_000, 1_000


class Fitting(NamedTuple):
    """The types that fit within a block's counts, restricted to the controls whose counts are not zero."""

    ids: np.ndarray
    vectors: np.ndarray
    weights: np.ndarray
    counts: np.ndarray


def fitting_types(type_index: TypeIndex, counts: np.ndarray) -> Fitting:
    vectors, used = type_index.types.vectors, np.flatnonzero(counts)
    ids = np.flatnonzero((vectors <= counts).all(axis=1) & vectors.any(axis=1))
    narrow = np.ascontiguousarray(vectors[ids][:, used], np.int64)
    return Fitting(ids, narrow, type_index.types.weights[ids], counts[used].astype(np.int64))


def log_gains(fitting: Fitting, gamma: float) -> np.ndarray:
    """What one more household of each type adds to the log target, apart from the multinomial coefficient."""
    return np.log(fitting.weights) + gamma * fitting.vectors.sum(axis=1)


@inline
def _room(vectors: np.ndarray, t: int, left: np.ndarray) -> int:
    """How many more of type t fit."""
    room = 1 << 62
    for j in range(len(left)):
        if vectors[t, j] > left[j]:
            return 0
        if vectors[t, j] > 0:
            room = min(room, left[j] // vectors[t, j])
    return room


@inline
def _pick_copies(most: int, others: int, log_gain: float, stream: np.ndarray) -> int:
    """Draw a type's number of households, from 0 to `most`, given those of the other types.

    The Gumbel-max trick works in logarithms, so no value of γ causes overflow.
    """
    chosen, top, log_weight = 0, -np.inf, 0.0
    for copies in range(most + 1):
        score = log_weight - math.log(-math.log(uniform(stream)))
        if score > top:
            chosen, top = copies, score
        log_weight += log_gain + math.log((others + copies + 1) / (copies + 1))
    return chosen


@leaf
def walk_simple(
    vectors: np.ndarray, gains: np.ndarray, steps: int, stream: np.ndarray, x: np.ndarray, left: np.ndarray
) -> None:
    """Move x on by `steps` lazy steps, keeping left = counts − Vx."""
    households = 0
    for copies in x:
        households += copies
    for _ in range(steps):
        word = next_word(stream)
        if word & np.uint64(1):
            continue
        t = high_below(word, len(x))
        most = x[t] + _room(vectors, t, left)
        if most > 0:
            change = _pick_copies(most, households - x[t], gains[t], stream) - x[t]
            x[t] += change
            households += change
            for j in range(len(left)):
                left[j] -= change * vectors[t, j]


def draw_simple(
    type_index: TypeIndex,
    counts: np.ndarray,
    seeds: np.ndarray,
    *,
    gamma: float = GAMMA,
    steps: int = STEPS,
    tries: int = TRIES,
) -> list[np.ndarray]:
    """For each seed, the type of every household. Gives up after `tries` walks for one draw."""
    fitting = fitting_types(type_index, counts)
    gains = log_gains(fitting, gamma)

    def draw(stream: np.ndarray) -> np.ndarray:
        for _ in range(tries):
            x, left = np.zeros(len(gains), np.int64), fitting.counts.copy()
            if len(x):
                walk_simple(fitting.vectors, gains, steps, stream, x, left)
            if not left.any():
                return np.repeat(fitting.ids, x)
        raise GaveUp(
            f"none of {tries:,} walks of {steps:,} steps of the simple chain ended on the counts; "
            "raise `tries`, `steps` or `gamma`"
        )

    return [draw(open_stream(seed, 0)) for seed in seeds]
