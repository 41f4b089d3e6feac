"""Find classes: groups of types whose number in any solution is fixed by the counts.

A 0/1 dimension counts the households of some types. A set of such dimensions that covers every type
once gives first classes; a further one that lies inside a class splits it in two.
"""

import numpy as np


def _cover(marks: list[int], everyone: int, order: list[int]) -> list[int]:
    """Columns that mark every type exactly once, taken greedily; empty if that fails."""
    covered, chosen = 0, []
    for column in order:
        if not covered & marks[column]:
            covered |= marks[column]
            chosen.append(column)
    return chosen if covered == everyone else []


def _refine(marks: list[int], cover: list[int], order: list[int]) -> list[tuple[int, list[int]]]:
    """Each class's types, and its columns: the one that counts it, then those to take from that."""
    classes = [(marks[column], [column]) for column in cover]
    for column in order:
        inside = marks[column]
        for k, (members, columns) in enumerate(classes):
            if inside & members:
                if inside & members == inside != members:
                    classes[k] = members ^ inside, [*columns, column]
                    classes.append((inside, [column]))
                break
    # Dimensions tend to be listed commonest first, and the exact programme is smaller if those come last.
    return classes[::-1]


def find_classes(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each type's class, and for each class the linear formula in the counts that gives its households.

    None if no dimensions count households. The search is greedy, over a few orders of the dimensions:
    missing a finer partition costs speed, never correctness.
    """
    # A set of types is the bits of an integer.
    packed = np.packbits(vectors.T == 1, axis=1, bitorder="little")
    marks = [int.from_bytes(column.tobytes(), "little") for column in packed]
    binary = np.flatnonzero(vectors.max(axis=0) == 1).tolist()
    orders = (binary, sorted(binary, key=lambda column: -marks[column].bit_count()), binary[::-1])
    cover = next(filter(None, (_cover(marks, (1 << len(vectors)) - 1, order) for order in orders)), None)
    if cover is None:
        return None
    classes = max((_refine(marks, cover, order) for order in orders[:2]), key=len)
    formulas = np.zeros((len(classes), len(marks)), np.int64)
    for formula, (_, (first, *others)) in zip(formulas, classes, strict=True):
        formula[first], formula[others] = 1, -1
    members = b"".join(members.to_bytes(packed.shape[1], "little") for members, _ in classes)
    rows = np.frombuffer(members, np.uint8).reshape(len(classes), -1)
    return np.unpackbits(rows, axis=1, count=len(vectors), bitorder="little").argmax(axis=0), formulas


def count_classes(vectors: np.ndarray, is_gq: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """As `find_classes`, but types that nothing counts make a last class, which has no formula.

    The types marked `is_gq` stay out of it if dimensions that no other type has count them.
    """
    if found := find_classes(vectors):
        return found
    class_of, formulas = np.zeros(len(vectors), np.int64), np.zeros((0, vectors.shape[1]), np.int64)
    if is_gq is not None and is_gq.any():
        own = ~vectors[~is_gq].any(axis=0)
        if found := find_classes(vectors[is_gq] * own):
            class_of[is_gq], formulas = found
            class_of[~is_gq] = len(formulas)
    return class_of, formulas
