"""Find *classes*: groups of types whose number of households is the same in every solution.

A control in which every type has 0 or 1 counts the households of the types that have 1. A set of such
controls that counts every type exactly once gives the first classes. A further such control splits a class in
two if all the types that it counts are in that class.
"""

import numpy as np


def _cover(marks: list[int], everyone: int, order: list[int]) -> list[int]:
    """Controls that between them count every type exactly once, chosen greedily. Empty if that fails."""
    covered, chosen = 0, []
    for column in order:
        if not covered & marks[column]:
            covered |= marks[column]
            chosen.append(column)
    return chosen if covered == everyone else []


def _refine(marks: list[int], cover: list[int], order: list[int]) -> list[tuple[int, list[int]]]:
    """Split the classes of `cover` further, and return each class's types and controls.

    A class's number of households is the count of its first control, less the counts of the others.
    """
    classes = [(marks[column], [column]) for column in cover]
    for column in order:
        inside = marks[column]
        for k, (members, columns) in enumerate(classes):
            if inside & members:
                if inside & members == inside != members:
                    classes[k] = members ^ inside, [*columns, column]
                    classes.append((inside, [column]))
                break
    # Controls tend to be listed commonest first, and the dynamic programme is smaller if those come last.
    return classes[::-1]


def find_classes(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Each type's class, and for each class the coefficients on the counts that give its households.

    Returns None if no controls count the households. The search is greedy, over a few orders of the controls.
    Missing a finer partition makes drawing slower, but never wrong.
    """
    # A set of types is held as the bits of an integer.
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
    """As `find_classes`, but the types that no control counts make a last class, with no formula.

    The types marked `is_gq` stay out of that class if they are counted by controls to which no household
    adds.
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
