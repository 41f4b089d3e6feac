"""The household types of a problem, prepared once for all of its blocks."""

from typing import NamedTuple

import numpy as np

from blocksynth.sampler.kernels.classes import count_classes
from blocksynth.sampler.kernels.jit import inline, kernel, leaf
from blocksynth.sampler.kernels.keys import vector_keys
from blocksynth.sampler.kernels.streams import pick_cumulative


class Choices(NamedTuple):
    """Groups of weighted items. Group g owns positions start[g] to start[g + 1]."""

    start: np.ndarray
    items: np.ndarray
    cumulative: np.ndarray


class Types(NamedTuple):
    """The distinct types of positive weight, sorted by class, as the kernels read them.

    Types whose households no control counts form the last class. That class ends with the all-zero type
    `blank`, which fills unused slots. If every household is counted, `blank` is -1. The `entry_` arrays hold
    the non-zero entries of `vectors`, in compressed sparse row form.
    """

    vectors: np.ndarray
    weights: np.ndarray
    keys: np.ndarray
    class_start: np.ndarray
    entry_start: np.ndarray
    entry_dimension: np.ndarray
    entry_value: np.ndarray
    blank: int


@leaf
def _accumulate(weights: np.ndarray, start: np.ndarray) -> None:
    """Turn weights into running totals within each group, so that a light group keeps its precision."""
    for group in range(len(start) - 1):
        for i in range(start[group] + 1, start[group + 1]):
            weights[i] += weights[i - 1]


def group_choices(group_of: np.ndarray, items: np.ndarray, weights: np.ndarray, groups: int) -> Choices:
    """Sort weighted items into groups, for `choose` to draw from."""
    order = np.argsort(group_of, kind="stable")
    start = np.searchsorted(group_of[order], np.arange(groups + 1))
    cumulative = weights[order].astype(float)
    _accumulate(cumulative, start)
    return Choices(start, items[order].astype(np.int64), cumulative)


@inline
def choose(choices: Choices, group: int, stream: np.ndarray) -> int:
    """Draw one item of the group, in proportion to its weight."""
    start, end = choices.start[group], choices.start[group + 1]
    return choices.items[pick_cumulative(choices.cumulative, start, end, stream)]


@kernel
def choose_each(choices: Choices, groups: np.ndarray, stream: np.ndarray) -> np.ndarray:
    items = np.empty(len(groups), np.int64)
    for i in range(len(groups)):
        items[i] = choose(choices, groups[i], stream)
    return items


class TypeIndex:
    """The household types of a problem: the rows of V, with equal rows merged and weightless ones dropped.

    To draw merged types, and then one of the type's `rows` for each household by weight, is to draw from the
    same π as over the rows themselves.

    Args:
        vectors: V, with one column for each control.
        weights: The weight of each row.
        is_gq: Marks the rows that are people in group quarters. They do not count towards the m of π's m!,
            provided that 0/1 controls of their own count them.
        whole: The weight of all households, if the rows are only some of them. Like `is_gq`, it matters only
            if no control counts the households.
    """

    def __init__(
        self,
        vectors: np.ndarray,
        weights: np.ndarray,
        is_gq: np.ndarray | None = None,
        whole: float | None = None,
    ) -> None:
        kept = np.flatnonzero(weights > 0)
        _, first, type_of = np.unique(vector_keys(vectors[kept]), return_index=True, return_inverse=True)
        distinct = vectors[kept[first]]
        class_of, formulas = count_classes(distinct, None if is_gq is None else is_gq[kept[first]])
        is_open = class_of[type_of] == len(formulas)
        owners, self._terms = np.nonzero(formulas)
        self._factors, self._first_terms = (
            formulas[owners, self._terms],
            np.searchsorted(owners, range(len(formulas))),
        )
        shares = np.maximum(weights[kept] / weights.max(), 1e-280)  # a positive weight must stay so
        if is_open.any():
            shares /= shares[is_open].sum() if whole is None else whole / weights.max()
        else:
            shares /= shares.sum()
        order = np.argsort(class_of, kind="stable")
        type_of = np.argsort(order)[type_of]
        self.rows = group_choices(type_of, kept, shares, len(order))
        self.types = _pack(distinct[order], np.bincount(type_of, shares), class_of[order], is_open.any())

    def types_of(self, rows: np.ndarray) -> np.ndarray:
        """The type that each row was merged into."""
        type_of = np.empty(self.rows.items.max() + 1, np.int64)
        type_of[self.rows.items] = np.repeat(np.arange(len(self.rows.start) - 1), np.diff(self.rows.start))
        return type_of[rows]

    def slots(self, counts: np.ndarray) -> np.ndarray:
        """For each row of counts, the number of households in each class.

        For a class that no control counts, it is an upper bound. A negative entry proves that the block has
        no solution.
        """
        slots = np.add.reduceat(counts[:, self._terms] * self._factors, self._first_terms, axis=1)
        if self.types.blank >= 0:
            slots = np.column_stack([slots, self._most_uncounted(counts, slots)])
        return np.ascontiguousarray(slots)

    def _most_uncounted(self, counts: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """An upper bound on the number of households in the class that no control counts.

        Each of them uses at least the class's least value of each control, and of the sum of all controls.
        The counted classes leave only so much of each.
        """
        vectors = self.types.vectors[:-1].astype(np.int64)
        vectors = np.column_stack([vectors, vectors.sum(axis=1)])
        least = np.minimum.reduceat(vectors, self.types.class_start[:-1])
        used = np.flatnonzero(least[-1])
        left = np.column_stack([counts, counts.sum(axis=1, dtype=np.int64)])[:, used]
        return ((left - counted @ least[:-1, used]) // least[-1, used]).min(axis=1)


def _pack(vectors: np.ndarray, weights: np.ndarray, class_of: np.ndarray, with_blank: bool) -> Types:
    if with_blank:
        vectors = np.vstack([vectors, np.zeros_like(vectors[:1])])
        weights, class_of = np.append(weights, 1.0), np.append(class_of, class_of[-1])
    rows, dimensions = np.nonzero(vectors)
    return Types(
        vectors=np.ascontiguousarray(vectors, np.int32),
        weights=weights,
        keys=vector_keys(vectors),
        class_start=np.searchsorted(class_of, np.arange(class_of.max() + 2)),
        entry_start=np.searchsorted(rows, np.arange(len(vectors) + 1)),
        entry_dimension=dimensions.astype(np.uint32),
        entry_value=vectors[rows, dimensions].astype(np.int32),
        blank=len(vectors) - 1 if with_blank else -1,
    )
