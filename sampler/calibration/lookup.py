"""Find the cells of the calibrated tables that a household and its people fall in.

Tables come as *partitions*: sets of cells of which a household, or a person, is in at most one. SQL has
evaluated each partition's conditions on every combination of the attributes that they name, so here a cell is
found by indexing an array. Cells are numbered from 1, and NO_CELL stands for being in none.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from blocksynth._codes import RELATIONSHIPS
from blocksynth.sampler.calibration.age_cells import AGES
from blocksynth.sampler.kernels.jit import inline

NO_CELL = 0
_LARGEST_SIZE = 7  # which stands for 7 or more

# A person as calibration holds them. `cell` is their cell of sex by age, and `number` is 1 for a householder.
PERSON = np.dtype(
    [("cell", np.uint16)]
    + [(name, np.uint8) for name in ("age", "sex", "relationship", "race", "is_hispanic", "number")],
    align=True,
)

# To save time, attributes are packed into nine bytes. Each names its byte, its lowest bit and its bits.
_BYTES = 9
_PERSON, _AGE, _RELATIONSHIP, _HOUSEHOLDER, _HOUSEHOLDER_AGE, _DWELLING, _FIRST_FLAGS = range(7)
_PACKING = {
    "race": (_PERSON, 0, 3),
    "is_hispanic": (_PERSON, 3, 1),
    "sex": (_PERSON, 4, 1),
    "age": (_AGE, 0, 8),
    "relationship": (_RELATIONSHIP, 0, 8),
    "householder_race": (_HOUSEHOLDER, 0, 3),
    "householder_hispanic": (_HOUSEHOLDER, 3, 1),
    "householder_sex": (_HOUSEHOLDER, 4, 1),
    "householder_age": (_HOUSEHOLDER_AGE, 0, 8),
    "size": (_DWELLING, 0, 3),
    "tenure": (_DWELLING, 3, 2),
    "gq_type": (_DWELLING, 5, 3),
}


class CellLookup(NamedTuple):
    """Partition p finds its cell at `cells[Σ steps[b, value of byte b, p]]`, over the bytes of attributes."""

    steps: np.ndarray
    cells: np.ndarray
    start: np.ndarray  # partition p has `cells` from start[p] to start[p + 1]
    flag_bits: (
        np.ndarray
    )  # relationships × ages: the household's flags, such as has_spouse, that a member sets
    age_class: np.ndarray  # equal for ages that no calibrated cell tells apart
    of_households: int  # so many partitions, the first ones, count households
    of_people: int
    end: int  # one more than the last cell


def build_lookup(
    households: Sequence[Mapping[str, np.ndarray]],
    people: Sequence[Mapping[str, np.ndarray]],
    flags: Mapping[str, np.ndarray],
) -> CellLookup:
    """From the partitions that count households, those that count people, and up to 24 flags that they name.

    A partition has the column `cell`, and a row for each combination of its attributes, in order. A row
    stands for all values from its own up to the next row's. A flag is an array of relationships × ages.
    """
    partitions, age_bounds = [*households, *people], [np.zeros(1, np.int64)]
    packing = _PACKING | {name: (_FIRST_FLAGS + bit // 8, bit % 8, 1) for bit, name in enumerate(flags)}
    start = np.cumsum([1, *(len(columns["cell"]) for columns in partitions)])
    steps = np.zeros((_BYTES, 256, len(partitions)), np.uint32)
    steps[_DWELLING] = start[:-1]
    for p, columns in enumerate(partitions):
        stride = len(columns["cell"])
        for name in (name for name in columns if name != "cell"):
            values, (byte, shift, bits) = np.unique(columns[name]).astype(np.int64), packing[name]
            stride //= len(values)
            row = np.searchsorted(values, np.arange(256) >> shift & (1 << bits) - 1, "right") - 1
            steps[byte, :, p] += (stride * np.maximum(row, 0)).astype(np.uint32)
            age_bounds += [values] if byte in (_AGE, _HOUSEHOLDER_AGE) else []
    flag_bits = np.zeros((len(RELATIONSHIPS), AGES), np.uint32)
    for bit, is_set in enumerate(flags.values()):
        flag_bits |= is_set.astype(np.uint32) << bit
        age_bounds.append(1 + np.flatnonzero((is_set[:, 1:] != is_set[:, :-1]).any(axis=0)))
    cells = np.concatenate([[NO_CELL], *(columns["cell"] for columns in partitions)]).astype(np.uint16)
    age_class = np.searchsorted(np.unique(np.concatenate(age_bounds)), np.arange(AGES), "right").astype(
        np.uint8
    )
    return CellLookup(
        steps, cells, start, flag_bits, age_class, len(households), len(people), int(cells.max()) + 1
    )


@inline
def slots(lookup: CellLookup, units: int, people: int) -> int:
    """How many cells `list_cells` writes for so many units, with so many people in all."""
    return lookup.of_households * units + lookup.of_people * people


@inline
def _packed(people: np.ndarray, i: int) -> np.uint8:
    return np.uint8(people[i].race | people[i].is_hispanic << 3 | people[i].sex << 4)


@inline
def _find_cells(
    lookup: CellLookup, people: np.ndarray, i: int, shared: np.ndarray, first: int, out: np.ndarray
) -> None:
    """Person i's cell in each partition from `first` on. `shared` has the steps of the household's bytes."""
    steps, packed, age, relationship = lookup.steps, _packed(people, i), people[i].age, people[i].relationship
    for k in range(len(out)):
        p = np.uint64(first + k)
        own = steps[_PERSON, packed, p] + steps[_AGE, age, p] + steps[_RELATIONSHIP, relationship, p]
        out[k] = lookup.cells[shared[p] + own]


@inline
def list_cells(
    lookup: CellLookup, people: np.ndarray, tenure: int, gq_type: int, shared: np.ndarray, out: np.ndarray
) -> None:
    """Write the unit's cell in each partition of households, and then each person's in each of people.

    `shared` is scratch space, with an unsigned integer for each partition.
    """
    steps, bits, head = lookup.steps, 0, 0
    for i in range(len(people)):
        bits |= lookup.flag_bits[people[i].relationship, people[i].age]
        head = i if people[i].number == 1 else head
    dwelling = np.uint8(min(len(people), _LARGEST_SIZE) | np.int64(tenure) << 3 | gq_type << 5)
    householder, age = _packed(people, head), people[head].age
    low, middle, high = np.uint8(bits), np.uint8(bits >> 8), np.uint8(bits >> 16)
    for p in range(len(shared)):
        flags = (
            steps[_FIRST_FLAGS, low, p]
            + steps[_FIRST_FLAGS + 1, middle, p]
            + steps[_FIRST_FLAGS + 2, high, p]
        )
        of_head = steps[_HOUSEHOLDER, householder, p] + steps[_HOUSEHOLDER_AGE, age, p]
        shared[p] = steps[_DWELLING, dwelling, p] + of_head + flags
    _find_cells(lookup, people, head, shared, 0, out[: lookup.of_households])
    for i in range(len(people)):
        _find_cells(
            lookup,
            people,
            i,
            shared,
            lookup.of_households,
            out[slots(lookup, 1, i) : slots(lookup, 1, i + 1)],
        )
