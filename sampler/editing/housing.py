"""Bring noisy counts of households as near to the published ones as a block's people allow.

Each function takes a row for each block, and returns counts that add up to the block's `households`.
A row that its people can meet comes back unchanged.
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
    """Households of 1 to 7+. Needs households ≤ people ≤ largest × households."""
    settled = published.copy()
    for b in range(len(published) if published.size else 0):
        settled[b] = _sizes(published[b].tolist(), int(households[b]), int(people[b]), largest)
    return settled


def _sizes(published: list[int], households: int, people: int, largest: int) -> list[int]:
    top = min(largest, _OPEN_ENDED)
    homes = [0, *published[:top], *[0] * (_OPEN_ENDED - top)]  # by size
    seats, count = sum(size * n for size, n in enumerate(homes)), sum(homes)

    def unseated() -> int:
        """People without a place, or minus the places without a person. Households of 7+ stretch."""
        spare = (largest - top) * homes[top]
        return people - seats if people < seats else max(people - seats - spare, 0)

    def change(size: int, by: int) -> None:
        nonlocal seats, count
        homes[size], seats, count = homes[size] + by, seats + size * by, count + by

    def commonest(sizes: list[int], distance: list[float]) -> int:
        return min(zip(distance, (-homes[size] for size in sizes), sizes, strict=True))[2]

    while count < households:
        change(min(max(round(unseated() / (households - count)), 1), top), 1)
    while count > households:
        held = [size for size in range(1, top + 1) if homes[size]]
        change(commonest(held, [abs(size + unseated() / (count - households)) for size in held]), -1)
    while gap := unseated():
        held = [size for size in range(1, top + 1) if homes[size] and size != (top if gap > 0 else 1)]
        size = commonest(held, [abs(size + gap - min(max(size + gap, 1), top)) for size in held])
        change(size, -1)
        change(min(max(size + gap, 1), top), 1)
    return homes[1:]


def reconcile_householders(
    published: np.ndarray, households: np.ndarray, adults: Candidates, children: Candidates
) -> np.ndarray:
    """Households by their householder's group. Children head only those that no adult can."""
    settled = np.zeros_like(published)
    for candidates in (adults, children) if published.size else ():
        heads = np.zeros_like(published)
        # First as published, then from any group with people to spare.
        for wanted in (np.maximum(published - settled, 0), households[:, None]):
            _appoint(heads, wanted, households - settled.sum(axis=1), candidates)
        settled += heads
    return settled


def _appoint(heads: np.ndarray, wanted: np.ndarray, most: np.ndarray, candidates: Candidates) -> None:
    """Add householders one at a time, each from the group that can best spare one, up to `most` in all.

    Group quarters can still be filled while every set of classes has enough people left (Hall's condition).
    The choices that keep to that form a polymatroid, so a greedy choice reaches as many as any could.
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
    """Counts that only have to add up. Households come and go at random, by a stream of the block's own."""
    settled = published.copy()
    for b in np.flatnonzero(published.sum(axis=1) != households) if published.size else ():
        random, more = np.random.default_rng(labels[b]), households[b] - published[b].sum()
        if more < 0:
            settled[b] = random.multivariate_hypergeometric(published[b], households[b])
        else:
            settled[b] += random.multinomial(more, (published[b] + 0.5) / (published[b] + 0.5).sum())
    return settled
