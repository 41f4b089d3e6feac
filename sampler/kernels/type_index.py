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
    """Distinct types of positive weight, sorted by class, as the kernels read them.

    Where no dimension counts households they are the last class, and its last type is the all-zero `blank`
    that fills unused slots. Otherwise `blank` is -1.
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
    """Summed group by group, so that a light group loses no precision to a heavy one before it."""
    for group in range(len(start) - 1):
        for i in range(start[group] + 1, start[group + 1]):
            weights[i] += weights[i - 1]


def group_choices(group_of: np.ndarray, items: np.ndarray, weights: np.ndarray, groups: int) -> Choices:
    order = np.argsort(group_of, kind="stable")
    start = np.searchsorted(group_of[order], np.arange(groups + 1))
    cumulative = weights[order].astype(float)
    _accumulate(cumulative, start)
    return Choices(start, items[order].astype(np.int64), cumulative)


@inline
def choose(choices: Choices, group: int, stream: np.ndarray) -> int:
    """One item of the group, by weight."""
    start, end = choices.start[group], choices.start[group + 1]
    return choices.items[pick_cumulative(choices.cumulative, start, end, stream)]


@kernel
def choose_each(choices: Choices, groups: np.ndarray, stream: np.ndarray) -> np.ndarray:
    items = np.empty(len(groups), np.int64)
    for i in range(len(groups)):
        items[i] = choose(choices, groups[i], stream)
    return items


class TypeIndex:
    """Rows of V with their weights. Equal rows are merged into one type and rows of no weight dropped.

    Drawing merged types, then a row for each household by weight (`rows`), is a draw from the same π.

    `is_gq` marks the rows that are no households: residents of group quarters. If 0/1 dimensions of their
    own count them, they do not count in m!. `whole` is the weight of all households, where the rows are only
    some of them. Both matter only if nothing counts the households.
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
        """For each row of counts, the households of each class; an upper bound if they are not counted.

        A negative entry proves that the block has no solution.
        """
        slots = np.add.reduceat(counts[:, self._terms] * self._factors, self._first_terms, axis=1)
        if self.types.blank >= 0:
            slots = np.column_stack([slots, self._most_uncounted(counts, slots)])
        return np.ascontiguousarray(slots)

    def _most_uncounted(self, counts: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """Each household takes some of what the counted classes leave: in all, and of some dimensions."""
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
