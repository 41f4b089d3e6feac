"""The paper's rejection sampling: draw households independently until they meet the counts or exceed one.

A try that meets the counts is a direct draw from π. It is practical only for blocks of a few households.
"""

import numpy as np

from blocksynth.sampler.errors import GaveUp
from blocksynth.sampler.kernels.alias import Alias, build_alias, draw_alias
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import next_word, open_stream
from blocksynth.sampler.kernels.type_index import TypeIndex, Types

TRIES = 10_000_000


@inline
def _use_up(types: Types, t: int, left: np.ndarray) -> int:
    """Subtract type t's vector from `left`. Returns the vector's sum, or -1 if it does not fit."""
    used = 0
    for entry in range(types.entry_start[t], types.entry_start[t + 1]):
        j = types.entry_dimension[entry]
        left[j] -= types.vectors[t, j]
        used += types.vectors[t, j]
        if left[j] < 0:
            return -1
    return used


@leaf
def _try_until_met(
    types: Types,
    alias: Alias,
    counts: np.ndarray,
    tries: int,
    stream: np.ndarray,
    x: np.ndarray,
    left: np.ndarray,
) -> bool:
    """Leave in `x` the copies of each type in the first try that meets the counts."""
    for _ in range(tries):
        # A try is replayed once it is known to succeed, which saves clearing x after each failure.
        rewind, lacking, households = stream[0], 0, 0
        for j in range(len(counts)):
            left[j] = counts[j]
            lacking += counts[j]
        while lacking > 0:
            used = _use_up(types, draw_alias(alias, 0, len(x), next_word(stream)), left)
            lacking, households = (lacking - used if used > 0 else -1), households + 1
        if lacking == 0:
            stream[0] = rewind
            for _ in range(households):
                x[draw_alias(alias, 0, len(x), next_word(stream))] += 1
            return True
    return False


def draw_rejection(
    type_index: TypeIndex, counts: np.ndarray, seeds: np.ndarray, *, tries: int = TRIES
) -> list[np.ndarray]:
    """For each seed, the type of every household. Gives up after `tries` tries at one draw."""
    types = type_index.types
    n = len(types.weights) - (types.blank >= 0)
    alias, draws = build_alias(types.weights[:n], np.array([0, n])), []
    for seed in seeds:
        x = np.zeros(n, np.int64)
        if not _try_until_met(types, alias, counts, tries, open_stream(seed, 0), x, np.empty_like(counts)):
            raise GaveUp(f"rejection sampling missed the counts in all {tries:,} tries; raise `tries`")
        draws.append(np.repeat(np.arange(n), x))
    return draws
