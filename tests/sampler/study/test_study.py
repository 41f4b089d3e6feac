import itertools
import math
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from blocksynth.report.study_plots import study_figures
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.study import schemas, study_blocks
from brute_force import all_solutions, random_problem

pytestmark = pytest.mark.long

TYPES, _, WEIGHTS = random_problem(3, 2, n=14, households=1)
SIZES = np.repeat(np.arange(1, 9), 4)
COUNTS = np.array(
    [TYPES[np.random.default_rng(i).integers(14, size=m)].sum(axis=0) for i, m in enumerate(SIZES)]
)
LABELS = 100 + np.arange(len(COUNTS))
OPTIONS = {"sample": 3, "small": (3, 5), "large": (5, 8), "cap": 30, "top_n": 2}


def frames(study):
    return [pl.from_arrow(table) for table in study]


def chains_of(types, counts, weights, **options):
    type_index = TypeIndex(np.array(types, np.int32), np.array(weights, float))
    return frames(study_blocks(type_index, np.array([counts]), np.array([1]), small=(1, 99), **options))[1]


@pytest.fixture(scope="module")
def study():
    return study_blocks(TypeIndex(TYPES, WEIGHTS), COUNTS, LABELS, **OPTIONS)


def test_the_selection_keeps_to_its_ranges_and_cap(study):
    blocks, chains, _ = frames(study)
    assert [table.schema for table in study] == [schemas.BLOCKS, schemas.CHAINS, schemas.SOLUTION_COUNTS]
    assert blocks["selection"].sort().to_list() == ["large"] * 3 + ["small"] * 3
    for row in blocks.iter_rows(named=True):
        least, most = OPTIONS[row["selection"]]
        assert least <= row["households"] == SIZES[row["label"] - 100] <= most
        assert row["solutions"] == len(all_solutions(TYPES, COUNTS[row["label"] - 100])) < 30
    assert dict(chains["chain"].value_counts().rows()) == {"simple": 3 * 7, "reduced": 6 * 3, "auto": 6}
    assert not chains.select("label", "chain", "gamma", "k").is_duplicated().any()
    assert (chains["status"] == "done").all() and (chains["seconds_per_step"].drop_nulls() > 0).all()


def test_solution_counts_are_censored_at_the_cap(study):
    counted, true = frames(study)[2], np.array([len(all_solutions(TYPES, counts)) for counts in COUNTS])
    assert true.max() > 30
    assert counted["solutions"].to_list() == np.minimum(true, 30).tolist()
    assert counted["censored"].to_list() == (true >= 30).tolist()


def test_only_the_seed_changes_the_result(study):
    calls, type_index = [], TypeIndex(TYPES, WEIGHTS)
    again = study_blocks(
        type_index,
        COUNTS[::-1],
        LABELS[::-1],
        workers=2,
        progress=lambda *call: calls.append(call),
        **OPTIONS,
    )
    assert again.blocks == study.blocks and again.solution_counts == study.solution_counts
    assert again.chains.drop_columns("seconds_per_step") == study.chains.drop_columns("seconds_per_step")
    assert calls == [(done, 6) for done in range(1, 7)]
    assert study_blocks(type_index, COUNTS, LABELS, seed=1, **OPTIONS).blocks != study.blocks


def test_blocks_over_the_budget_are_listed_as_too_large(study):
    blocks, chains, _ = frames(
        study_blocks(TypeIndex(TYPES, WEIGHTS), COUNTS, LABELS, budget=1e-9, **OPTIONS)
    )
    chains = chains.join(blocks.filter(pl.col("solutions") > 1), "label")
    assert blocks.equals(frames(study)[0]) and len(chains) > 0
    assert (chains["status"] == "too large").all() and chains["lambda_2"].is_null().all()


def test_bounds_worked_by_hand():
    # The paper's first example. The reduced chain draws afresh on half of its steps, so λ₂ = 1/2.
    chains = chains_of([[1, 0, 2], [1, 1, 1], [1, 2, 0]], [2, 2, 2], [1, 2, 1], top_n=1)
    row = chains.filter(k=2).row(0, named=True)
    assert [
        row[name] for name in ("lambda_2", "lower_bound", "upper_bound", "hybrid_bound")
    ] == pytest.approx([0.5, 1, 2 * math.log(3 * math.e), 2 * math.log(math.e / math.sqrt(2 / 3))])
    # One household of one type: the simple chain has two states, equally likely at γ = 0.
    row, epsilon = chains_of([[1]], [1], [1]).filter(gamma=0.0).row(0, named=True), 1 / (2 * math.e)
    assert (row["states"], row["solution_density"], row["relaxation_time"]) == pytest.approx((2, 0.5, 2))
    assert row["lower_bound"] == pytest.approx(math.log(3 * math.e) / (0.5 + epsilon / 3))
    assert row["upper_bound"] == pytest.approx(2 * math.log(12 * math.e) / (0.5 - epsilon / 3))


def test_the_papers_disconnected_example():
    chains = chains_of([[3, 0, 0, 1], [0, 3, 0, 1], [0, 0, 3, 1], [1, 1, 1, 1]], [3, 3, 3, 3], [1, 1, 1, 1])
    assert chains.filter(chain="reduced")["components"].to_list() == [2, 1, 1]
    assert chains.filter(k=2).select("lambda_2", "relaxation_time", "upper_bound").row(0) == (1, None, None)
    assert (chains.filter(pl.col("chain") != "reduced")["components"] == 1).all()


def slow_family(size):
    """The paper's V_ℓ, with the dimension that it needs to fix m = 2ℓ."""
    unit, ones = np.eye(size, dtype=int), np.ones(size, int)
    halves = [size * (a + b) for a, b in itertools.combinations_with_replacement(unit, 2)] + [0 * ones]
    halves += [2 * size * unit[:i].sum(axis=0) for i in range(2, size)]
    halves += [i * ones for i in range(2, 2 * size + 1)]
    types = [[*ones, *ones], *([*half, *ones] for half in halves), *([*ones, *half] for half in halves)]
    return [[*row, 1] for row in types], [2 * size] * (2 * size + 1), [1] * len(types)


def uniform_pair_chain(size):
    return chains_of(*slow_family(size), log_weight=lambda _: 0.0).filter(k=2)


def test_the_papers_slow_family_is_connected_and_slows_as_it_grows():
    rows = pl.concat(uniform_pair_chain(size) for size in (2, 3, 4, 5))
    assert rows["components"].to_list() == [1, 1, 1, 1]
    # From a dense eigensolver, on matrices built separately.
    assert rows["relaxation_time"].to_list() == pytest.approx([74.2639, 776.947, 1170.90, 39875.9], rel=1e-5)


def test_the_papers_slow_family_falls_apart_at_six():
    assert uniform_pair_chain(6).select("states", "components").row(0) == (2334, 4)


@pytest.mark.parametrize(
    "change", [{"sample": 0}, {"budget": math.nan}, {"seed": -1}, {"labels": LABELS * 0}]
)
def test_malformed_arguments_are_refused(change):
    with pytest.raises(ValueError, match="must"):
        study_blocks(
            **{"type_index": TypeIndex(TYPES, WEIGHTS), "counts": COUNTS, "labels": LABELS, **change}
        )


@pytest.mark.parametrize(
    ("blocks", "budget", "drawn"),
    [(32, 1, True), (32, 1e-9, True), (0, 1, False)],
    ids=["all", "too large", "none"],
)
def test_every_figure_is_drawn(blocks, budget, drawn):
    study = study_blocks(
        TypeIndex(TYPES, WEIGHTS), COUNTS[:blocks], LABELS[:blocks], budget=budget, **OPTIONS
    )
    tables = [
        frame.with_columns(geoid=pl.col("label").cast(pl.String)).drop("label") for frame in frames(study)
    ]
    figures = study_figures(*tables)
    assert len(figures) == 8 and all(name.replace("-", "").isalpha() for name in figures)
    assert figures["steps-by-households"].axes[0].has_data() == drawn
    for figure in figures.values():
        figure.draw_without_rendering()


def test_the_schemas_load_no_kernels():
    code = "import sys, blocksynth.sampler.study.schemas; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
