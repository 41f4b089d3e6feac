"""Prefect's undocumented parts are used in one file, which can be checked at each of its releases."""

import ast

import pytest

from blocksynth.flows.server.internals import flow_run_reporting_state
from support import ROOT

DOCUMENTED_MODULES = {
    "prefect",
    "prefect.artifacts",
    "prefect.cache_policies",
    "prefect.client.schemas.objects",
    "prefect.runtime",
    "prefect.schedules",
    "prefect.settings",
    "prefect.task_runners",
    "prefect.utilities.annotations",
}
RUN = "01234567-89ab-cdef-0123-456789abcdef"


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module or ""
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_other_files_import_only_documented_modules_of_prefect():
    paths = [path for package in ROOT.glob("*/__init__.py") for path in package.parent.rglob("*.py")]
    undocumented = {
        (path.relative_to(ROOT).as_posix(), module)
        for path in paths
        if path.name != "internals.py"
        for module in imported_modules(path)
        if module.split(".")[0] == "prefect" and module not in DOCUMENTED_MODULES
    }
    assert undocumented == set()


@pytest.mark.parametrize(
    ("path", "agent", "expected"),
    [
        (f"/api/flow_runs/{RUN}/set_state", b"prefect/3.9.8", RUN),
        (f"/api/flow_runs/{RUN}/set_state", b"Mozilla/5.0", None),
        (f"/api/task_runs/{RUN}/set_state", b"prefect/3.9.8", None),
    ],
)
def test_only_a_flow_runs_own_report_counts(path, agent, expected):
    assert flow_run_reporting_state({"path": path, "headers": [(b"user-agent", agent)]}) == expected
