import pytest

from blocksynth.cli import main
from support import query


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        ("--seed -1", "--seed"),
        ("--replicates 0", "--replicates"),
        ("--effort nan", "--effort"),
        ("--workers 0", "--workers"),
        ("--county Kent", "three digits"),
        ("--state Atlantis", "Atlantis"),
        ("--match P99", "P18-P36"),
        ("--reweight 0", "--reweight"),
        ("--reweight 9e-13", "from 1e-12 to 1e12"),
        ("--reweight 1.1e12", "from 1e-12 to 1e12"),
        ("--reweight nan", "--reweight"),
        ("--reweight inf", "--reweight"),
        ("--multiracial-boost 0", "--multiracial-boost"),
        ("--k 3", "--method paper"),
        ("--method paper --k 5", "2, 3 or 4"),
        ("--method paper --effort 2", "--steps"),
        ("--warehouse .", "folder"),
    ],
)
def test_a_wrong_call_exits_2_with_the_cure(town, capsys, arguments, cure):
    assert main(["run", *map(str, town.arguments), *arguments.split()]) == 2
    assert cure in capsys.readouterr().err


def test_a_run_needs_inputs(capsys):
    assert main(["run"]) == 2
    assert "--tables and --pums" in capsys.readouterr().err


def test_a_missing_file_exits_1_and_makes_no_warehouse(town, tmp_path, capsys):
    missing = tmp_path / "nothing.csv"
    assert (
        main(["run", "--sf1", str(missing), "--pums", str(town.pums), "--warehouse", str(tmp_path / "w")])
        == 1
    )
    assert str(missing) in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("smoothing", [1e-12, 1e12])
@pytest.mark.long
def test_reweighting_works_at_its_bounds(smoothing, prefect_api, town, tmp_path):
    warehouse = tmp_path / "w.duckdb"
    arguments = [*town.arguments, "--county", "001", "--reweight", smoothing, "--warehouse", warehouse]
    assert main(["run", *map(str, arguments)]) == 0
    ((least, total, moved),) = query(
        warehouse,
        "select min(reweighted_probability), sum(reweighted_probability),"
        " max(abs(reweighted_probability / probability - 1)) from reweighted_distribution",
    )
    assert least > 0 and total == pytest.approx(1)
    assert moved < 1e-9 if smoothing > 1 else moved > 0.5
