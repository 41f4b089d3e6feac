"""Search for a first solution that is already close to a draw from π.

Slots are filled independently from the tilted weights, which is right but for a residual of a few
standard deviations. Annealing then redraws one slot at a time under a rising penalty on the residual.
If that stalls, unmet dimensions are penalised more and more, with a reheat now and then.

Rare households that take up several of a block's rare people are settled here, since the chain can seldom
make or break them. So the penalty is mostly on *whether* a count is unmet, not by how much, which keeps
them changing for longer, and the cooling is slow.
"""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.auto.tilt import Tilt
from blocksynth.sampler.kernels.alias import Alias, build_alias, draw_alias
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.streams import next_word

# The penalty for missing one count by one, in nats.
_HOT, _COLD, _REHEATED, _HARDEST = 1.0, 3.4, 1.8, 50.0
_ROUND = 600  # sweeps between reheats
_ROUNDS = 12

# Energies are integers, so that they can be summed in vector registers and are the same on any processor.
_LANES = 32
_MISS, _PENALTY_SCALE = 16, 64
_NAT = _MISS * _PENALTY_SCALE
_ALLOWANCES = (-_NAT * np.log((np.arange(4096) + 0.5) / 4096)).astype(np.int32)


class _Search(NamedTuple):
    """Dimensions are padded to whole lanes. Always, residual = target − Σ state."""

    vectors: np.ndarray
    residual: np.ndarray
    penalty: np.ndarray
    excess: np.ndarray  # for each type, the log of how much more often it is offered than its tilted share
    blank_factor: float


@inline
def _energy(search: _Search, old: int, new: int) -> int:
    """The penalty on the residual if a slot went from type `old` to `new`."""
    total = 0
    for chunk in range(search.residual.shape[0]):
        part = np.int32(0)
        for j in range(_LANES):
            left = np.int32(
                search.residual[chunk, j] + search.vectors[old, chunk, j] - search.vectors[new, chunk, j]
            )
            miss = max(left, np.int32(-left))
            size = np.int32(
                13 * min(miss, np.int32(1)) + 2 * min(miss, np.int32(4)) + min(miss, np.int32(10_000))
            )
            part = np.int32(part + np.int32(search.penalty[chunk, j] * size))
        total += int(part)
    return total


@inline
def _swap(search: _Search, old: int, new: int) -> None:
    for chunk in range(search.residual.shape[0]):
        for j in range(_LANES):
            search.residual[chunk, j] += search.vectors[old, chunk, j] - search.vectors[new, chunk, j]


@inline
def _ordering_cost(search: _Search, slots: int, filled: int, change: int) -> int:
    """The part of π that offers leave out, m!·(M − m)!, when a slot is filled (1) or emptied (-1)."""
    fewer = min(filled, filled + change)
    return int(-change * _NAT * np.log(search.blank_factor * (fewer + 1) / (slots - fewer)))


@leaf
def _sweep(
    block: Block, search: _Search, alias: Alias, state: np.ndarray, stop_when_met: bool, stream: np.ndarray
) -> bool:
    """Offer each slot one new type, by Metropolis's rule. True if the target is met."""
    energy, i, filled = _energy(search, 0, 0), 0, 0
    if block.blank >= 0:
        for t in state:
            filled += block.class_start[-2] <= t < block.blank
    for k in range(len(block.slots)):
        first, end = block.class_start[k], block.class_start[k + 1]
        for _ in range(block.slots[k]):
            if stop_when_met and energy == 0:
                return True
            word = next_word(stream)
            old, new = state[i], draw_alias(alias, first, end, word)
            reached = _energy(search, old, new)
            cost = reached - energy + search.excess[new] - search.excess[old]
            change = int(old == block.blank) - int(new == block.blank)
            if change:
                cost += _ordering_cost(search, block.slots[-1], filled, change)
            if (new != old) & (cost < _ALLOWANCES[word & np.uint64(4095)]):
                _swap(search, old, new)
                state[i], energy, filled = new, reached, filled + change
            i += 1
    return energy == 0


@kernel
def _begin(block: Block, tilt: Tilt, alias: Alias, state: np.ndarray, stream: np.ndarray) -> _Search:
    """Draw every slot independently."""
    n, d = block.vectors.shape
    chunks = (d + _LANES - 1) // _LANES
    vectors, residual = np.zeros((n, chunks, _LANES), np.int32), np.zeros((chunks, _LANES), np.int32)
    for t in range(n):
        for j in range(d):
            vectors[t, j // _LANES, j % _LANES] = block.vectors[t, j]
    i = 0
    for k in range(len(block.slots)):
        for _ in range(block.slots[k]):
            state[i] = draw_alias(alias, block.class_start[k], block.class_start[k + 1], next_word(stream))
            i += 1
    for j in range(d):
        left = block.target[j]
        for t in state:
            left -= block.vectors[t, j]
        residual[j // _LANES, j % _LANES] = left
    return _Search(vectors, residual, np.empty_like(residual), np.zeros(n, np.int32), tilt.blank_factor)


@kernel
def _bolder_offers(block: Block, shares: np.ndarray, excess: np.ndarray) -> Alias:
    """Offers that reach even the rarest types, which a stalled block may need. Fills `excess`."""
    offers = np.empty(len(shares))
    for t in range(len(shares)):
        k = block.class_of[t]
        offers[t] = shares[t] + 1.0 / (block.class_start[k + 1] - block.class_start[k])
        excess[t] = int(_NAT * min(np.log(offers[t] / (shares[t] + 1e-300)), 10.0))
    return build_alias(offers, block.class_start)


@leaf
def _set_penalty(search: _Search, nats: float) -> None:
    for chunk in range(search.residual.shape[0]):
        for j in range(_LANES):
            search.penalty[chunk, j] = int(nats * _PENALTY_SCALE)


@leaf
def _press_unmet(search: _Search, sweep: int, hard: bool) -> None:
    """Raise the penalty on unmet dimensions, and slowly ease it on the others."""
    for chunk in range(search.residual.shape[0]):
        for j in range(_LANES):
            penalty = search.penalty[chunk, j]
            if search.residual[chunk, j] != 0:
                penalty = min(penalty + 1 + hard * (penalty >> 7), int(_HARDEST * _PENALTY_SCALE))
            elif sweep % 4 == 0:
                penalty = max(penalty - 1, _PENALTY_SCALE)
            search.penalty[chunk, j] = penalty


@leaf
def cooling_sweeps(slots: int, effort: float) -> int:
    """A hasty cooling errs by about as much in any block, so smaller ones are worth more sweeps."""
    return 30 + int(effort * (300.0 + 40_000.0 / max(slots, 40)))


@kernel
def find_start(block: Block, tilt: Tilt, effort: float, stream: np.ndarray, state: np.ndarray) -> bool:
    """Fill `state` with a solution. False if the budget ran out."""
    alias = build_alias(tilt.shares, block.class_start)
    search = _begin(block, tilt, alias, state, stream)
    sweeps = cooling_sweeps(len(state), effort)
    for sweep in range(sweeps):
        _set_penalty(search, _HOT + (_COLD - _HOT) * sweep / sweeps)
        _sweep(block, search, alias, state, False, stream)
    for done in range(_ROUNDS):
        for sweep in range(_ROUND):
            if _sweep(block, search, alias, state, True, stream):
                return True
            _press_unmet(search, sweep, done > 0)
        if done == 1:
            alias = _bolder_offers(block, tilt.shares, search.excess)
        _set_penalty(search, _REHEATED)
    return False
