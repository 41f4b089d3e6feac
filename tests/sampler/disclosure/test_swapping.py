import numpy as np
import pytest
from scipy import stats

from blocksynth.sampler.disclosure.swapping import Blocks, Households, swap

_random = np.random.default_rng(0)
_X, _Y = _random.random((2, 400))
BLOCKS = Blocks((_X * 4).astype(int) * 4 + (_Y * 4).astype(int), _random.integers(1, 200, 400), _X, _Y)
HOMES = Households(
    _random.integers(0, 400, 4000), _random.geometric(0.4, 4000), _random.zipf(1.6, 4000) % 500
)


@pytest.mark.parametrize("rate", [0.02, 0.1, 0.4])
def test_each_partner_is_among_the_ten_nearest_that_were_left(rate):
    pairs = swap(HOMES, BLOCKS, rate=rate, seed=1)
    assert len(set(pairs.ravel())) == pairs.size == round(rate * 4000)
    tracts, x, y = (column[HOMES.blocks] for column in (BLOCKS.tracts, _X, _Y))
    is_left = np.ones(4000, bool)
    for target, partner in pairs:
        may = is_left & (HOMES.keys == HOMES.keys[target]) & (tracts != tracts[target])
        distances = np.hypot(x - x[target], y - y[target])
        assert may[partner] and (distances[may] < distances[partner]).sum() < 10
        is_left[[target, partner]] = False


def test_targets_are_the_rarest_in_their_tract_and_then_in_the_smallest_blocks():
    kinds = BLOCKS.tracts[HOMES.blocks] * 500 + HOMES.profiles
    risk = np.bincount(kinds)[kinds] * 1000 + BLOCKS.populations[HOMES.blocks]
    targets = swap(HOMES, BLOCKS, rate=0.1, seed=2)[:, 0]
    assert risk[targets].max() <= np.sort(risk)[int(400 / 1.6)]


def test_the_partner_is_uniform_among_the_nearest_ten():
    """Household 0 is alone in its tract, and the others stand in a row to its east and west."""
    x = np.arange(16.0) * (-1) ** np.arange(16)
    blocks = Blocks(np.minimum(np.arange(16), 1), np.ones(16, int), x, np.zeros(16))
    homes = Households(np.arange(16), np.zeros(16, int), np.zeros(16, int))
    pairs = np.concatenate([swap(homes, blocks, rate=1 / 8, seed=seed) for seed in range(1000)])
    assert set(pairs[:, 0]) == {0} and set(pairs[:, 1]) == set(range(1, 11))
    assert stats.chisquare(np.bincount(pairs[:, 1])[1:]).pvalue > 0.001


def test_nobody_moves_at_rate_0_or_in_a_lone_tract_or_without_households():
    assert swap(HOMES, BLOCKS, rate=0, seed=0).shape == (0, 2)
    assert swap(HOMES, BLOCKS._replace(tracts=np.zeros(400, int)), rate=0.1, seed=0).shape == (0, 2)
    assert swap(Households(*np.zeros((3, 0), int)), BLOCKS, rate=0.1, seed=0).shape == (0, 2)
