import numpy as np

from blocksynth.sampler.kernels import lanes
from blocksynth.sampler.kernels.parts import compile_both_ways


def test_a_kernel_is_only_a_part_of_its_callers_and_still_serves_python():
    double = compile_both_ways(lambda x: 2 * x, cache=False)
    caller = compile_both_ways(lambda x: double(x) + 1, cache=False)
    assert caller(3) == 7
    assert not double.signatures
    (part,) = double.part.overloads.values()
    assert not list(part.library.get_defined_functions())
    assert double(4) == 8


def test_powers_of_two_are_right_to_five_digits():
    def powers(values):
        for at in range(0, len(values), lanes.WIDTH):
            lanes.store(lanes.power_of_two(lanes.load(values, at)), values, at)

    exponents = np.append(np.linspace(-120, 120, 4095), -np.inf).astype(np.float32)
    values = exponents.copy()
    compile_both_ways(powers, cache=False)(values)
    assert np.allclose(values, 2.0 ** exponents.clip(-100, 100).astype(float), rtol=1e-5, atol=0)
