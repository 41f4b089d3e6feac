"""The simple chain's matrix, over every multiset that stays within the counts.

A step picks one of the types that fit the counts, as the paper's pseudocode and paper/simple.py do.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel
from blocksynth.sampler.kernels.keys import find, index_keys
from blocksynth.sampler.kernels.streams import scramble
from blocksynth.sampler.paper.simple import Fitting
from blocksynth.sampler.paper.target import log_target
from blocksynth.sampler.study.matrix import Matrix, gibbs_matrix, normalise
from blocksynth.sampler.study.multisets import TooLarge, number_keys, type_keys

EMPTY = 0  # the state that every walk starts from


class Lattice(NamedTuple):
    """What the matrices for all γ share.

    A *line* is a set of states that differ only in their number of households of one type.
    """

    states: np.ndarray  # rows of fitting types in increasing order, padded with their number
    types: int
    log_f: np.ndarray
    distance: np.ndarray  # ‖c − Vx‖₁
    members: np.ndarray
    lines: np.ndarray


@inline
def _fits(vectors: np.ndarray, t: int, left: np.ndarray) -> bool:
    j = 0
    while j < len(left) and vectors[t, j] <= left[j]:
        j += 1
    return j == len(left)


@kernel
def _list_states(vectors: np.ndarray, counts: np.ndarray, states: np.ndarray) -> int:
    """List every state, by adding to each listed state one type that is not below its last.

    Returns the number of states, or -1 if `states` has too few rows.
    """
    blank, left, parent, n = len(vectors), np.empty(len(counts), np.int64), 0, 1
    for i in range(states.shape[1]):
        states[EMPTY, i] = blank
    while parent < n:
        size = last = 0
        for j in range(len(counts)):
            left[j] = counts[j]
        while size < states.shape[1] and states[parent, size] != blank:
            last, size = states[parent, size], size + 1
            for j in range(len(counts)):
                left[j] -= vectors[last, j]
        for t in range(last, blank):
            if _fits(vectors, t, left):
                if n == len(states):
                    return -1
                for i in range(states.shape[1]):
                    states[n, i] = t if i == size else states[parent, i]
                n += 1
        parent += 1
    return n


@kernel
def _list_lines(states: np.ndarray, keys: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each state of each line, and the line's key: that of its first state, scrambled with its type."""
    table, blank, n = index_keys(keys), len(words) - 1, 0
    members, lines = np.empty(2 * states.size, np.int32), np.empty(2 * states.size, np.uint64)
    for state in range(len(states)):
        i = 0
        while i < states.shape[1] and states[state, i] != blank:
            t, first, base = states[state, i], i, keys[state]
            while i < states.shape[1] and states[state, i] == t:
                base, i = base - words[t], i + 1
            members[n], lines[n] = state, base + scramble(words[t])
            n += 1
            if i == first + 1:
                members[n], lines[n] = find(table, keys, base), lines[n - 1]
                n += 1
    return members[:n], lines[:n]


def build_lattice(fitting: Fitting, most_households: int, most_states: int) -> Lattice:
    types, states = len(fitting.ids), np.empty((max(most_states, 1), most_households), np.int32)
    n = _list_states(fitting.vectors, fitting.counts, states)
    if n < 0:
        raise TooLarge
    states, words = states[:n], type_keys(types + 1)
    words[types] = 0
    members, lines = _list_lines(states, words[states].sum(axis=1), words)
    log_f = log_target(states, np.append(fitting.weights, 1.0), types, 0)
    distance = fitting.counts.sum() - np.append(fitting.vectors.sum(axis=1), 0)[states].sum(axis=1)
    return Lattice(states, types, log_f, distance, members.copy(), number_keys(lines))


def simple_matrix(lattice: Lattice, gamma: float) -> Matrix:
    target = normalise(lattice.log_f - gamma * lattice.distance)
    return gibbs_matrix(target, lattice.members, lattice.lines, 1 / (2 * max(lattice.types, 1)))
