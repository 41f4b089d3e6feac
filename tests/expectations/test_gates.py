"""Plant a fault before each check, and see it stop the run."""

import math

import pytest

from blocksynth import GateFailed
from blocksynth.expectations import suites
from blocksynth.expectations.gate import judge
from blocksynth.expectations.observations import Observation
from handmade import geoid, handmade, with_cells
from support import cli, cli_here, plant_fault, query

PUMS = ["W40", "B50", "W41 W42", "B43 B44", "W30 B31", "@W70"]
BLOCKS = [["W40"], ["W41 W42", "B43 B44"], ["B50", "@W70"]]
SECOND, THIRD = geoid(1), geoid(2)

# The step after which the fault is planted, the fault, and what the message must name.
FAULTS = {
    "inputs/block_keys_unique": (
        "load.read_files",
        f"insert into load.counts from load.counts where geoid = '{SECOND}'",
        SECOND,
    ),
    "inputs/counts_non_negative": (
        "load.read_files",
        f"update load.counts set P5_5 = -1 where geoid = '{SECOND}'",
        SECOND,
    ),
    "inputs/tables_agree": (
        "load.read_files",
        f"update load.counts set P5_3 = 9 where geoid = '{SECOND}'",
        SECOND,
    ),
    "inputs/one_state": ("load.read_files", "update load.pums_state set state = '32'", SECOND),
    "inputs/pums_units_whole": (
        "load.read_files",
        "update load.pums_persons set relationship = 'child' where age = 41",
        "unit",
    ),
    "inputs/pums_has_households": (
        "load.read_files",
        "delete from load.pums_persons where not in_group_quarters",
        "no household",
    ),
    "encoding/every_person_encoded": (
        "reconcile.reconcile",
        "delete from encode.types where size = 2 and white = 1",
        "weigh",
    ),
    "encoding/type_keys_unique": (
        "reconcile.reconcile",
        "update encode.types set type_id = 7 where size = 2",
        "type 7",
    ),
    "encoding/types_add_up": (
        "reconcile.reconcile",
        "update encode.types set amounts = [a + 1 for a in amounts]",
        "type",
    ),
    "encoding/targets_add_up": (
        "reconcile.reconcile",
        "delete from reconcile.targets where block_id = 2",
        SECOND,
    ),
    "solutions/every_block_solved": (
        "draw.finish",
        "delete from draw.outcomes where block_id = 2 and replicate = 2",
        SECOND,
    ),
    "solutions/blocks_can_be_filled": (
        "draw.finish",
        "update draw.outcomes set status = 'impossible' where block_id = 2",
        SECOND,
    ),
    "solutions/counts_match": (
        "draw.finish",
        "update draw.units set block_id = 3 where block_id = 1 and replicate = 2",
        THIRD,
    ),
    "solutions/outsiders_only_where_extended": (
        "draw.finish",
        "update draw.outcomes set status = 'extended' where block_id = 2",
        SECOND,
    ),
    "published/every_block_listed": (
        "assemble.assemble",
        "delete from assemble.blocks where block_id = 2",
        SECOND,
    ),
    "published/persons_match_blocks": (
        "assemble.assemble",
        "update assemble.units set people_before = 0 where replicate = 2",
        SECOND,
    ),
    "published/households_match_blocks": (
        "assemble.assemble",
        "update assemble.units set unit_number = 1",
        SECOND,
    ),
    "published/households_match_persons": (
        "assemble.assemble",
        "update assemble.donor_persons set age = 5 where age = 50",
        THIRD,
    ),
    "published/changes_keep_kinds": (
        "assemble.assemble",
        "insert into assemble.variants by name select 1 as replicate, 2 as block_id, min(donor_id) filter"
        " (age = 40) as donor_id, min(donor_id) filter (age = 50) as variant_id from assemble.donor_persons",
        SECOND,
    ),
    "published/exact_tables_match": (
        "assemble.assemble",
        "insert into assemble.table_misses select 0, 2, cell, 2, 1, 0"
        " from assemble.table_cells where name = 'P5_3'",
        f"{SECOND}: replicate 2: P5_3 is off by -1",
    ),
    "published/fitted_counts_match": (
        "assemble.assemble",
        "update assemble.units set gq_type = 'college' where gq_type = 'nursing' and replicate = 2",
        THIRD,
    ),
}


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    return handmade(tmp_path_factory.mktemp("village"), PUMS, BLOCKS)


def assert_only_its_record(warehouse, check):
    assert query(warehouse, "select status from runs") == [("failed",)]
    assert (check,) in query(warehouse, "select stage || '/' || name from quality_checks where not passed")
    for relation in ("blocks", "households", "persons", "tvd"):
        assert query(warehouse, f"select count(*) from all_runs.{relation}") == [(0,)]


def test_every_check_that_can_stop_a_run_has_a_planted_fault():
    assert set(FAULTS) == {
        f"{stage}/{check.name}"
        for stage, suite in suites._SUITES.items()
        for check in suite
        if check.severity == "error"
    }


@pytest.mark.parametrize("check", FAULTS)
def test_a_planted_fault_stops_the_run(synthesize, village, tmp_path, monkeypatch, check):
    step, fault, named = FAULTS[check]
    plant_fault(monkeypatch, step, fault)
    with pytest.raises(GateFailed) as failure:
        synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", replicates=2)
    (message,) = [part for part in str(failure.value).split("\n\n") if check in part]
    assert named in message
    assert_only_its_record(tmp_path / "w.duckdb", check)


def test_a_fault_in_the_first_pass_stops_the_run(synthesize, village, tmp_path, monkeypatch):
    plant_fault(monkeypatch, "draw.finish", "update draw.units set block_id = 3 where block_id = 1")
    with pytest.raises(GateFailed, match=THIRD):
        synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", reweight=0.001)
    assert_only_its_record(tmp_path / "w.duckdb", "first_pass_solutions/counts_match")


def test_a_draw_that_misses_the_inferred_number_in_group_quarters_stops_the_run(
    synthesize, village, tmp_path, monkeypatch
):
    """Without tables of households, a resident of group quarters can pass for someone who lives alone."""
    plant_fault(
        monkeypatch,
        "draw.finish",
        "update draw.units set donor_id = (select donor_id from draw.donor_persons"
        " where in_group_quarters and age = 70 and pums_person is not null) where block_id = 1",
    )
    ignored = ["P16", "P18", "P20", "P25", "P28", "P42", "P43"]
    ignored += ["H1", "H3", "H4", "H6", "H7", "H10", "H11", "H13"]
    with pytest.raises(GateFailed, match=f"{geoid(0)}: replicate 1: group_quarters is off by 1"):
        synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", ignore=[*ignored, "P12"])


@pytest.mark.parametrize(("value", "passed"), [(0, True), (1, False), (math.nan, False), (None, False)])
def test_a_missing_observation_is_no_pass(value, passed):
    (result,) = judge("inputs", {suites.READABLE: Observation(value, [])}).results
    assert result.passed == passed


@pytest.fixture(scope="module")
def spoilt(tmp_path_factory):
    """The second block breaks an identity. The last breaks none, yet no households can fill it.

    Its Black family of two and its Hispanic family of two must be one and the same, so the householder
    is Black and Hispanic. Its only Hispanic person is White.
    """
    folder, blocks = tmp_path_factory.mktemp("spoilt"), [*BLOCKS, ["B40h W41"]]
    unfillable, contradictory = (
        with_cells(3, P5_3=0, P5_4=1, P5_11=1, P5_12=0, P11_5=0, P11_6=1),
        with_cells(1, P5_3=9),
    )
    return handmade(folder, PUMS, blocks, lambda counts: unfillable(contradictory(counts)))


def test_contradictory_tables_exit_1_and_name_the_block_and_identity(prefect_api, spoilt, tmp_path):
    done = cli("run", *spoilt.arguments, "--warehouse", tmp_path / "w.duckdb")
    assert (done.returncode, done.stdout) == (1, "")
    assert f"{SECOND}: needs P3_2 = P5_3 + P5_11, but they are 2 and 9" in done.stderr
    assert "--skip-bad-blocks" in done.stderr and "Traceback" not in done.stderr
    assert_only_its_record(tmp_path / "w.duckdb", "inputs/tables_agree")


def test_bad_blocks_are_left_out_and_listed_on_request(synthesize, spoilt, tmp_path):
    warehouse = tmp_path / "w.duckdb"
    synthesize(spoilt.sf1, spoilt.pums, warehouse=warehouse, skip_bad_blocks=True)
    skipped = query(warehouse, "select geoid, skip_reason from blocks where status = 'skipped' order by 1")
    assert [at for at, _ in skipped] == [SECOND, geoid(3)]
    assert "P5_3" in skipped[0][1] and "no households at all" in skipped[1][1]
    assert query(warehouse, "select distinct geoid from persons order by 1") == [(geoid(0),), (THIRD,)]
    warnings = query(
        warehouse, "select name, severity, observed from quality_checks where not passed order by 1"
    )
    assert warnings == [("blocks_can_be_filled", "warning", 1), ("tables_agree", "warning", 1)]


def test_check_reports_both_kinds_of_bad_block_at_once_and_writes_nothing(spoilt, tmp_path):
    done = cli_here("check", *spoilt.arguments, cwd=tmp_path)
    assert done.returncode == 1
    assert f"{SECOND}: needs" in done.stderr and f"{geoid(3)}: no households at all" in done.stderr
    assert "These counts conflict: " in done.stderr and "hispanic_family_2 (P28H_3) = 1" in done.stderr
    assert not list(tmp_path.iterdir())


def test_check_accepts_good_files(village):
    done = cli_here("check", *village.arguments)
    said = [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]
    assert done.returncode == 0
    assert said == ["Loading and checking the inputs", "Looking for a way to fill each of 3 blocks"]
    assert "usable" in done.stdout and "7 people and 4 households" in done.stdout


def test_files_of_two_states_fail_the_first_gate(synthesize, village, tmp_path):
    pums = tmp_path / "nevada.txt"
    lines = village.pums.read_text().splitlines(keepends=True)
    pums.write_text("".join(line[:8] + "32" + line[10:] if line[0] == "H" else line for line in lines))
    with pytest.raises(GateFailed, match="Nevada"):
        synthesize(village.sf1, pums, warehouse=tmp_path / "w.duckdb")
    assert_only_its_record(tmp_path / "w.duckdb", "inputs/files_readable")


def test_a_county_that_is_not_there_is_named(synthesize, village, tmp_path):
    with pytest.raises(GateFailed, match=r"no block is in county 009\. Give --county one of 001"):
        synthesize(village.sf1, village.pums, warehouse=tmp_path / "w.duckdb", county="9")
