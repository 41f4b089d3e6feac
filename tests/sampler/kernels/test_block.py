import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from blocksynth.sampler.auto.solver import open_block
from blocksynth.sampler.kernels.type_index import TypeIndex
from brute_force import all_solutions, random_problem


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(0, 3), st.integers(3, 9), st.integers(1, 4), st.integers(-1, 1))
def test_reducing_a_block_loses_no_solution(seed, classes, n, households, change):
    types, counts, weights = random_problem(seed, classes, n, households)
    counts[-1] = max(counts[-1] + change, 0)
    type_index = TypeIndex(types, weights)
    block = open_block(type_index, counts)
    for x in all_solutions(types, counts):
        assert block.feasible
        left = np.bincount(type_index.types_of(np.repeat(np.arange(n), x)), minlength=n + 1)
        left -= np.bincount(block.forced, minlength=n + 1)
        assert left[:n].min() >= 0 and left[:n].sum() == left[block.ids[block.ids < n]].sum()
        assert (left[block.ids] @ block.vectors == block.controls).all()
