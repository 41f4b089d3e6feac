"""Random streams (SplitMix64). A stream is a one-element uint64 array that the caller owns."""

import numpy as np

from blocksynth.sampler.kernels.jit import inline, kernel, leaf

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LOW_HALF = np.uint64(0xFFFFFFFF)


@inline
def scramble(z: np.uint64) -> np.uint64:
    """A bijection of 64-bit words in which every input bit reaches every output bit."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def open_stream(seed: np.uint64, label: int) -> np.ndarray:
    """The stream of one draw. Different seeds or labels give unrelated streams."""
    stream = np.empty(1, np.uint64)
    stream[0] = scramble(scramble(np.uint64(seed) + _GOLDEN) + np.uint64(label) * _GOLDEN)
    return stream


@kernel
def branch_seeds(seed: np.uint64, labels: np.ndarray) -> np.ndarray:
    """Derive one seed for each label. It depends on `seed` and that label alone."""
    seeds = np.empty(len(labels), np.uint64)
    for i in range(len(labels)):
        seeds[i] = open_stream(seed, labels[i])[0]
    return seeds


@inline
def next_word(stream: np.ndarray) -> np.uint64:
    stream[0] += _GOLDEN
    return scramble(stream[0])


@inline
def uniform(stream: np.ndarray) -> float:
    """A number in [0, 1)."""
    return float(np.int64(next_word(stream) >> np.uint64(11))) * 2.0**-53


@inline
def high_below(word: np.uint64, n: int) -> int:
    """An integer in [0, n) from the word's high half, for n far below 2**32."""
    return int(np.int64(((word >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32)))


@inline
def low_below(word: np.uint64, n: int) -> int:
    """An integer in [0, n) from the word's low half."""
    return int(np.int64(((word & _LOW_HALF) * np.uint64(n)) >> np.uint64(32)))


@inline
def low_fraction(word: np.uint64) -> float:
    """A number in [0, 1) from the word's low half."""
    return float(np.int64(word & _LOW_HALF)) * 2.0**-32


@inline
def below(stream: np.ndarray, n: int) -> int:
    """A uniform integer in [0, n)."""
    return high_below(next_word(stream), n)


@leaf
def pick_cumulative(cumulative: np.ndarray, start: int, end: int, stream: np.ndarray) -> int:
    """Draw an index in [start, end) by weight. `cumulative` has the running totals from `start` on."""
    mark = uniform(stream) * cumulative[end - 1]
    low, high = start, end - 1
    while low < high:
        middle = (low + high) >> 1
        if cumulative[middle] > mark:
            high = middle
        else:
            low = middle + 1
    return low
