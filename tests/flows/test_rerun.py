"""Running again: what is skipped, what is reused and what must not be."""

import shutil

import pytest
from processes import other_client

from blocksynth import BlocksynthError
from blocksynth.flows import jobs
from blocksynth.warehouse import digests
from blocksynth.warehouse.options import checked_options
from blocksynth.warehouse.sources import run_files
from blocksynth.warehouse.sources.run_files import gather_files
from support import drawn_rows, query, write_town


@pytest.fixture
def warehouse(published, tmp_path):
    return shutil.copy(published, tmp_path / "rerun.duckdb")


@pytest.fixture
def sampled(monkeypatch):
    """Grows by one for each batch that is drawn."""
    batches, draw = [], jobs.solve_batch
    monkeypatch.setattr(jobs, "solve_batch", lambda *given: batches.append(given[2]) or draw(*given))
    return batches


def test_the_run_now_shown_is_not_repeated(synthesize, town, warehouse, published, sampled, tmp_path, capfd):
    renamed = shutil.copy(town.sf1, tmp_path / "renamed.csv")
    assert synthesize(renamed, town.pums, warehouse=warehouse, replicates=3, workers=1, batch_size=9) == [1]
    assert "nothing is added" in capfd.readouterr().err
    assert not sampled
    assert warehouse.read_bytes() == published.read_bytes()


@pytest.mark.parametrize(
    "file", ["sampler/auto/chain.py", "sql/draw/weights.sql", "sql/catalogue/cells.csv", "flows/drawing.py"]
)
def test_a_change_to_the_code_that_decides_rows_changes_the_fingerprint(town, tmp_path, monkeypatch, file):
    inputs, files = gather_files(None, [], [town.sf1], [town.pums]), digests.deciding_files()
    before = inputs.fingerprint(checked_options())
    edited = tmp_path / "edited"
    edited.write_text(files[file].read_text(encoding="utf-8") + " ", encoding="utf-8")
    monkeypatch.setattr(run_files, "code_digest", digests.code_digest.__wrapped__)
    assert inputs.fingerprint(checked_options()) == before
    monkeypatch.setattr(digests, "deciding_files", lambda: files | {file: edited})
    assert inputs.fingerprint(checked_options()) != before


def test_new_code_repeats_the_run(synthesize, town, warehouse, monkeypatch):
    monkeypatch.setattr(run_files, "code_digest", lambda: "another")
    assert synthesize(town.sf1, town.pums, warehouse=warehouse, replicates=3) == [2]


def test_force_repeats_it(synthesize, town, warehouse, published):
    assert synthesize(town.sf1, town.pums, warehouse=warehouse, replicates=3, force=True) == [2]
    assert drawn_rows(warehouse) == drawn_rows(published)


@pytest.mark.long
def test_a_run_that_is_partly_hidden_is_repeated(synthesize, town, warehouse, published):
    assert synthesize(town.sf1, town.pums, warehouse=warehouse, county="003", seed=1) == [2]
    assert synthesize(town.sf1, town.pums, warehouse=warehouse, replicates=3) == [3]
    assert drawn_rows(warehouse) == drawn_rows(published)


def test_a_warehouse_among_the_inputs_is_no_input(synthesize, town, tmp_path):
    shutil.copy(town.sf1, tmp_path)
    for _ in range(2):
        assert synthesize(tmp_path, town.pums, warehouse=tmp_path / "inside.duckdb", county="001") == [1]


@pytest.mark.long
def test_work_outlasts_a_writer_and_serves_only_the_same_run(
    synthesize, town, warehouse, sampled, tmp_path, capfd
):
    sf1, pums = shutil.copy(town.sf1, tmp_path), shutil.copy(town.pums, tmp_path)
    same = {"warehouse": warehouse, "county": "001", "wait": 0.3}
    with other_client(warehouse, "write") as writer, pytest.raises(BlocksynthError) as refusal:
        synthesize(sf1, pums, **same)
    assert f"PID {writer.pid}" in str(refusal.value) and "sampling is kept" in str(refusal.value)
    assert "Waiting up to 0.3 seconds" in capfd.readouterr().err

    synthesize(sf1, pums, seed=1, **same)
    changed = write_town(tmp_path / "changed", seed=2, blocks=40)
    shutil.copy(changed.pums, pums)
    synthesize(sf1, pums, **same)
    assert "Resumed" not in capfd.readouterr().err

    shutil.copy(town.pums, pums)
    sampled.clear()
    assert synthesize(sf1, pums, **same) == [4]
    assert "Resumed" in capfd.readouterr().err and not sampled


@pytest.mark.long
def test_a_writer_at_the_start_does_not_cause_a_second_copy(synthesize, town, warehouse, monkeypatch):
    draw = jobs.solve_batch
    with other_client(warehouse, "write") as writer:
        monkeypatch.setattr(jobs, "solve_batch", lambda *given: writer.stdin.close() or draw(*given))
        assert synthesize(town.sf1, town.pums, warehouse=warehouse, replicates=3, wait=600) == [1]
    assert query(warehouse, "select count(*) from runs") == [(1,)]
