"""Real processes for tests to watch and kill, and what Prefect has recorded of them."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

# Long enough to compile every kernel on a busy machine.
DEADLINE = 600


def wait_for(condition, seconds=DEADLINE):
    """The first true value that `condition` gives."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} seconds in vain"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def without_server(**more):
    """An environment in which blocksynth starts its own server, on the history that `prefect_api` shows."""
    return {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"} | more


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Background:
    """A command in a process group of its own, as a shell starts it. It is killed when the block ends."""

    def __init__(self, *command, **options):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "output"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=log, start_new_session=True, **options
            )
        self._seen = {psutil.Process(self.process.pid)}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        print(self.output)
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        self._folder.cleanup()

    @property
    def output(self):
        return self._log.read_text()

    def family(self):
        """The living among the process and every descendant seen so far, orphans included."""
        for process in list(self._seen):
            with suppress(psutil.NoSuchProcess):
                self._seen.update(process.children(recursive=True))
        return list(filter(is_alive, self._seen))

    def until(self, condition):
        def met():
            self.family()
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, self.output
            return value

        return wait_for(met)

    def until_it_says(self, text):
        self.until(lambda: text in self.output)

    def listening(self):
        return {
            connection.laddr
            for process in self.family()
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }

    def signal_group(self, number):
        """As a terminal sends Ctrl-C."""
        os.killpg(self.process.pid, number)

    def finish(self):
        """The exit code, once nothing that it started is left."""
        self.until(lambda: self.process.poll() is not None)
        wait_for(lambda: not self.family(), 120)
        return self.process.returncode


_CLIENT = """
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
for line in sys.stdin:
    print(db.execute(line).fetchall(), flush=True)
db.close()
"""


@contextmanager
def other_client(warehouse, mode):
    """Another program with the warehouse open to "read" or "write". `ask(sql)` gives its rows, as text."""
    command = [sys.executable, "-c", _CLIENT, str(warehouse), mode]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as client:

        def ask(sql):
            print(sql, file=client.stdin, flush=True)
            return client.stdout.readline().strip()

        client.ask = ask
        assert ask("select 1") == "[(1,)]"
        yield client


def post(url, body):
    """Prefect answers 503 while its database is locked, and its own client then asks again."""

    def answered():
        response = httpx.post(url, json=body, timeout=120, trust_env=False)
        return response.status_code != httpx.codes.SERVICE_UNAVAILABLE and response

    return wait_for(answered, 120).raise_for_status().json()


def recorded(api, kind, **filters):
    """Flow runs, task runs, artifacts or deployments, as the server's API gives them."""
    return post(f"{api}/{kind}/filter", filters)


def flow_runs(api, warehouse):
    """Found by the warehouse's name, which a test therefore makes its own."""
    return recorded(api, "flow_runs", flow_runs={"name": {"like_": warehouse.name}}, sort="START_TIME_ASC")


def parts_of(api, kind, flow_run):
    return recorded(api, kind, flow_runs={"id": {"any_": [flow_run["id"]]}})
