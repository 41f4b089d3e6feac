"""Build the sampler's model and arrays from tables, which come as columns of numbers by name.

The files of `sql/` in the folders `to_sampler` make those tables, and say what each row is.
"""

from collections.abc import Sequence

import numpy as np

from blocksynth.sampler.batches.model import Model
from blocksynth.sampler.calibration.inputs import build_residents
from blocksynth.sampler.editing.households import Compositions, HouseholdCategories
from blocksynth.sampler.kernels.type_index import group_choices

Columns = dict[str, np.ndarray]
# A resident of group quarters must not pass for the nearest household, so that trait counts three times.
_TRAITS = ("race_and_origin", "age_group", "is_headed_by_child", "family_status", *["in_group_quarters"] * 3)


def build_model(
    *,
    dimensions: int,
    types: Columns,
    type_counts: Columns,
    donors: Columns,
    person_categories: Columns,
    household_categories: Columns,
    contributions: Columns,
    compositions: Columns,
    coarser_sums: Sequence[Sequence[Sequence[str]]],
    soft: dict[int, float],
    people: Columns | None = None,
    gq_categories: Columns | None = None,
) -> Model:
    """`coarser_sums` names, for each level of coarsening and each dimension, the sums that it is added to.

    `people` and `gq_categories` are given only where a table counts residents by type of group quarters.
    """
    vectors = np.zeros((len(types["weight"]), dimensions), np.int32)
    vectors[type_counts["type_row"], type_counts["dimension"]] = type_counts["amount"]
    composition_weights = np.bincount(donors["composition"], donors["weight"])
    residents = None
    if people and gq_categories:
        gq_vectors = vectors[gq_categories["type_row"]]
        residents = build_residents(person_categories, household_categories, people, gq_vectors)
    return Model(
        vectors=vectors,
        weights=types["weight"],
        is_gq=types["in_group_quarters"],
        donors=group_choices(donors["type_row"], donors["donor_id"], donors["weight"], len(vectors)),
        categories=_household_categories(household_categories, person_categories, contributions, dimensions),
        compositions=_compositions(compositions, composition_weights, len(person_categories["is_adult"])),
        composition_donors=group_choices(
            donors["composition"], donors["donor_id"], donors["weight"], len(composition_weights)
        ),
        coarser=tuple(map(_projection, coarser_sums)),
        soft=soft,
        residents=residents,
    )


def block_counts(model: Model, blocks: int, targets: Columns) -> np.ndarray:
    """Blocks × dimensions, from the rows of a batch's non-zero targets."""
    counts = np.zeros((blocks, model.vectors.shape[1]), np.int32)
    counts[targets["block"], targets["dimension"]] = targets["amount"]
    return counts


def _household_categories(
    households: Columns, persons: Columns, contributions: Columns, dimensions: int
) -> HouseholdCategories:
    is_senior, is_child = persons["is_senior"], ~persons["is_adult"]
    is_first, category, dimension = (
        contributions[n] for n in ("is_first", "household_category", "dimension")
    )
    base = np.zeros((len(households["age_group"]), dimensions), np.int32)
    base[category[is_first], dimension[is_first]] = 1
    member = np.zeros((len(base), len(is_senior), dimensions), np.int8)
    member[category[~is_first], contributions["person_category"][~is_first], dimension[~is_first]] = 1
    has_senior, allows_child, needs_senior, needs_child = (
        households[name][:, None] for name in ("has_senior", "allows_child", "needs_senior", "needs_child")
    )
    return HouseholdCategories(
        base,
        member,
        households["least_members"].astype(np.int64),
        households["most_members"].astype(np.int64),
        allowed=(has_senior | ~is_senior) & (allows_child | ~is_child),
        needed=np.stack([needs_senior & is_senior, needs_child & is_child], 1),
        traits=np.column_stack([households[trait] for trait in _TRAITS]).astype(np.int64),
        unusual=np.array(households["is_headed_by_child"]),
        is_gq=np.array(households["in_group_quarters"]),
    )


def _compositions(rows: Columns, weights: np.ndarray, person_categories: int) -> Compositions:
    category = np.zeros(len(weights), np.int64)
    category[rows["composition"]] = rows["household_category"]
    members = np.zeros((len(weights), person_categories), np.int32)
    np.add.at(members, (rows["composition"], rows["person_category"]), rows["person_category"] >= 0)
    return Compositions(category, members, weights)


def _projection(sums_of_each: Sequence[Sequence[str]]) -> np.ndarray:
    """Dimensions × coarse dimensions, with a 1 where the one is added to the other."""
    names = list(dict.fromkeys(name for sums in sums_of_each for name in sums))
    return np.array([[name in sums for name in names] for sums in sums_of_each], np.int32)
