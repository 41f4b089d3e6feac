import json
import os
import subprocess

import pytest

from blocksynth.cli import main
from support import cli_command


@pytest.fixture
def sql(published, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(query, *options):
        return main(["sql", query, "--warehouse", str(published), *options]), *capsys.readouterr()

    return run


def test_codes_stay_text_in_every_format(sql):
    query = "select distinct county from blocks order by county desc;"
    assert sql(query) == (0, "county\n------\n003\n001\n", "")
    assert sql(query, "--format", "csv") == (0, "county\n003\n001\n", "")
    assert json.loads(sql(query, "--format", "json")[1]) == [{"county": "003"}, {"county": "001"}]


@pytest.mark.parametrize(
    ("query", "word"),
    [
        ("runs", "published"),
        ("show tables", "households"),
        ("describe persons", "relationship"),
        ("summarize tvd", "adjusted"),
        ("pivot blocks on status using count(*) group by county", "extended"),
    ],
)
def test_duckdbs_other_kinds_of_query(sql, query, word):
    code, out, _ = sql(query)
    assert code == 0
    assert word in out


@pytest.mark.parametrize(
    ("query", "code", "message"),
    [
        ("", 2, "one query"),
        ("selec 1", 2, "syntax error"),
        ("select * from nowhere", 2, "nowhere"),
        ("select county_name::integer from blocks", 1, "Could not convert"),
        ("delete from run_store.units", 2, "read-only"),
        ("copy runs to 'runs.csv'", 2, "blocksynth export"),
        ("select 1; attach 'other.duckdb'", 2, "one query"),
    ],
)
@pytest.mark.parametrize("style", ["table", "csv", "json"])
def test_an_error_is_a_message(sql, tmp_path, query, code, message, style):
    found, _, err = sql(query, "--format", style)
    assert found == code
    assert message in err
    assert list(tmp_path.iterdir()) == []


def test_text_that_the_terminal_cannot_show_is_escaped(published):
    command = cli_command("sql", "select chr(241) as name", "--format", "csv", "--warehouse", published)
    said = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert said.split() == [b"name", rb"\xf1"]


@pytest.mark.parametrize(("style", "first"), [("csv", b"range\n"), ("json", b"[\n")])
def test_an_endless_result_streams_until_its_reader_leaves(published, style, first):
    command = cli_command(
        "sql", "from range(10_000_000_000_000)", "--format", style, "--warehouse", published
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == first
            process.stdout.close()
            assert (process.wait(timeout=120), process.stderr.read()) == (0, b"")
        finally:
            process.kill()
