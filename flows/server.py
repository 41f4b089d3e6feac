"""The Prefect server behind a command: the user's own if one is configured, else one of ours on 127.0.0.1.

Nothing here imports Prefect, which reads its settings only once.
"""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

from blocksynth._folders import data_folder
from blocksynth.errors import BlocksynthError

_START_SECONDS = 240


def configured_api_url() -> str | None:
    """The server named in the environment, a Prefect profile or a settings file of this folder."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    if not any(map(_may_name_server, (profiles, Path(".env"), Path("prefect.toml"), Path("pyproject.toml")))):
        return None
    ask = "from prefect.settings import get_current_settings as s; print(s().api.url or '')"
    return subprocess.run([sys.executable, "-c", ask], capture_output=True, text=True).stdout.strip() or None


def _may_name_server(path: Path) -> bool:
    try:
        text = path.read_text(errors="replace").lower()
    except OSError:
        return False
    return "prefect_api_url" in text or "[tool.prefect" in text or path.name == "prefect.toml"


class Server:
    """Where flows report to. `process` is None for the user's own server."""

    def __init__(
        self, url: str, process: subprocess.Popen[bytes] | None = None, log: Path | None = None
    ) -> None:
        self.url, self.process, self._log = url, process, log

    def wait_until_ready(self) -> None:
        if self.process is None:
            _require_reachable(self.url)
            return
        address, deadline = self.url.split("/")[2], time.monotonic() + _START_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            connection = HTTPConnection(address, timeout=1)
            with suppress(OSError):
                connection.request("GET", "/api/health")
                if connection.getresponse().status == 200:
                    return
            connection.close()
            time.sleep(0.05)
        raise BlocksynthError(f"Prefect's server did not start. Its log is {self._log}.")


def _require_reachable(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise BlocksynthError(
                f"The Prefect server at {url} does not answer ({error}). Start it, or unset PREFECT_API_URL"
                " (in the environment or your Prefect profile) to let blocksynth run its own."
            )


@contextmanager
def prefect_server(*, ui: bool = False, port: int = 0) -> Iterator[Server]:
    """Point Prefect at a server. Ours starts in the background, so that the caller can import meanwhile."""
    if url := configured_api_url():
        yield Server(url)
        return
    home = Path(os.environ.get("PREFECT_HOME") or data_folder() / "prefect").expanduser()
    try:
        home.mkdir(parents=True, exist_ok=True)
        # The socket is bound here and inherited, so that no other program can take the port in between.
        with socket.create_server(("127.0.0.1", port)) as listener, (home / "server.log").open("ab") as log:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
            _point_prefect_at(url, home)
            command = [
                sys.executable,
                "-m",
                "blocksynth.flows.server_process",
                str(listener.fileno()),
                str(int(ui)),
            ]
            # In a session of its own, Ctrl-C spares it, and it can still record that the run was stopped.
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[listener.fileno()],
                start_new_session=True,
            )
    except OSError as error:
        raise BlocksynthError(
            f"Could not start Prefect's server in {home}: {error}\nFree the port, or set BLOCKSYNTH_HOME to a writable folder."
        ) from error
    try:
        yield Server(url, process, home / "server.log")
    finally:
        _stop(process)


def _point_prefect_at(url: str, home: Path) -> None:
    bypass = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
    os.environ.update(
        PREFECT_API_URL=url,
        PREFECT_HOME=str(home),
        PREFECT_SERVER_API_HOST="127.0.0.1",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
        no_proxy=bypass,
        NO_PROXY=bypass,
    )


def _stop(process: subprocess.Popen[bytes]) -> None:
    if "prefect.events.worker" in sys.modules and process.poll() is None:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        EventsWorker.drain_all(timeout=10)
        APILogWorker.drain_all(timeout=10)
    try:
        process.communicate(timeout=20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
