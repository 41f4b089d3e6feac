"""Every public view and cookbook query, in the real DuckDB clients that `make test` installs."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from released_formats import FOLDER, unpack

import blocksynth
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.published.file import changing
from blocksynth.warehouse.published.runs import drop_run
from support import ROOT

VERSIONS = re.search(r"^OLD_CLIENTS := (.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1].split()
QUERIES = [
    *(f"select * from {schema}.{name}" for schema, names in layout.PUBLISHED.items() for name in names),
    *re.findall(r"```sql\n(.*?)```", (ROOT / "docs/cookbook.md").read_text(encoding="utf-8"), re.DOTALL),
]

CLIENT = """
import duckdb, json, sys

def plain(value):
    if isinstance(value, dict) and set(value) == {"key", "value"}:  # a map, as 1.0 gives it to Python
        value = dict(zip(value["key"], value["value"]))
    # The last digits of a sum depend on the order in which DuckDB adds it up.
    return round(value, 7) + 0.0 if isinstance(value, float) else value

def answer(db, query):
    try:
        result = db.execute(query)
        rows = sorted(repr([plain(value) for value in row]) for row in result.fetchall())
        return [[column[0] for column in result.description], *rows]
    except duckdb.Error as error:
        sys.exit(f"{query}: {error}")

answers, queries = {}, json.load(sys.stdin)
for path in sys.argv[1:]:
    with duckdb.connect(path, read_only=True) as db:
        answers.update({f"{path}: {query}": answer(db, query) for query in queries})
json.dump([duckdb.__version__, answers], sys.stdout)
"""


def ask(warehouses, **environment):
    command = [sys.executable, "-c", CLIENT, *warehouses]
    done = subprocess.run(
        command, input=json.dumps(QUERIES), capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def warehouses(synthesize, town, published, tmp_path_factory):
    """A new file, an empty one, one with a failed run after a drop, and each released format, migrated."""
    folder = tmp_path_factory.mktemp("clients")
    released = [unpack(path.stem.removeprefix("v"), folder) for path in FOLDER.glob("v*.json")]
    for path in (*released, folder / "empty.duckdb"):
        with changing(path):
            pass
    failed = shutil.copy(published, folder / "failed.duckdb")
    with pytest.raises(blocksynth.GateFailed):
        synthesize(town.sf1, town.pums, warehouse=failed, county="999")
    drop_run(failed, 1, 0, print)
    return [published, folder / "empty.duckdb", failed, *released]


@pytest.fixture(scope="module")
def todays(warehouses):
    return ask(warehouses)[1]


@pytest.mark.parametrize("version", VERSIONS)
def test_an_old_client_gets_the_same_values(version, request):
    client = Path(sys.prefix) / "old-clients" / version
    if not (client / "duckdb").is_dir():
        # DuckDB 1.0 has no wheel for later Pythons.
        stop = pytest.fail if os.environ.get("CI") and sys.version_info < (3, 13) else pytest.skip
        stop(f"needs DuckDB {version}, which `make test` installs")
    found, answers = ask(request.getfixturevalue("warehouses"), PYTHONPATH=str(client))
    assert found == version
    for query, rows in request.getfixturevalue("todays").items():
        assert answers[query] == rows, query
