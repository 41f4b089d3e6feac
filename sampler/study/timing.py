"""Processor time for one step of each chain, over a walk of the paper's length."""

import time
from collections.abc import Callable

import numpy as np

from blocksynth.sampler.auto.chain import run_swaps
from blocksynth.sampler.auto.tilt import fit_tilt
from blocksynth.sampler.kernels.block import Block
from blocksynth.sampler.kernels.streams import open_stream
from blocksynth.sampler.paper.reduced import STEPS, ReducedChain
from blocksynth.sampler.paper.simple import Fitting, log_gains, walk_simple


def _per_step(walk: Callable[[int, np.ndarray], object]) -> float:
    stream = open_stream(np.uint64(0), 0)
    walk(1, stream)  # compiling is not part of a step
    start = time.thread_time()
    walk(STEPS, stream)
    return (time.thread_time() - start) / STEPS


def time_simple(fitting: Fitting, gamma: float) -> float | None:
    gains = log_gains(fitting, gamma)
    if len(gains) == 0:
        return None
    x, left = np.zeros(len(gains), np.int64), fitting.counts.copy()
    return _per_step(lambda steps, stream: walk_simple(fitting.vectors, gains, steps, stream, x, left))


def time_reduced(block: Block, state: np.ndarray, k: int) -> float:
    chain = ReducedChain(block, k)
    return _per_step(lambda steps, stream: chain.run(state, steps, stream))


def time_auto(block: Block, state: np.ndarray) -> float | None:
    """None if no household has a choice, since the chain then takes no steps."""
    if len(state) == 0:
        return None
    shares, state = fit_tilt(block).shares, state.astype(np.int64)
    return _per_step(lambda steps, stream: run_swaps(block, shares, steps, stream, state))
