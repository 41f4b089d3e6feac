"""Exact draws by rejection, one count at a time.

Each stage draws its types given that they meet its count, and the trial goes on in proportion to the chance
that they would have. A last factor turns Poisson counts into a fixed number of slots in each class. A trial
that passes follows π; docs/algorithm.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.stages import DOWN, UP, Stages, chance_of_net
from blocksynth.sampler.kernels.alias import draw_alias
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.streams import next_word, uniform


class _Trial(NamedTuple):
    """Class k has its `filled[k]` unusual types in `state`, from `first[k]` on."""

    state: np.ndarray
    first: np.ndarray
    filled: np.ndarray
    left: np.ndarray  # what the stages to come must add up to
    at_ease: np.ndarray  # for each class, the slots that the tilt leaves to its usual type


@inline
def _split_net(stages: Stages, stage: int, net: int, stream: np.ndarray) -> int:
    """How far the stage jumps down in all, given by how much its jumps up exceed that."""
    down, last = max(-net, 0), min(stages.ends[stage, DOWN], stages.ends[stage, UP] - net) - 1
    if down < last:
        mark = uniform(stream) * chance_of_net(stages, stage, net) * stages.peaks[stage]
        while down < last:
            mark -= stages.totals[stage, DOWN, down] * stages.totals[stage, UP, net + down]
            if mark < 0.0:
                break
            down += 1
    return down


@inline
def _draw_jump(stages: Stages, stage: int, direction: int, total: int, stream: np.ndarray) -> int:
    """One of the jumps that make up `total`, by a step back in Panjer's recursion. 0 if rounding errs."""
    mark = uniform(stream) * total * stages.totals[stage, direction, total]
    for jump in range(1, min(stages.rates.shape[2] - 1, total) + 1):
        mark -= jump * stages.rates[stage, direction, jump] * stages.totals[stage, direction, total - jump]
        if mark < 0.0:
            return jump
    return 0


@inline
def _place(block: Block, stages: Stages, trial: _Trial, t: int) -> float:
    """Put type t in a slot. Returns what a crowded class takes off the trial's chance: all, if it is full."""
    k = block.class_of[t]
    free = block.slots[k] - trial.filled[k]
    if free:
        trial.state[trial.first[k] + trial.filled[k]] = t
        trial.filled[k] += 1
        old, new = np.uint64(stages.usual[k]), np.uint64(t)
        for j in range(len(trial.left)):
            trial.left[j] += block.vectors[old, j] - block.vectors[new, j]
    return min(free / trial.at_ease[k], 1.0)


@inline
def _chance_of_room(block: Block, trial: _Trial) -> float:
    """What the classes with more usual types than they expect take off the trial's chance."""
    chance = 1.0
    for k in range(len(block.slots)):
        for free in range(int(trial.at_ease[k]) + 1, block.slots[k] - trial.filled[k] + 1):
            chance *= trial.at_ease[k] / free
    return chance


@leaf
def _passes(block: Block, stages: Stages, trial: _Trial, stream: np.ndarray) -> bool:
    """One trial. Its chance only falls, so it ends as soon as that is down to the mark."""
    chance, mark = 1.0, uniform(stream)
    for k in range(len(trial.filled)):
        trial.filled[k] = 0
    for j in range(len(trial.left)):
        trial.left[j] = stages.needed[j]
    for stage in range(len(stages.dimension)):
        net = trial.left[stages.dimension[stage]]
        # The first stage's need is the same in every trial, so its chance would only waste them.
        chance *= chance_of_net(stages, stage, net) if stage else chance_of_net(stages, stage, net) > 0.0
        if chance <= mark:
            return False
        down = _split_net(stages, stage, net, stream)
        for direction in range(2):
            total = down if direction == DOWN else net + down
            while total:
                jump = _draw_jump(stages, stage, direction, total, stream)
                if jump == 0:
                    return False
                bucket = (stage * 2 + direction) * stages.rates.shape[2] + jump
                first, end = stages.bucket_start[bucket], stages.bucket_start[bucket + 1]
                t = stages.types[draw_alias(stages.alias, first, end, next_word(stream))]
                chance, total = chance * _place(block, stages, trial, t), total - jump
                if chance <= mark:
                    return False
    return chance * _chance_of_room(block, trial) > mark


@kernel
def draw_by_rejection(
    block: Block, shares: np.ndarray, stages: Stages, trials: int, stream: np.ndarray, state: np.ndarray
) -> bool:
    """Fill `state` with a draw from π. False if no trial passed."""
    classes, d = len(block.slots), len(block.target)
    first, filled = np.empty(classes, np.int64), np.empty(classes, np.int64)
    trial, slot = _Trial(state, first, filled, np.empty(d, np.int64), np.empty(classes)), 0
    for k in range(classes):
        first[k], slot, trial.at_ease[k] = (
            slot,
            slot + block.slots[k],
            block.slots[k] * shares[stages.usual[k]],
        )
    for _ in range(trials):
        if _passes(block, stages, trial, stream):
            for k in range(classes):
                for i in range(first[k] + filled[k], first[k] + block.slots[k]):
                    state[i] = stages.usual[k]
            return True
    return False
