"""The transition matrix of one of the swaps that end each chain of `auto` (sampler/auto/chain.py).

An *end* is one way for a move to take households out of a solution x. It has a *head*, the ordered households
whose replacements are proposed one by one, and then a pair. A move joins two ends if they leave the same
households behind and their heads have the same classes.

Let Q be the probability of proposing an end's head, and A that of picking the end. Let T be the total π of
the solutions that differ from x only in the pair. By the Metropolis–Hastings rule, the probability flow
between two ends is

    (π·Q/T) · (π′·Q′/T′) · min(A·T/Q, A′·T′/Q′).
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from blocksynth.sampler.auto.chain import MOVE_SHARES, proposal_weights
from blocksynth.sampler.auto.tilt import fit_tilt
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import leaf
from blocksynth.sampler.study.matrix import Matrix
from blocksynth.sampler.study.multisets import TooLarge, number_keys, pairs_within, shared_parts, type_keys

WIDEST = len(MOVE_SHARES) + 1
MOST_ENDS, MOST_PAIRS, MOST_ENTRIES = 4_000_000, 400_000_000, 25_000_000
_NEEDED = 3  # without moves of three, the matrix would say little about the chain


class Ends(NamedTuple):
    """Ends, sorted by group. A move can join two ends only if they are in the same group."""

    group: np.ndarray
    head: np.ndarray  # equal within a group if and only if the heads are
    state: np.ndarray
    factor: np.ndarray  # π·Q/T
    limit: np.ndarray  # A·T/Q


def _orderings(parts: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each distinct way to split sorted multisets into a head and a pair.

    For each order of their places, it yields the rows for which that order is new, and those rows reordered.
    """
    size, repeats = parts.shape[1], parts[:, 1:] == parts[:, :-1]
    for order in itertools.permutations(range(size)):
        if order[-2] < order[-1]:
            exchanged = [i for i in range(size - 1) if order.index(i) > order.index(i + 1)]
            which = np.flatnonzero(~repeats[:, exchanged].any(axis=1))
            yield which, parts[which][:, order]


def _list_picks(states: np.ndarray, size: int, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each end: its solution, its types, and the key of what it leaves."""
    owners, parts, left = shared_parts(states, size, most)
    chosen, picks = [], []
    for which, ordered in _orderings(parts):
        chosen.append(which)
        picks.append(ordered)
        most -= len(which)
        if most < 0:
            raise TooLarge
    which = np.concatenate(chosen)
    return owners[which], np.concatenate(picks), left[which]


def _list_ends(
    block: Block, states: np.ndarray, target: np.ndarray, proposal: np.ndarray, size: int, budget: float
) -> Ends:
    state, picks, left = _list_picks(states, size, int(MOST_ENDS * budget))
    group_keys, head_keys, proposed = left.copy(), left.copy(), np.ones(len(state))
    for place in range(size - 2):
        words, types = type_keys(len(proposal), 1 + place), picks[:, place]
        group_keys += words[block.class_of[types]]
        head_keys += words[types]
        proposed *= proposal[types]
    group, head = number_keys(group_keys), number_keys(head_keys)
    if pairs_within(group) > MOST_PAIRS * budget:
        raise TooLarge
    distinct = 1.0 + (states[:, 1:] != states[:, :-1]).sum(axis=1)
    picked = np.where(picks[:, -2] == picks[:, -1], 1.0, 2.0) / (distinct**size)[state]
    scale = proposed / np.bincount(head, target[state])[head]
    order = np.argsort(group, kind="stable")
    return Ends(*(column[order] for column in (group, head, state, target[state] * scale, picked / scale)))


@leaf
def _add_flows(ends: Ends, share: float, has_head: bool, flows: np.ndarray) -> None:
    """Add each flow in one direction only. A move that proposes the head it took out stays put."""
    for a in range(len(ends.group)):
        b = a + 1
        while b < len(ends.group) and ends.group[b] == ends.group[a]:
            if ends.state[a] != ends.state[b] and not (has_head and ends.head[a] == ends.head[b]):
                flow = ends.factor[a] * ends.factor[b] * min(ends.limit[a], ends.limit[b])
                flows[ends.state[a], ends.state[b]] += share * flow
            b += 1


def auto_matrix(
    block: Block, states: np.ndarray, target: np.ndarray, budget: float = 1.0
) -> tuple[Matrix, int]:
    """The transition matrix over `states`, and the size of the widest move that it includes.

    `states` must be all of the block's solutions, each sorted by type. Moves that are too wide for the budget
    count as staying put, which can only narrow the spectral gap.
    """
    if len(states) == 1:
        return Matrix(target, sparse.csr_array((1, 1))), WIDEST
    if len(states) ** 2 > MOST_ENTRIES * budget:
        raise TooLarge
    weights = proposal_weights(block, fit_tilt(block).shares)
    proposal = weights / np.bincount(block.class_of, weights)[block.class_of]
    flows, widest = np.zeros((len(states), len(states))), WIDEST
    for size in range(2, min(WIDEST, states.shape[1]) + 1):
        try:
            ends = _list_ends(block, states, target, proposal, size, budget)
        except TooLarge:
            if size <= _NEEDED:
                raise
            widest = size - 1
            break
        _add_flows(ends, MOVE_SHARES[size - 2], size > 2, flows)
    one_way = sparse.csr_array(flows)
    return Matrix(target, one_way + one_way.T), widest
