import shutil

import pytest

from blocksynth.cli import main
from support import query


@pytest.mark.long
def test_diagnose_stores_its_study_and_draws_the_plots(published, tmp_path, capfd):
    warehouse = shutil.copy(published, tmp_path / "w.duckdb")
    arguments = ["diagnose", "--warehouse", str(warehouse), "--budget", "0.3"]
    assert main([*arguments, "--blocks", "1"]) == 0
    assert main([*arguments, "--blocks", "10", "--plots", str(tmp_path / "plots")]) == 0
    assert "20 blocks studied" in capfd.readouterr().out
    studied = query(
        warehouse,
        "select count(*), bool_and(study.households = blocks.households and blocks.status = 'exact')"
        " from mixing_blocks as study join blocks using (run_id, geoid)",
    )
    assert studied == [(20, True)]
    chains = query(
        warehouse, "select distinct chain from mixing_chains where lambda_2 between 0 and 1 order by 1"
    )
    assert chains == [("auto",), ("reduced",), ("simple",)]
    assert len(list((tmp_path / "plots").glob("*.png"))) == 8


def test_diagnose_names_a_run_that_is_not_there(published, capsys):
    assert main(["diagnose", "--warehouse", str(published), "--run", "9"]) == 1
    assert "no published run 9" in capsys.readouterr().err
