"""Find the cells of the calibrated tables that a household and its people fall in.

Tables come as *partitions*: sets of cells of which a household, or a person, is in at most one. SQL has
evaluated each partition's conditions on every combination of the attributes that they name, so here a cell is
found by indexing an array. Cells are numbered from 1, and NO_CELL stands for being in none.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from blocksynth.sampler.calibration.age_cells import AGES
from blocksynth.sampler.kernels.jit import inline, leaf

NO_CELL = 0
LARGEST_OPEN_SIZE = 7

# A person as calibration holds them. `cell` is their cell of sex by age, and `number` is 1 for a householder.
PERSON = np.dtype(
    [("cell", np.uint16)]
    + [(name, np.uint8) for name in ("age", "sex", "relationship", "race", "is_hispanic", "number")],
    align=True,
)

# The household's flags, such as has_spouse, follow these in the array of attribute values.
_ATTRIBUTES = (
    *("race", "is_hispanic", "sex", "age", "relationship"),
    *("householder_race", "householder_hispanic", "householder_sex", "householder_age"),
    *("size", "tenure", "gq_type"),
)
_RELATIONSHIP, _HOUSEHOLDER, _SIZE, _TENURE, _GQ_TYPE, _FIRST_FLAG = 4, 5, 9, 10, 11, 12
MOST_ATTRIBUTES = _FIRST_FLAG + 32


class CellLookup(NamedTuple):
    """Partition p finds its cell at `cells[base[p] + Σ steps[t, value of attribute[t]]]`, over its terms t."""

    term_start: np.ndarray  # partition p has the terms from term_start[p] to term_start[p + 1]
    attribute: np.ndarray
    steps: np.ndarray
    base: np.ndarray
    cells: np.ndarray
    flag_bits: np.ndarray  # relationships × ages: the household's flags that such a member sets
    age_class: np.ndarray  # equal for ages that no calibrated cell tells apart
    flags: int
    of_households: int  # so many partitions, the first ones, count households
    of_people: int
    end: int  # one more than the last cell


def build_lookup(
    households: Sequence[Mapping[str, np.ndarray]],
    people: Sequence[Mapping[str, np.ndarray]],
    flags: Mapping[str, np.ndarray],
) -> CellLookup:
    """From the partitions that count households, those that count people, and the flags that they name.

    A partition has a row for each combination of its attributes, in order, with the last changing fastest, and
    the column `cell`. A row stands for all values from its own up to the next. A flag is relationships × ages.
    """
    names, partitions = [*_ATTRIBUTES, *flags], [*households, *people]
    attribute, steps, term_start, age_bounds = [], [], [0], [np.zeros(1, np.int64)]
    for columns in partitions:
        stride = len(columns["cell"])
        for name in (name for name in columns if name != "cell"):
            values = np.unique(columns[name])
            stride //= len(values)
            attribute.append(names.index(name))
            steps.append(stride * np.maximum(np.searchsorted(values, np.arange(AGES), "right") - 1, 0))
            age_bounds += [values] if name in ("age", "householder_age") else []
        term_start.append(len(attribute))
    flag_bits = np.zeros((16, AGES), np.uint32)
    for bit, is_set in enumerate(flags.values()):
        flag_bits[: len(is_set)] |= is_set.astype(np.uint32) << bit
        age_bounds.append(1 + np.flatnonzero((is_set[:, 1:] != is_set[:, :-1]).any(axis=0)))
    cells = np.concatenate([[NO_CELL], *(columns["cell"] for columns in partitions)]).astype(np.uint16)
    return CellLookup(
        np.array(term_start, np.uint32),
        np.array(attribute, np.uint8),
        np.array(steps, np.uint32).reshape(-1, AGES),
        np.cumsum([1, *(len(columns["cell"]) for columns in partitions)]).astype(np.uint32),
        cells,
        flag_bits,
        np.searchsorted(np.unique(np.concatenate(age_bounds)), np.arange(AGES), "right").astype(np.uint8),
        len(flags),
        len(households),
        len(people),
        int(cells.max()) + 1,
    )


@inline
def slots(lookup: CellLookup, units: int, people: int) -> int:
    """How many cells `list_cells` writes for so many units, with so many people in all."""
    return lookup.of_households * units + lookup.of_people * people


@inline
def _set_person(values: np.ndarray, at: int, person: np.void) -> None:
    values[at], values[at + 1] = person.race, person.is_hispanic  # type: ignore[attr-defined]
    values[at + 2], values[at + 3] = person.sex, person.age  # type: ignore[attr-defined]


@inline
def _find_cell(lookup: CellLookup, partition: int, values: np.ndarray) -> int:
    index = np.uint64(lookup.base[partition])
    for t in range(lookup.term_start[partition], lookup.term_start[partition + 1]):
        index += lookup.steps[np.uint64(t), values[lookup.attribute[np.uint64(t)]]]
    return lookup.cells[index]


@leaf
def list_cells(
    lookup: CellLookup, people: np.ndarray, tenure: int, gq_type: int, values: np.ndarray, out: np.ndarray
) -> None:
    """Write the unit's cell in each partition of households, and then each person's in each of people.

    `values` is scratch space for MOST_ATTRIBUTES bytes.
    """
    bits, head = 0, 0
    for i in range(len(people)):
        bits |= lookup.flag_bits[people[i].relationship, people[i].age]
        head = i if people[i].number == 1 else head
    for flag in range(lookup.flags):
        values[_FIRST_FLAG + flag] = (bits >> flag) & 1
    values[_SIZE], values[_TENURE], values[_GQ_TYPE] = min(len(people), LARGEST_OPEN_SIZE), tenure, gq_type
    _set_person(values, _HOUSEHOLDER, people[head])
    for i in range(len(people)):
        _set_person(values, 0, people[i])
        values[_RELATIONSHIP] = people[i].relationship
        for p in range(lookup.of_households if i == head else 0):
            out[p] = _find_cell(lookup, p, values)
        for p in range(lookup.of_people):
            out[slots(lookup, 1, i) + p] = _find_cell(lookup, lookup.of_households + p, values)
