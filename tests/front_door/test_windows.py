"""What should work on Windows, with what Windows lacks taken away. This is no trial on Windows itself."""

import subprocess
import sys

import pytest
from released_formats import unpack

from blocksynth import BlocksynthError
from blocksynth.cli import main
from blocksynth.flows.server.launch import start_server

WITHOUT_POSIX = """
import os, signal, sys
import duckdb, filelock, matplotlib.figure, numba, pandas, platformdirs, polars, pyarrow.parquet

for name in ("fcntl", "resource", "termios", "pwd", "grp"):
    sys.modules[name] = None
for name in ("fork", "setpgid", "killpg", "sched_getaffinity", "O_ACCMODE"):
    delattr(os, name)
for name in ("SIGKILL", "SIGPIPE", "SIGTTOU", "SIGHUP"):
    delattr(signal, name)

import blocksynth.sampler
from blocksynth.cli import main

assert blocksynth.sampler.sample([[1, 1], [2, 1]], [3, 2], [1, 1]).tolist() == [[1, 1]]
sys.platform = "win32"
assert blocksynth.read("runs", "v1.duckdb").height == 2
for command in (["sql", "tvd"], ["runs"], ["export", "persons", "--to", "p.parquet"], ["report"]):
    assert main([*command, "--warehouse", "v1.duckdb"]) == 0
"""


@pytest.mark.long
def test_sampling_and_reading_need_nothing_from_posix(tmp_path):
    before = unpack(1, tmp_path).read_bytes()
    subprocess.run([sys.executable, "-c", WITHOUT_POSIX], cwd=tmp_path, check=True)
    assert {path.name for path in tmp_path.iterdir()} == {"v1.duckdb", "p.parquet", "report.html"}
    assert (tmp_path / "v1.duckdb").read_bytes() == before


@pytest.mark.parametrize("command", ["demo", "run", "check", "diagnose", "ui", "drop 1", "serve --cron x"])
def test_the_other_commands_point_to_wsl_in_one_line(command, monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "win32")
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "WSL" in line


def test_a_flow_that_needs_a_server_points_to_wsl(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(BlocksynthError, match="WSL"):
        start_server()
