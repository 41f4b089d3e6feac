import re

import polars as pl
import pytest
import yaml
from prefect.flows import load_flow_from_entrypoint

from blocksynth import BlocksynthError, flows
from support import ROOT, query, write_town

pytestmark = pytest.mark.usefixtures("prefect_api")


def test_the_flow_takes_the_commands_options(published, tmp_path):
    path = flows.export(
        "persons", tmp_path / "p.parquet", county="003", replicate=[2, 3], warehouse=published
    )
    assert set(pl.read_parquet(path)["county", "replicate"].rows()) == {("003", 2), ("003", 3)}


def test_the_manuals_deployment_exports_after_synthesis(tmp_path, monkeypatch):
    snippet = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/exports.md").read_text(), re.DOTALL)[1]
    (deployment,) = yaml.safe_load(snippet)["deployments"]
    parameters = deployment["parameters"]
    town = write_town(tmp_path / "town", blocks=20, rare_blocks=0, pums_households=500)
    parameters["synthesis"] |= {"sf1": str(town.sf1), "pums": str(town.pums)}
    monkeypatch.chdir(tmp_path)
    households, persons = load_flow_from_entrypoint(deployment["entrypoint"])(**parameters)
    assert [(len(pl.read_parquet(households)),)] == query(
        parameters["warehouse"], "select count(*) from households"
    )
    assert len(pl.read_csv(persons)) == len(town.invented.persons)


@pytest.mark.parametrize(
    ("export", "message"),
    [
        ({"to": "p.xlsx"}, "must end in"),
        ({"to": "taken.csv"}, "exists"),
        ({"file": "p.csv"}, "Each export takes"),
    ],
)
def test_a_wrong_export_is_refused_before_sampling(town, tmp_path, monkeypatch, export, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.csv").touch()
    with pytest.raises(BlocksynthError, match=message):
        flows.synthesize_and_export({"sf1": town.sf1, "pums": town.pums}, [{"table": "persons", **export}])
    assert [path.name for path in tmp_path.iterdir()] == ["taken.csv"]


def test_nothing_is_exported_after_a_failed_synthesis(town, published, tmp_path):
    with pytest.raises(BlocksynthError, match=r"missing\.csv"):
        flows.synthesize_and_export(
            {"sf1": tmp_path / "missing.csv", "pums": town.pums},
            [{"table": "runs", "to": tmp_path / "runs.csv"}],
            published,
        )
    assert list(tmp_path.iterdir()) == []
