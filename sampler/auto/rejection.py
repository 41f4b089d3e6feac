"""Direct draws by rejection sampling, meeting one control at a time. stages.py prepares the tables.

Each stage draws its types conditionally on meeting its control. The trial then survives in proportion to the
probability that an unconditional draw would have met it. A last factor corrects for having drawn Poisson
numbers of households, when each class has a fixed number of slots.

Invariant: an accepted trial follows π, however many were rejected before it. docs/algorithm.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.stages import DOWN, UP, Stages, chance_of_net
from blocksynth.sampler.kernels.alias import draw_alias
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.streams import next_word, uniform


class _Trial(NamedTuple):
    """Class k has `filled[k]` households of other types than its modal one, in `state` from `first[k]` on."""

    state: np.ndarray
    first: np.ndarray
    filled: np.ndarray
    left: np.ndarray  # what the stages to come must add up to
    expected_modal: np.ndarray  # for each class, the expected number of households of its modal type


@inline
def _split_net(stages: Stages, stage: int, net: int, stream: np.ndarray) -> int:
    """Draw the total of the stage's downward jumps, given that its upward ones exceed it by `net`."""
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
    """Draw the length of one of the jumps that add up to `total`, by a step back in Panjer's recursion.

    Returns 0 if rounding error leaves no length chosen.
    """
    mark = uniform(stream) * total * stages.totals[stage, direction, total]
    for jump in range(1, min(stages.rates.shape[2] - 1, total) + 1):
        mark -= jump * stages.rates[stage, direction, jump] * stages.totals[stage, direction, total - jump]
        if mark < 0.0:
            return jump
    return 0


@inline
def _place(block: Block, stages: Stages, trial: _Trial, t: int) -> float:
    """Put type t in a slot of its class, and return a factor on the trial's acceptance probability.

    The factor is below 1 once the class has fewer modal households left than expected, and 0 if it had none.
    """
    k = block.class_of[t]
    free = block.slots[k] - trial.filled[k]
    if free:
        trial.state[trial.first[k] + trial.filled[k]] = t
        trial.filled[k] += 1
        old, new = np.uint64(stages.modal[k]), np.uint64(t)
        for j in range(len(trial.left)):
            trial.left[j] += block.vectors[old, j] - block.vectors[new, j]
    return min(free / trial.expected_modal[k], 1.0)


@inline
def _modal_factor(block: Block, trial: _Trial) -> float:
    """The factor on the acceptance probability from classes with more modal households than expected."""
    chance = 1.0
    for k in range(len(block.slots)):
        for free in range(int(trial.expected_modal[k]) + 1, block.slots[k] - trial.filled[k] + 1):
            chance *= trial.expected_modal[k] / free
    return chance


@leaf
def _passes(block: Block, stages: Stages, trial: _Trial, stream: np.ndarray) -> bool:
    """Make one trial, and return whether it is accepted.

    The uniform `mark` is drawn first. The acceptance probability can only fall, so the trial is rejected as
    soon as it falls to the mark.
    """
    chance, mark = 1.0, uniform(stream)
    for k in range(len(trial.filled)):
        trial.filled[k] = 0
    for j in range(len(trial.left)):
        trial.left[j] = stages.needed[j]
    for stage in range(len(stages.dimension)):
        net = trial.left[stages.dimension[stage]]
        # The first stage's factor is the same in every trial, so applying it would only waste trials.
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
    return chance * _modal_factor(block, trial) > mark


@kernel
def draw_by_rejection(
    block: Block, shares: np.ndarray, stages: Stages, trials: int, stream: np.ndarray, state: np.ndarray
) -> bool:
    """Fill `state` with a draw from π. False if no trial passed."""
    classes, d = len(block.slots), len(block.controls)
    first, filled = np.empty(classes, np.int64), np.empty(classes, np.int64)
    trial, slot = _Trial(state, first, filled, np.empty(d, np.int64), np.empty(classes)), 0
    for k in range(classes):
        first[k], slot, trial.expected_modal[k] = (
            slot,
            slot + block.slots[k],
            block.slots[k] * shares[stages.modal[k]],
        )
    for _ in range(trials):
        if _passes(block, stages, trial, stream):
            for k in range(classes):
                for i in range(first[k] + filled[k], first[k] + block.slots[k]):
                    state[i] = stages.modal[k]
            return True
    return False
