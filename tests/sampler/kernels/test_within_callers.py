from blocksynth.sampler.kernels.within_callers import compile_both_ways


def test_a_kernel_is_compiled_only_within_its_callers_and_still_serves_python():
    double = compile_both_ways(lambda x: 2 * x, cache=False)
    caller = compile_both_ways(lambda x: double(x) + 1, cache=False)
    assert caller(3) == 7
    assert not double.signatures
    (callee,) = double.callee.overloads.values()
    assert not list(callee.library.get_defined_functions())
    assert double(4) == 8
