"""Find classes: groups of types whose number in any solution is fixed by the counts.

A 0/1 dimension counts the households of some types. A set of such dimensions that covers every type
once gives first classes; a further one that lies inside a class splits it in two.
"""

import numpy as np


def _cover(marks: np.ndarray, order: np.ndarray) -> list[int]:
    """Columns that mark every type exactly once, taken greedily; empty if that fails."""
    covered = np.zeros(len(marks), bool)
    chosen = []
    for column in order:
        if not (covered & marks[:, column]).any():
            covered |= marks[:, column]
            chosen.append(int(column))
    return chosen if covered.all() else []


def _refine(marks: np.ndarray, cover: list[int], order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    class_of = marks[:, cover].argmax(axis=1)
    unit = np.eye(marks.shape[1], dtype=np.int64)
    formulas = [unit[column].copy() for column in cover]
    for column in order:
        inside = class_of[marks[:, column]]
        parent = inside[0]
        if (inside == parent).all() and len(inside) < (class_of == parent).sum():
            class_of[marks[:, column]] = len(formulas)
            formulas[parent] -= unit[column]
            formulas.append(unit[column].copy())
    # Dimensions tend to be listed commonest first, and the exact programme is smaller if those come last.
    return len(formulas) - 1 - class_of, np.array(formulas[::-1])


def find_classes(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each type's class, and for each class the linear formula in the counts that gives its households.

    None if no dimensions count households. The search is greedy, over a few orders of the dimensions:
    missing a finer partition costs speed, never correctness.
    """
    marks = np.asfortranarray(vectors == 1)
    binary = np.flatnonzero(vectors.max(axis=0) == 1)
    widest_first = binary[np.argsort(-marks[:, binary].sum(axis=0), kind="stable")]
    orders = (binary, widest_first, binary[::-1])
    cover = next(filter(None, (_cover(marks, order) for order in orders)), None)
    if cover is None:
        return None
    return max((_refine(marks, cover, order) for order in orders[:2]), key=lambda found: len(found[1]))


def count_classes(vectors: np.ndarray, apart: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """As `find_classes`, but types that nothing counts make a last class, which has no formula.

    The types marked `apart` stay out of it if dimensions that no other type has count them.
    """
    if found := find_classes(vectors):
        return found
    class_of, formulas = np.zeros(len(vectors), np.int64), np.zeros((0, vectors.shape[1]), np.int64)
    if apart is not None and apart.any():
        own = ~vectors[~apart].any(axis=0)
        if found := find_classes(vectors[apart] * own):
            class_of[apart], formulas = found
            class_of[~apart] = len(formulas)
    return class_of, formulas
