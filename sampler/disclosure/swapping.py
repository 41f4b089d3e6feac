"""Targeted household swapping, as modelled by Ballesteros, Dwork, King, Olson and Raghavan."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.jit import kernel, leaf

_NEAREST = 10
# Households are ranked by their risk of disclosure and cut into four tiers, riskiest first. These are the
# ranks at which the first three end, as multiples of the number of households to move, and the probability
# that a household in each tier becomes a target.
_TIER_ENDS = np.array([1, 3, 6]) / 1.6
_TIER_CHANCES = (1.0, 0.6, 0.3, 0.1)


class Households(NamedTuple):
    """Two households can be swapped only if their `keys` are equal.

    A household is at risk of disclosure if few others in its tract have its profile.
    """

    blocks: np.ndarray
    keys: np.ndarray
    profiles: np.ndarray


class Blocks(NamedTuple):
    tracts: np.ndarray
    populations: np.ndarray
    longitudes: np.ndarray
    latitudes: np.ndarray


def swap(households: Households, blocks: Blocks, *, rate: float, seed: int) -> np.ndarray:
    """Choose the households to swap, and return a row with the indices of each target and its partner.

    Targets and partners together are the share `rate` of all households, or fewer if partners run out.
    """
    random, wanted = np.random.default_rng(seed), rate * len(households.blocks)
    if not wanted:
        return np.zeros((0, 2), np.int64)
    # Every tie is broken by this one shuffle.
    shuffled = random.permutation(len(households.blocks))
    reordered = Households(*(column[shuffled] for column in households))
    targets = _targets(reordered, blocks, wanted, random)
    eastward = np.unique(blocks.longitudes, return_inverse=True)[1]
    order = _sorted_by(reordered.keys, eastward[reordered.blocks])
    place, at = np.empty_like(order), reordered.blocks[order]
    place[order] = np.arange(len(order))
    sites = (reordered.keys[order], blocks.tracts[at], blocks.longitudes[at], blocks.latitudes[at])
    pairs = _pair_off(place[targets], random.random(len(targets)), int(np.ceil(wanted / 2 - 1e-9)), *sites)
    return shuffled[order[pairs]]


def _joined(major: np.ndarray, minor: np.ndarray) -> np.ndarray:
    return major.astype(np.int64) * (int(minor.max()) + 1) + minor


def _sorted_by(major: np.ndarray, minor: np.ndarray) -> np.ndarray:
    return np.argsort(_joined(major, minor), kind="stable")


def _targets(reordered: Households, blocks: Blocks, wanted: float, random: np.random.Generator) -> np.ndarray:
    """The households that become targets unless they have been swapped by then, in the order of visiting."""
    tracts = np.unique(blocks.tracts, return_inverse=True)[1][reordered.blocks]
    _, profile_of, alike = np.unique(
        _joined(tracts, reordered.profiles), return_inverse=True, return_counts=True
    )
    tiers = np.split(
        _sorted_by(alike[profile_of], blocks.populations[reordered.blocks]), (_TIER_ENDS * wanted).astype(int)
    )
    return np.concatenate(
        [
            random.permutation(tier[random.random(len(tier)) < chance])
            for tier, chance in zip(tiers, _TIER_CHANCES, strict=True)
        ]
    )


@kernel
def _pair_off(
    targets: np.ndarray,
    uniforms: np.ndarray,
    most: int,
    keys: np.ndarray,
    tracts: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
) -> np.ndarray:
    """Give each target a partner, until there are `most` pairs.

    The households must be sorted by key and then by x. Each target's entry of `uniforms` picks one of its
    nearest possible partners.
    """
    pairs, made = np.zeros((most, 2), np.int64), 0
    is_swapped = np.zeros(len(keys), np.bool_)
    nearest, distances = np.zeros(_NEAREST, np.int64), np.zeros(_NEAREST)
    for visit, target in enumerate(targets):
        if made == most:
            break
        if is_swapped[target]:
            continue
        found = _find_nearest(target, keys, tracts, x, y, is_swapped, nearest, distances)
        if found:
            partner = nearest[int(uniforms[visit] * found)]
            is_swapped[target] = is_swapped[partner] = True
            pairs[made, 0], pairs[made, 1] = target, partner
            made += 1
    return pairs[:made]


@leaf
def _find_nearest(
    target: int,
    keys: np.ndarray,
    tracts: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    is_swapped: np.ndarray,
    nearest: np.ndarray,
    distances: np.ndarray,
) -> int:
    """Fill `nearest` with possible partners, and return how many there are.

    The search goes west and east by turns. It ends when, on both sides, the difference in x alone exceeds the
    distance to the furthest partner kept.
    """
    found, reach, offset, is_open = 0, np.inf, 0, True
    while is_open:
        offset, is_open = offset + 1, False
        for other in (target - offset, target + offset):
            if not 0 <= other < len(keys) or keys[other] != keys[target]:
                continue
            across = (x[other] - x[target]) ** 2
            is_open |= across < reach
            distance = across + (y[other] - y[target]) ** 2
            if distance < reach and tracts[other] != tracts[target] and not is_swapped[other]:
                found = min(found + 1, _NEAREST)
                _insert(nearest, distances, found - 1, other, distance)
                reach = distances[-1] if found == _NEAREST else np.inf
    return found


@leaf
def _insert(nearest: np.ndarray, distances: np.ndarray, at: int, other: int, distance: float) -> None:
    """Put `other` at position `at`, and then move it forward until the distances are in increasing order."""
    while at > 0 and distances[at - 1] > distance:
        nearest[at], distances[at] = nearest[at - 1], distances[at - 1]
        at -= 1
    nearest[at], distances[at] = other, distance
