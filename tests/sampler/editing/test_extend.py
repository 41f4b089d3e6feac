import numpy as np
import pytest

from blocksynth.sampler import Infeasible
from blocksynth.sampler.editing import extend, fewest_edited
from blocksynth.sampler.editing.copies import near_copies
from blocksynth.sampler.editing.households import Compositions, HouseholdCategories, composition_vectors

# Dimensions: households, then their further members in three person categories.
CATEGORIES = HouseholdCategories(
    base=np.eye(1, 4, dtype=np.int32),
    member=np.eye(3, 4, 1, dtype=np.int8)[None].copy(),
    least=np.array([0]),
    most=np.array([3]),
    allowed=np.ones((1, 3), bool),
    needed=np.zeros((1, 1, 3), bool),
    traits=np.zeros((1, 1), np.int64),
    unusual=np.zeros(1, bool),
    is_gq=np.zeros(1, bool),
)
REAL = Compositions(np.zeros(2, np.int64), np.array([[1, 0, 0], [2, 0, 0]], np.int32), np.array([1.0, 5.0]))
VECTORS = composition_vectors(CATEGORIES, REAL.category, REAL.members)


def test_each_copy_is_new_fits_and_has_its_fewest_edits_and_heaviest_original():
    copies, edits = near_copies(CATEGORIES, REAL, np.array([9, 2, 1, 0]), VECTORS, np.arange(1), 2000)
    found = zip(map(tuple, copies.members.tolist()), edits.tolist(), copies.weights.tolist(), strict=True)
    assert sorted(found) == [((0, 0, 0), 1, 1), ((0, 1, 0), 1, 1), ((1, 1, 0), 1, 5), ((2, 1, 0), 1, 5)]


def test_showing_that_a_block_can_be_filled_takes_no_ilp(monkeypatch):
    monkeypatch.delattr(fewest_edited, "fill_with_fewest_edited")
    counts = np.array([8, 6, 5, 4])
    found = extend.extend_block(
        VECTORS, REAL.weights, np.zeros(2, bool), CATEGORIES, REAL, counts, fewest=False
    )
    assert (found.type_index.types.vectors[found.known].sum(axis=0) == counts).all()


def test_without_copies_it_takes_any_households_and_spares_the_search_for_the_fewest(monkeypatch):
    monkeypatch.setattr(extend, "_FEW_TRIES", 0)
    monkeypatch.delattr(extend, "_extend_by_search")
    counts = np.array([8, 6, 5, 4])
    found = extend.extend_block(
        VECTORS, REAL.weights, np.zeros(2, bool), CATEGORIES, REAL, counts, fewest=False
    )
    assert (found.type_index.types.vectors[found.known].sum(axis=0) == counts).all()


@pytest.mark.parametrize("fewest", [True, False])
def test_too_many_people_for_any_households_is_still_proved(fewest):
    with pytest.raises(Infeasible):
        extend.extend_block(
            VECTORS, REAL.weights, np.zeros(2, bool), CATEGORIES, REAL, np.array([2, 3, 3, 1]), fewest
        )
