"""The draws of a whole run, against truths that are themselves draws from π."""

import copy
import math

import numpy as np
import polars as pl
import pytest

from blocksynth.sampler.auto import solver
from blocksynth.sampler.batches import mixing
from support import frame, query, write_town

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    return write_town(
        tmp_path_factory.mktemp("calibrated"), seed=5, blocks=1500, independent=True, typical_households=20
    )


@pytest.fixture(scope="module")
def drawn(synthesize, calibrated):
    warehouse = calibrated.sf1.with_name("w.duckdb")
    synthesize(calibrated.sf1, calibrated.pums, warehouse=warehouse, replicates=2)
    synthesize(calibrated.sf1, calibrated.pums, warehouse=warehouse, seed=1)
    return warehouse


def kinds(persons, unit):
    return persons.group_by("geoid", unit).agg(
        multiracial=pl.col("race").n_unique() > 1,
        profile=pl.format(
            "{} {} {}",
            pl.col("race").sort().str.join(","),
            pl.col("is_hispanic").sum(),
            (pl.col("age") >= 18).sum(),
        ),
    )


def z_scores(warehouse, run_id, truth, kind):
    """Synthetic less true households of each kind, in standard errors over blocks."""
    synthetic = frame(warehouse, f"from all_runs.persons where run_id = {run_id} and replicate = 1")
    signed = pl.concat(
        [
            kinds(synthetic, "household_id").select("geoid", kind, sign=1),
            kinds(truth, "unit").select("geoid", kind, sign=-1),
        ]
    )
    differences = signed.group_by("geoid", kind).agg(d=pl.col("sign").sum()).filter(pl.col("d") != 0)
    scores = differences.group_by(kind).agg(
        z=pl.col("d").sum() / (pl.col("d") ** 2).sum().sqrt(), blocks=pl.len()
    )
    return scores.filter(pl.col("blocks") >= 30)["z"].abs()


def test_the_draws_cannot_be_told_from_the_truth(drawn, calibrated):
    ((chained,),) = query(
        drawn, "select sum(households) filter (method = 'chain') / sum(households) from blocks"
    )
    assert chained > 0.5
    assert z_scores(drawn, 1, calibrated.invented.persons, "multiracial").max() < 3
    profiles = z_scores(drawn, 1, calibrated.invented.persons, "profile")
    assert len(profiles) > 30 and profiles.max() < 4.5


def test_wrong_weights_would_be_told(synthesize, calibrated, tmp_path):
    synthesize(calibrated.sf1, calibrated.pums, warehouse=tmp_path / "w.duckdb", multiracial_boost=1.5)
    assert z_scores(tmp_path / "w.duckdb", 1, calibrated.invented.persons, "multiracial").max() > 3


def test_two_replicates_are_no_more_alike_than_two_seeds(drawn):
    ((excess, variance, apart),) = query(
        drawn,
        """
        with tallies as (
            select geoid, type_id,
                count_if(run_id = 1 and replicate = 1) as first,
                count_if(run_id = 1 and replicate = 2) as next_replicate,
                count_if(run_id = 2) as other_seed
            from all_runs.households semi join (from blocks where method = 'chain') using (geoid) group by all
        ), distances as (
            select sum(abs(first - other_seed)) as seeds, seeds - sum(abs(first - next_replicate)) as excess
            from tallies group by geoid
        )
        select sum(excess), sum(excess * excess), avg(seeds) from distances
        """,
    )
    assert apart > 5
    assert abs(excess) / math.sqrt(variance) < 3


def test_the_default_effort_passes_the_mixing_check(drawn):
    checks = query(drawn, "select passed, detail from quality_checks where stage = 'mixing'")
    assert len(checks) == 4
    assert all(passed and "on 120 blocks" in detail for passed, detail in checks)


def test_a_starved_run_is_warned_and_still_published(synthesize, calibrated, tmp_path, capfd):
    synthesize(calibrated.sf1, calibrated.pums, warehouse=tmp_path / "w.duckdb", effort=0.02)
    failed = query(tmp_path / "w.duckdb", "select name, severity from quality_checks where not passed")
    assert ("chains_forget_their_start", "warning") in failed
    assert query(tmp_path / "w.duckdb", "select status from runs") == [("published",)]
    assert "--effort" in capfd.readouterr().err


def test_a_starved_run_of_a_few_blocks_is_warned_too(synthesize, tmp_path):
    hamlet = write_town(tmp_path, seed=2, blocks=30)
    synthesize(hamlet.sf1, hamlet.pums, warehouse=tmp_path / "w.duckdb", effort=0.001)
    ((chained,),) = query(tmp_path / "w.duckdb", "select count_if(method = 'chain') from blocks")
    assert 0 < chained < 12
    failed = query(tmp_path / "w.duckdb", "select name from quality_checks where not passed")
    assert ("chains_forget_their_start",) in failed


def test_short_chains_from_a_biased_start_disagree_with_longer_ones(
    synthesize, calibrated, tmp_path, monkeypatch
):
    def flattened_when_short(type_index, *rest, effort, **more):
        if effort == 0.01:
            type_index = copy.copy(type_index)
            type_index.types = type_index.types._replace(weights=np.sqrt(type_index.types.weights))
        return solver.draw_blocks(type_index, *rest, effort=effort, **more)

    monkeypatch.setattr(mixing, "draw_blocks", flattened_when_short)
    synthesize(calibrated.sf1, calibrated.pums, warehouse=tmp_path / "w.duckdb", effort=0.01)
    failed = query(tmp_path / "w.duckdb", "select name from quality_checks where not passed")
    assert ("longer_chains_agree",) in failed
