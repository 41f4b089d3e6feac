import numba
import numpy as np

from blocksynth.sampler.kernels import simd


def test_powers_of_two_are_right_to_five_digits():
    def powers(values):
        for at in range(0, len(values), simd.WIDTH):
            simd.store(simd.power_of_two(simd.load(values, at)), values, at)

    exponents = np.append(np.linspace(-120, 120, 4095), -np.inf).astype(np.float32)
    values = exponents.copy()
    numba.njit(powers)(values)
    assert np.allclose(values, 2.0 ** exponents.clip(-100, 100).astype(float), rtol=1e-5, atol=0)
