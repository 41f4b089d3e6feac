"""Walker's alias method: draw a type of a given class in proportion to its weight, in constant time."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel
from blocksynth.sampler.kernels.streams import high_below, low_fraction


class Alias(NamedTuple):
    keep: np.ndarray  # the probability of keeping a type that was picked uniformly
    other: np.ndarray  # the type to take otherwise


@kernel
def build_alias(weights: np.ndarray, class_start: np.ndarray) -> Alias:
    """An alias table for each class. Class k has the types from class_start[k] up to class_start[k + 1]."""
    n = len(weights)
    keep, other = np.empty(n), np.empty(n, np.int64)
    light, heavy = np.empty(n, np.int64), np.empty(n, np.int64)
    for k in range(len(class_start) - 1):
        first, end = class_start[k], class_start[k + 1]
        total = 0.0
        for t in range(first, end):
            total += weights[t]
        scale = (end - first) / total
        lights = heavies = 0
        for t in range(first, end):
            keep[t], other[t] = weights[t] * scale, t
            if keep[t] < 1.0:
                light[lights], lights = t, lights + 1
            else:
                heavy[heavies], heavies = t, heavies + 1
        while lights > 0 and heavies > 0:
            small, large = light[lights - 1], heavy[heavies - 1]
            other[small] = large
            keep[large] -= 1.0 - keep[small]
            if keep[large] < 1.0:
                light[lights - 1], heavies = large, heavies - 1
            else:
                lights -= 1
    return Alias(keep, other)


@inline
def draw_alias(alias: Alias, first: int, end: int, word: np.uint64) -> int:
    """Draw a type of the class that spans [first, end), using one random 64-bit word."""
    t = first + high_below(word, end - first)
    other = alias.other[t]
    return t if low_fraction(word) < alias.keep[t] else other
