"""Run the mixing study on a sample of blocks."""

import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.paper.search import TOP_N
from blocksynth.sampler.paper.simple import fitting_types
from blocksynth.sampler.paper.target import LogWeight, log_target_of, log_weights_of
from blocksynth.sampler.study import schemas
from blocksynth.sampler.study.matrix import normalise
from blocksynth.sampler.study.measure import KS, Row, Solutions, auto_row, reduced_row, simple_rows
from blocksynth.sampler.study.selection import Listed, first_listable, list_solutions, shuffled

_COUNTED_PER_SAMPLED = 20


class Study(NamedTuple):
    """Tables with the schemas in schemas.py, in order of label."""

    blocks: pa.Table
    chains: pa.Table
    solution_counts: pa.Table


class _Subject(NamedTuple):
    label: int
    selection: str
    households: int
    counts: np.ndarray
    listed: Listed


def study_blocks(
    type_index: TypeIndex,
    counts: np.ndarray,
    labels: np.ndarray,
    *,
    sample: int = 100,
    seed: int = 0,
    budget: float = 1.0,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
    small: tuple[int, int] = (5, 20),
    large: tuple[int, int] = (14, 35),
    cap: int = 5_000,
    top_n: int = TOP_N,
    log_weight: LogWeight | None = None,
) -> Study:
    """Measure how fast each chain mixes on a sample of the blocks.

    Args:
        type_index: The household types.
        counts: The counts to meet, as blocks × controls.
        labels: A distinct integer that identifies each block.
        sample: How many blocks to take from each of the ranges `small` and `large`, if there are that many.
        seed: Decides which blocks are sampled. The same arguments give the same results, apart from
            `seconds_per_step`.
        budget: Multiplies the limits on the size of each transition matrix.
        workers: The number of threads.
        progress: Called in the caller's thread with the number of blocks done and the number in all.
        small: The fewest and most households of the blocks on which every chain is studied.
        large: The same for further blocks, on which every chain but the simple one is studied.
        cap: Only blocks with fewer solutions than this are studied, and no more than this are counted.
        top_n: How many of the best solutions the hybrid starts among. It affects only `hybrid_bound`.
        log_weight: A target in place of π. It takes the type of every household of a solution, and returns
            its log-probability up to a constant. Only the reduced chain is then studied, since no other takes
            one.

    Returns:
        The three tables that schemas.py describes.

    Raises:
        ValueError: An argument is malformed, or `log_weight` rules out every solution of a block.
    """
    counts, labels = np.ascontiguousarray(counts, np.int32), np.ascontiguousarray(labels, np.int64)
    shape = len(labels), type_index.types.vectors.shape[1]
    if counts.shape != shape or len(np.unique(labels)) < len(labels):
        raise ValueError(
            "counts needs a row for each label and a column for each dimension, and labels must differ"
        )
    if min(sample, workers, cap, top_n) < 1 or not 0 < budget < math.inf or not 0 <= seed < 2**64:
        raise ValueError(
            "sample, workers, cap, top_n and budget must be positive, and seed from 0 to 2**64 - 1"
        )
    households, order = type_index.slots(counts).sum(axis=1), shuffled(labels, seed)
    subjects: dict[int, _Subject] = {}
    for selection, (least, most) in ((schemas.SMALL, small), (schemas.LARGE, large)):
        candidates = (i for i in order if least <= households[i] <= most and i not in subjects)
        for i, listed in first_listable(type_index, counts, candidates, sample, cap, budget).items():
            subjects[i] = _Subject(int(labels[i]), selection, int(households[i]), counts[i], listed)

    def count_row(i: int) -> Row:
        listed = list_solutions(type_index, counts[i], cap, budget)
        row = {"label": labels[i], "households": households[i], "solutions": len(listed.states)}
        return row | {"censored": not listed.complete}

    measure = functools.partial(_measure, type_index, top_n=top_n, budget=budget, log_weight=log_weight)
    blocks, chains, pool = [], [], ThreadPoolExecutor(workers)
    try:
        counted = list(pool.map(count_row, order[: _COUNTED_PER_SAMPLED * sample]))
        for block, rows in pool.map(measure, subjects.values()):
            blocks.append(block)
            chains += rows
            if progress is not None:
                progress(len(blocks), len(subjects))
    finally:
        pool.shutdown(cancel_futures=True)
    return Study(
        _table(blocks, schemas.BLOCKS),
        _table(chains, schemas.CHAINS),
        _table(counted, schemas.SOLUTION_COUNTS),
    )


def _solutions(listed: Listed, log_weight: LogWeight | None) -> Solutions:
    """The solutions that have positive probability under the target, and those probabilities."""
    block, states, _ = listed
    logs = log_target_of(block, states) if log_weight is None else log_weights_of(block, states, log_weight)
    if logs.max() == -np.inf:
        raise ValueError("log_weight is -inf for every solution of a block")
    target = normalise(logs)
    return Solutions(block, states[target > 0], target[target > 0])


def _measure(
    type_index: TypeIndex, subject: _Subject, *, top_n: int, budget: float, log_weight: LogWeight | None
) -> tuple[Row, list[Row]]:
    solutions, fitting = _solutions(subject.listed, log_weight), fitting_types(type_index, subject.counts)
    rows = [reduced_row(solutions, k, top_n, budget) for k in KS]
    if log_weight is None:
        rows.append(auto_row(solutions, budget))
        if subject.selection == schemas.SMALL:
            rows += simple_rows(fitting, subject.households, budget)
    block = {
        "label": subject.label,
        "selection": subject.selection,
        "households": subject.households,
        "solutions": len(subject.listed.states),
        "fitting_types": len(fitting.ids),
        "start_probability": solutions.target.max(),
    }
    return block, [row | {"label": subject.label} for row in rows]


def _table(rows: list[Row], schema: pa.Schema) -> pa.Table:
    return pa.Table.from_pylist(sorted(rows, key=lambda row: row["label"]), schema)
