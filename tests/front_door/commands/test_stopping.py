import subprocess
import sys

# Whether a thread of DuckDB's own holds the query is a matter of chance, so it is tried many times.
INTERRUPTED_OFTEN = """
import os, signal, threading
from blocksynth.commands.stopping import prompt_interrupts
from blocksynth.warehouse.interrupts import interruptible
from blocksynth.warehouse.statements import connect

for _ in range(15):
    try:
        with connect(threads=2) as db, interruptible(db), prompt_interrupts():
            threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
            db.execute("select max(hash(i)) from range(1e15::bigint) as t(i)").fetchall()
    except KeyboardInterrupt:
        print("stopped")
"""


def test_ctrl_c_stops_a_long_query_with_no_forced_exit():
    said = subprocess.check_output([sys.executable, "-c", INTERRUPTED_OFTEN], text=True, timeout=120)
    assert said.split() == ["stopped"] * 15
