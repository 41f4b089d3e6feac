import os
import signal
import subprocess
import sys
import threading

import pytest

from blocksynth.cli import main
from blocksynth.commands import stopping, waiting
from blocksynth.warehouse.published import layout

# Whether a thread of DuckDB's own holds the query is a matter of chance, so it is tried many times.
INTERRUPTED_OFTEN = """
import os, signal, threading
from blocksynth.commands.stopping import prompt_interrupts
from blocksynth.warehouse.statements import connect

for _ in range(15):
    try:
        with connect(threads=2) as db, prompt_interrupts():
            threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
            db.execute("select max(hash(i)) from range(1e15::bigint) as t(i)").fetchall()
    except KeyboardInterrupt:
        print("stopped")
"""


def test_ctrl_c_stops_a_long_query_with_no_forced_exit():
    said = subprocess.check_output([sys.executable, "-c", INTERRUPTED_OFTEN], text=True, timeout=120)
    assert said.split() == ["stopped"] * 15


ENDLESS = "select max(hash(i)) as most from range(1e15::bigint) as t(i)"


@pytest.mark.parametrize("command", ["sql", "export", "drop"])
def test_ctrl_c_stops_the_query_of_any_command(command, published, tmp_path, monkeypatch, capsys):
    warehouse = tmp_path / "w.duckdb"
    warehouse.write_bytes(published.read_bytes())
    arguments = {"sql": [ENDLESS], "export": [ENDLESS, "--to", str(tmp_path / "out.csv")], "drop": ["1"]}
    monkeypatch.setattr(layout, "finish_file", lambda db: db.execute(ENDLESS).fetchall())
    forced = []
    monkeypatch.setattr(stopping, "_exit_now", lambda: forced.append(True))
    threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
    assert main([command, *arguments[command], "--warehouse", str(warehouse)]) == 130
    assert "blocksynth: stopped" in capsys.readouterr().err and not forced
    assert {path.name for path in tmp_path.iterdir()} <= {"w.duckdb", ".w.duckdb.lock"}
    assert warehouse.read_bytes() == published.read_bytes()


def test_only_a_slow_command_says_what_it_is_doing(published, tmp_path, monkeypatch, capsys):
    export = [
        "export",
        "persons",
        "--to",
        str(tmp_path / "p.csv"),
        "--overwrite",
        "--warehouse",
        str(published),
    ]
    for patience, is_said in ((600, False), (0, True)):
        monkeypatch.setattr(waiting, "_PATIENCE_SECONDS", patience)
        assert main(export) == 0
        assert ("writing" in capsys.readouterr().err) == is_said
