"""Reconcile noisy counts of households with a block's people, staying as near as possible to those published.

Each function takes a row for each block, and returns counts that add up to the block's `households`. A row
that is already consistent with the block's people is returned unchanged.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

_OPEN_ENDED = 7


class Candidates(NamedTuple):
    """People who might head a household, and how many of each class must be left for group quarters."""

    people: np.ndarray  # blocks × groups × classes
    residents: np.ndarray  # blocks × classes


def reconcile_sizes(
    published: np.ndarray, households: np.ndarray, people: np.ndarray, largest: int
) -> np.ndarray:
    """The numbers of households with 1, 2, … 7 or more people, changed so that they hold the block's people.

    No household has more than `largest` people. It requires households ≤ people ≤ largest × households.
    """
    reconciled = published.copy()
    for b in range(len(published) if published.size else 0):
        reconciled[b] = _sizes(published[b].tolist(), int(households[b]), int(people[b]), largest)
    return reconciled


def _sizes(published: list[int], households: int, people: int, largest: int) -> list[int]:
    top = min(largest, _OPEN_ENDED)
    by_size = [0, *published[:top], *[0] * (_OPEN_ENDED - top)]  # indexed from size 0
    places, count = sum(size * n for size, n in enumerate(by_size)), sum(by_size)

    def unplaced() -> int:
        """The number of people who have no place in a household, or minus the number of empty places.

        A household of 7 or more has up to `largest` places, and needs only 7 of them filled.
        """
        spare = (largest - top) * by_size[top]
        return people - places if people < places else max(people - places - spare, 0)

    def change(size: int, by: int) -> None:
        nonlocal places, count
        by_size[size], places, count = by_size[size] + by, places + size * by, count + by

    def commonest(sizes: list[int], distance: list[float]) -> int:
        return min(zip(distance, (-by_size[size] for size in sizes), sizes, strict=True))[2]

    while count < households:
        change(min(max(round(unplaced() / (households - count)), 1), top), 1)
    while count > households:
        held = [size for size in range(1, top + 1) if by_size[size]]
        change(commonest(held, [abs(size + unplaced() / (count - households)) for size in held]), -1)
    while gap := unplaced():
        held = [size for size in range(1, top + 1) if by_size[size] and size != (top if gap > 0 else 1)]
        size = commonest(held, [abs(size + gap - min(max(size + gap, 1), top)) for size in held])
        change(size, -1)
        change(min(max(size + gap, 1), top), 1)
    return by_size[1:]


def reconcile_householders(
    published: np.ndarray, households: np.ndarray, adults: Candidates, children: Candidates
) -> np.ndarray:
    """The number of households by their householder's group, limited to the people available.

    A child is made a householder only where no adult can be.
    """
    reconciled = np.zeros_like(published)
    for candidates in (adults, children) if published.size else ():
        heads = np.zeros_like(published)
        # First as published, then from any group with people to spare.
        for wanted in (np.maximum(published - reconciled, 0), households[:, None]):
            _add_householders(heads, wanted, households - reconciled.sum(axis=1), candidates)
        reconciled += heads
    return reconciled


def _add_householders(
    heads: np.ndarray, wanted: np.ndarray, most: np.ndarray, candidates: Candidates
) -> None:
    """Add householders one at a time, each from the group that can best spare one, up to `most` in all.

    Group quarters can be filled as long as every set of classes has enough people left (Hall's condition).
    The choices that satisfy this condition form a polymatroid, so choosing greedily finds as many
    householders as any method could.
    """
    sets = np.array(list(product((0, 1), repeat=candidates.people.shape[2]))).T
    everyone, wanted = candidates.people.sum(axis=2), np.broadcast_to(wanted, heads.shape)
    # Most blocks have no group quarters, and room for all the householders that are wanted and could be.
    could_be = np.maximum(np.minimum(wanted, everyone), heads)
    is_plain = ~candidates.residents.any(axis=1) & (could_be.sum(axis=1) <= most)
    heads[is_plain] = could_be[is_plain]
    rows = np.flatnonzero(~is_plain & (heads.sum(axis=1) < most))
    in_set, needed = candidates.people[rows] @ sets, candidates.residents[rows] @ sets
    while len(rows):
        left = (everyone[rows] - heads[rows])[:, :, None]
        slack = np.minimum(in_set, left).sum(axis=1) - needed
        is_needed = ((left <= in_set) & (slack[:, None, :] < 1)).any(axis=2)
        can = (left[:, :, 0] > 0) & (heads[rows] < wanted[rows]) & ~is_needed
        # Sainte-Laguë's quotients keep the householders in proportion to those who could be.
        quotients = can * np.minimum(wanted[rows], everyone[rows]) / (2 * heads[rows] + 1)
        heads[rows, quotients.argmax(axis=1)] += can.any(axis=1)
        going = can.any(axis=1) & (heads[rows].sum(axis=1) < most[rows])
        rows, in_set, needed = rows[going], in_set[going], needed[going]


def reconcile_shares(published: np.ndarray, households: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Reconcile counts whose only constraint is that they add up to `households`.

    Households are added or removed at random. Each block's label seeds its own random numbers.
    """
    reconciled = published.copy()
    for b in np.flatnonzero(published.sum(axis=1) != households) if published.size else ():
        random, more = np.random.default_rng(labels[b]), households[b] - published[b].sum()
        if more < 0:
            reconciled[b] = random.multivariate_hypergeometric(published[b], households[b])
        else:
            reconciled[b] += random.multinomial(more, (published[b] + 0.5) / (published[b] + 0.5).sum())
    return reconciled
