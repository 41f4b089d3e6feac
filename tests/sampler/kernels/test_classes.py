import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from blocksynth.sampler.kernels.classes import find_classes


@given(arrays(np.int64, st.tuples(st.integers(1, 8), st.integers(1, 6)), elements=st.integers(0, 2)))
def test_a_class_formula_counts_exactly_its_own_types(vectors):
    vectors = np.column_stack([np.ones(len(vectors), int), vectors])
    class_of, formulas = find_classes(vectors)
    assert (vectors @ formulas.T == np.eye(len(formulas), dtype=int)[class_of]).all()


def test_a_dimension_that_cuts_across_classes_is_left_open():
    # Households; two classes; and a mark, like a Hispanic householder, that both can have.
    vectors = np.array([[1, 1, 0, 0], [1, 1, 0, 1], [1, 0, 1, 0], [1, 0, 1, 1]])
    class_of, _ = find_classes(vectors)
    assert class_of[0] == class_of[1] != class_of[2] == class_of[3]


def test_no_classes_where_nothing_counts_households():
    assert find_classes(np.array([[1, 0], [2, 1], [0, 3]])) is None
