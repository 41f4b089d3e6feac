"""Prepare a block for rejection sampling, as a series of stages that each meet one control.

Every slot holds the *modal* type of its class, the likeliest one, unless another type is drawn in its place.
That type's *jump* is its vector less the modal type's. The numbers of such types are independent Poisson
variables, whose rates come from the tilted weights.

Invariant: the controls are put in order, and a type belongs to the stage of the first control in which it
jumps. So no stage can change a count that an earlier stage has met.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.alias import Alias, build_alias
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf

UP, DOWN = 0, 1
_MOST_DIMENSIONS = 62  # a type's jumps are the bits of one integer
_LONGEST_JUMP = 32
_MOST_RATE = 300.0  # the weights below grow as its exponential
_LONGEST_TOTAL = 255  # of one stage's jumps, up or down; a block that could need more is left to the chain
_NEGLIGIBLE = 1e-20  # of a total's greatest weight, which is below rounding


class Stages(NamedTuple):
    """A *bucket* is the types of one stage that jump by the same amount, in the same direction."""

    modal: np.ndarray  # the modal type of each class
    needed: np.ndarray  # what the jumps must add up to, in each control
    dimension: np.ndarray  # the control that each stage meets
    rates: np.ndarray  # of the buckets: stages × directions × lengths of jump
    bucket_start: np.ndarray  # in `types`, for the buckets in that order
    types: np.ndarray
    alias: Alias
    totals: np.ndarray  # stages × directions × totals: the weight of the ways to jump that far
    ends: np.ndarray  # stages × directions: from here on `totals` is negligible
    nets: np.ndarray  # stages × net jumps, from -_LONGEST_TOTAL: the weight, relative to the greatest
    peaks: np.ndarray  # that greatest weight, for each stage


@inline
def _jump(block: Block, modal: np.ndarray, t: int, j: int) -> int:
    return block.vectors[t, j] - block.vectors[modal[block.class_of[t]], j]


@leaf
def _choose_modal(block: Block, shares: np.ndarray, modal: np.ndarray, needed: np.ndarray) -> None:
    for j in range(len(needed)):
        needed[j] = block.controls[j]
    for k in range(len(modal)):
        modal[k] = block.class_start[k]
        for t in range(block.class_start[k], block.class_start[k + 1]):
            if shares[t] > shares[modal[k]]:
                modal[k] = t
        for j in range(len(needed)):
            needed[j] -= block.slots[k] * block.vectors[modal[k], j]


@inline
def _rate(block: Block, shares: np.ndarray, t: int) -> float:
    return block.slots[block.class_of[t]] * shares[t]


@kernel
def _order_stages(block: Block, shares: np.ndarray, modal: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Each stage's control, each type's stage (-1 for a modal type), and the longest jump.

    The next stage always takes the control in which the remaining types jump least often. That leaves as many
    types as possible to the later stages.
    """
    n, d, longest = len(shares), len(block.controls), 1
    dimension, stage_of = np.empty(d, np.int64), np.empty(n, np.int64)
    jumps, jump_rate = np.empty(n, np.int64), np.empty(d)
    for j in range(d):
        jump_rate[j] = 0.0
    for t in range(n):
        jumps[t], stage_of[t], rate = 0, -1, _rate(block, shares, t)
        for j in range(d):
            jump = _jump(block, modal, t, j)
            jumps[t] |= (jump != 0) << j
            jump_rate[j] += rate * (jump != 0)
            longest = max(longest, abs(jump))
    for stage in range(d):
        chosen = 0
        for j in range(d):
            chosen = j if jump_rate[j] < jump_rate[chosen] else chosen
        dimension[stage], jump_rate[chosen] = chosen, np.inf
        for t in range(n):
            if jumps[t] >> chosen & 1:
                for j in range(d):
                    jump_rate[j] -= _rate(block, shares, t) * (jumps[t] >> j & 1)
                jumps[t], stage_of[t] = 0, stage
    return dimension, stage_of, longest


@kernel
def _fill_buckets(
    block: Block,
    shares: np.ndarray,
    modal: np.ndarray,
    dimension: np.ndarray,
    stage_of: np.ndarray,
    lengths: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Alias]:
    """The `rates`, `bucket_start`, `types` and `alias` of Stages, by a counting sort of the types."""
    n, buckets = len(shares), len(dimension) * 2 * lengths
    rates, start = np.empty((len(dimension), 2, lengths)), np.empty(buckets + 1, np.int64)
    bucket_of, types, weights = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n)
    for bucket in range(buckets):
        start[bucket] = rates[bucket // lengths // 2, bucket // lengths % 2, bucket % lengths] = 0
    for t in range(n):
        if stage_of[t] >= 0:
            jump = _jump(block, modal, t, dimension[stage_of[t]])
            direction = UP if jump > 0 else DOWN
            rates[stage_of[t], direction, abs(jump)] += _rate(block, shares, t)
            bucket_of[t] = (stage_of[t] * 2 + direction) * lengths + abs(jump)
            start[bucket_of[t]] += 1
    for bucket in range(1, buckets):
        start[bucket] += start[bucket - 1]
    start[buckets] = start[buckets - 1]
    for t in range(n):
        if stage_of[t] >= 0:
            start[bucket_of[t]] -= 1
            types[start[bucket_of[t]]], weights[start[bucket_of[t]]] = t, _rate(block, shares, t)
    return rates, start, types, build_alias(weights, start)


@leaf
def _weigh_totals(stages: Stages, stage: int, direction: int, most: int) -> bool:
    """Fill in the compound Poisson weight of each total of jumps up to `most`, by Panjer's recursion.

    Returns False if the totals that are not negligible do not fit in the table.
    """
    rates, totals = stages.rates, stages.totals
    totals[stage, direction, 0], greatest, end, longest = 1.0, 1.0, 1, 0
    for jump in range(1, rates.shape[2]):
        longest = jump if rates[stage, direction, jump] > 0.0 else longest
    for total in range(1, most + 1):
        if total >= end + longest:
            break
        if total > _LONGEST_TOTAL:
            return False
        weight = 0.0
        for jump in range(1, min(longest, total) + 1):
            weight += jump * rates[stage, direction, jump] * totals[stage, direction, total - jump]
        totals[stage, direction, total], greatest = weight / total, max(greatest, weight / total)
        end = total + 1 if weight / total > _NEGLIGIBLE * greatest else end
    stages.ends[stage, direction] = end
    return True


@leaf
def _weigh_nets(stages: Stages, stage: int) -> None:
    """Fill in the weight of each net jump, which is the stage's upward total less its downward total."""
    ups, downs, peak = stages.ends[stage, UP], stages.ends[stage, DOWN], 0.0
    for net in range(1 - downs, ups):
        weight = 0.0
        for down in range(max(-net, 0), min(downs, ups - net)):
            weight += stages.totals[stage, DOWN, down] * stages.totals[stage, UP, net + down]
        stages.nets[stage, _LONGEST_TOTAL + net], peak = weight, max(peak, weight)
    for net in range(1 - downs, ups):
        stages.nets[stage, _LONGEST_TOTAL + net] /= peak
    stages.peaks[stage] = peak


@inline
def chance_of_net(stages: Stages, stage: int, net: int) -> float:
    """The probability that the stage's jumps add up to `net`, divided by that of the likeliest total."""
    if -stages.ends[stage, DOWN] < net < stages.ends[stage, UP]:
        return stages.nets[stage, _LONGEST_TOTAL + net]
    return 0.0


@inline
def may_have_stages(block: Block) -> bool:
    return block.blank < 0 and 0 < len(block.controls) <= _MOST_DIMENSIONS


@kernel
def make_stages(block: Block, shares: np.ndarray) -> tuple[Stages, bool]:
    """The stages of a block that `may_have_stages`, and whether its numbers are small enough for them."""
    d = len(block.controls)
    modal, needed = np.empty(len(block.slots), np.int64), np.empty(d, np.int64)
    _choose_modal(block, shares, modal, needed)
    dimension, stage_of, longest = _order_stages(block, shares, modal)
    usable, staged, rate = longest <= _LONGEST_JUMP, 0, 0.0
    for t in range(len(shares)):
        stage_of[t] = stage_of[t] if usable else -1
        staged, rate = staged + (stage_of[t] >= 0), rate + _rate(block, shares, t) * (stage_of[t] >= 0)
    rates, start, types, alias = _fill_buckets(
        block, shares, modal, dimension, stage_of, 1 + longest * usable
    )
    totals, ends = np.empty((d, 2, _LONGEST_TOTAL + 1)), np.empty((d, 2), np.int64)
    nets = np.empty((d, 2 * _LONGEST_TOTAL + 1))
    stages = Stages(modal, needed, dimension, rates, start, types, alias, totals, ends, nets, np.empty(d))
    usable = usable and staged + len(modal) == len(shares) and rate <= _MOST_RATE
    for stage in range(d):
        # No solution jumps up by more than the count, or down by more than the modal types hold.
        count = block.controls[dimension[stage]]
        for direction in range(2):
            most = count if direction == UP else count - needed[dimension[stage]]
            usable = usable and _weigh_totals(stages, stage, direction, most)
        if usable:
            _weigh_nets(stages, stage)
    return stages, usable
