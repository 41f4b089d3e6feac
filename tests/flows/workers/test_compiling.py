"""The first run ever, which compiles the sampler in a second process."""

import pytest
from processes import Background

from blocksynth.flows.workers import compiling
from blocksynth.sampler.auto import solver
from blocksynth.sampler.calibration import calibrate
from support import cli_command, drawn_rows


def compilers(command):
    return [process for process in command.family() if process.pid != command.process.pid]


@pytest.fixture
def no_kernels(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))


def test_what_is_compiled_ahead_is_what_a_run_uses(published):
    compiling.prepare_kernels()
    compiling.load_calibration_kernels()
    assert len(solver._solve_blocks.signatures) == len(calibrate._calibrate_draws.signatures) == 1


@pytest.mark.long
def test_a_first_run_says_that_it_compiles_and_draws_the_same(published, town, no_kernels, tmp_path):
    warehouse = tmp_path / "first.duckdb"
    with Background(*cli_command("run", *town.arguments, "--warehouse", warehouse)) as run:
        run.until(lambda: compilers(run))
        assert "Loading" not in run.output
        assert run.finish() == 0
        assert run.output.count("Compiling the sampler") == 1
    assert drawn_rows(warehouse) == drawn_rows(published, "replicate = 1")


@pytest.mark.long
def test_check_says_so_too_and_the_compiler_ends_with_it(town, no_kernels, tmp_path):
    with Background(*cli_command("check", *town.arguments)) as check:
        check.until_it_says("Compiling the sampler")
        assert compilers(check)
        check.process.kill()
        check.finish()
    assert not list(tmp_path.glob("kernels/*/*/*_solve_blocks*"))
