"""Steps of the reduced chain: take out k households, and replace them by any k with the same sum, drawn by π.

As in the paper, half of the steps do nothing. The multiset z of households picked is accepted with
probability 1 / ∏ C(x_i, z_i), so that every distinct z is equally likely. Households in forced slots are
picked like any others.

Invariant: the state is always a solution, and each step is in detailed balance with π.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, leaf
from blocksynth.sampler.kernels.streams import below, next_word, uniform
from blocksynth.sampler.paper.swaps import WIDEST, Swaps, swap_list


class Walker(NamedTuple):
    """The chain's current solution. The block's forced types are numbered after its open ones."""

    slots: np.ndarray  # the type of every household
    counts: np.ndarray
    picks: np.ndarray  # k slots in increasing order of type, so the open ones come first
    z: np.ndarray  # their types


def make_walker(block: Block, state: np.ndarray, k: int) -> Walker:
    """Start a chain at `state`. If the block has fewer than k households, each step picks them all."""
    forced = len(block.weights) + np.unique(block.forced, return_inverse=True)[1]
    slots = np.concatenate([state, forced]).astype(np.int64)
    counts = np.bincount(slots, minlength=len(block.weights))
    return Walker(slots, counts, np.empty(min(k, len(slots)), np.int64), np.empty(WIDEST, np.int64))


@inline
def _pick_slots(walker: Walker, stream: np.ndarray) -> None:
    """Fill `picks` with distinct slots by Floyd's method, keeping them in order of type."""
    picks, z, k = walker.picks, walker.z, len(walker.picks)
    for n in range(k):
        top = len(walker.slots) - k + n
        slot = below(stream, top + 1)
        for i in range(n):
            if picks[i] == slot:
                slot = top
        i = n
        while i > 0 and z[i - 1] > walker.slots[slot]:
            picks[i], z[i] = picks[i - 1], z[i - 1]
            i -= 1
        picks[i], z[i] = slot, walker.slots[slot]


@inline
def _propose(block: Block, walker: Walker, stream: np.ndarray) -> int:
    """Pick z. Returns how many of its households have a choice, or 0 if the step stays put."""
    if next_word(stream) & np.uint64(1):
        return 0
    _pick_slots(walker, stream)
    ways, copies, size, z = 1.0, 0, 0, walker.z
    for i in range(len(walker.picks)):
        copies = copies + 1 if i > 0 and z[i - 1] == z[i] else 1
        ways *= (walker.counts[z[i]] - copies + 1) / copies
        size += z[i] < len(block.weights)
    # Types are distinct, so one household alone has no replacement.
    return size if uniform(stream) * ways < 1.0 and size > 1 else 0


@leaf
def next_choice(
    block: Block, swaps: Swaps, walker: Walker, steps: int, stream: np.ndarray
) -> tuple[int, int, int]:
    """Take steps until one picks a z that has several possible replacements.

    Returns the number of steps left, the number of z's list of replacements, and the size of z. The size is 0
    if the steps ran out first. The list's number is -1 if the cache is full, and that step is then undone.
    """
    for left in range(steps - 1, -1, -1):
        rewind = stream[0]
        size = _propose(block, walker, stream)
        if size:
            i = swap_list(block, swaps, walker.z, size)
            if i < 0:
                stream[0] = rewind
                return left + 1, -1, size
            if swaps.start[i + 1] - swaps.start[i] > 1:
                return left, i, size
    return 0, 0, 0


@inline
def _option_weight(block: Block, swaps: Swaps, counts: np.ndarray, option: int, size: int) -> float:
    """π with this option added to `counts`, up to a factor common to its list."""
    ways, copies = 1.0, 0
    for place in range(size):
        t = swaps.options[option, place]
        copies = copies + 1 if place > 0 and swaps.options[option, place - 1] == t else 1
        # A blank stands for one household fewer, so adding one turns π's m! into (m − 1)!.
        ways *= block.slots[-1] - counts[t] - copies + 1 if t == block.blank else counts[t] + copies
    return swaps.weights[option] / ways


@leaf
def _swap(block: Block, swaps: Swaps, walker: Walker, i: int, size: int, stream: np.ndarray) -> None:
    counts, option, end = walker.counts, swaps.start[i], swaps.start[i + 1]
    for place in range(size):
        counts[walker.z[place]] -= 1
    total = 0.0
    for other in range(option, end):
        total += _option_weight(block, swaps, counts, other, size)
    mark = uniform(stream) * total - _option_weight(block, swaps, counts, option, size)
    while mark >= 0.0 and option < end - 1:
        option += 1
        mark -= _option_weight(block, swaps, counts, option, size)
    for place in range(size):
        t = walker.slots[walker.picks[place]] = swaps.options[option, place]
        counts[t] += 1


@leaf
def walk(block: Block, swaps: Swaps, walker: Walker, steps: int, stream: np.ndarray) -> int:
    """Run the chain until the steps run out or the cache is full. Returns the number of steps left."""
    while True:
        steps, i, size = next_choice(block, swaps, walker, steps, stream)
        if size == 0 or i < 0:
            return steps
        _swap(block, swaps, walker, i, size, stream)
