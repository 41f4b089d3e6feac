"""The Prefect server behind a command: the user's own if one is configured, else one of ours on 127.0.0.1.

Importing this module does not import Prefect. Prefect reads its settings once, when it is imported, so the
server's address must be in the environment by then.
"""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cached_property
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from blocksynth._folders import data_folder
from blocksynth.errors import BlocksynthError, UsageError, require_posix
from blocksynth.flows.server.internals import LAST_ROUTE, UI_PATH, send_queued
from blocksynth.flows.server.settings import server_environment

_START_SECONDS = 240
_STOP_SECONDS = 40
_USUAL_UI_PORT = 4200


def configured_api_url() -> str | None:
    """The server named in the environment, a Prefect profile or a settings file of this folder."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    if not any(map(_may_name_server, (profiles, Path(".env"), Path("prefect.toml"), Path("pyproject.toml")))):
        return None
    ask = "from prefect.settings import get_current_settings as s; print(s().api.url or '')"
    answer = subprocess.run([sys.executable, "-P", "-c", ask], capture_output=True, text=True)
    return answer.stdout.strip() or None


def _may_name_server(path: Path) -> bool:
    try:
        text = path.read_text(errors="replace").lower()
    except OSError:
        return False
    return "prefect_api_url" in text or "[tool.prefect" in text or path.name == "prefect.toml"


class Server:
    """The server that flows report to. `process` is None if it is the user's own."""

    def __init__(
        self, url: str, process: subprocess.Popen[bytes] | None = None, home: Path | None = None
    ) -> None:
        self.url, self.process, self.home = url, process, home
        if process is not None:
            # The port is already listening, so this request is queued until the server has started. The
            # server then builds its routes to answer it, while the caller is still importing.
            self._first_request = HTTPConnection(url.split("/")[2], timeout=_START_SECONDS)
            with suppress(OSError):
                self._first_request.request("GET", LAST_ROUTE)

    @property
    def ui_url(self) -> str:
        from_api = self.url.removesuffix("/api")
        if self.process is not None:
            return from_api + UI_PATH
        from prefect.settings import get_current_settings

        return get_current_settings().ui_url or from_api

    def wait_until_ready(self) -> None:
        if self.process is None:
            _require_reachable(self.url)
            return
        if not self._has_answered or self.process.poll() is not None:
            raise self.failure("stopped" if self._has_answered else "did not start")

    @cached_property
    def _has_answered(self) -> bool:
        with suppress(OSError, HTTPException), closing(self._first_request):
            return self._first_request.getresponse().status < 500
        return False

    def failure(self, what: str) -> BlocksynthError:
        if self.home is None:
            return BlocksynthError(f"The Prefect server at {self.url} {what}. Check it, then try again.")
        return BlocksynthError(
            f"Prefect's server {what}. Its log is {self.home / 'server.log'}.\n"
            f"Check the free space there. Deleting {self.home / 'prefect.db'} starts a new history of runs,"
            " and leaves warehouses as they are."
        )

    def stop(self) -> None:
        if self.process is None:
            return
        send_queued(timeout=10 if self.process.poll() is None else 0)
        try:
            self.process.communicate(timeout=_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _require_reachable(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise BlocksynthError(
                f"The Prefect server at {url} does not answer ({error}). Start it, or unset PREFECT_API_URL"
                " (in the environment or your Prefect profile) to let blocksynth run its own."
            )


@contextmanager
def prefect_server(*, ui: bool = False, port: int | None = 0, schedules: bool = False) -> Iterator[Server]:
    """Point Prefect at a server. Ours starts in the background, so that the caller can import meanwhile.

    Port 0 means any free port. None means Prefect's usual port, or any free one if that is taken. The server
    starts scheduled runs only if `schedules` is true.
    """
    if url := configured_api_url():
        yield Server(url)
        return
    server = start_server(ui=ui, port=port, schedules=schedules)
    pointers = {"PREFECT_API_URL": server.url, "PREFECT_HOME": str(server.home)}
    before = {name: os.environ[name] for name in pointers if name in os.environ}
    os.environ.update(pointers)
    try:
        yield server
    finally:
        for name in pointers:
            os.environ.pop(name, None)
        os.environ.update(before)
        server.stop()


def start_server(*, ui: bool = False, port: int | None = 0, schedules: bool = False) -> Server:
    require_posix("blocksynth's own Prefect server")
    home = Path(os.environ.get("PREFECT_HOME") or data_folder() / "prefect").expanduser().absolute()
    _bypass_proxy()
    # The socket is bound here and inherited, so that no other program can take the port in between.
    with _listen(port) as listener:
        environment = server_environment(home, listener.getsockname()[1], ui, schedules)
        try:
            home.mkdir(parents=True, exist_ok=True)
            with (home / "server.log").open("ab") as log:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "blocksynth.flows.server.process", str(listener.fileno())],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    env=environment,
                    pass_fds=[listener.fileno()],
                    # Ctrl-C must not reach the server, which still has to record that the run was stopped.
                    start_new_session=True,
                )
        except OSError as error:
            raise BlocksynthError(
                f"Could not start Prefect's server in {home}: {error}\n"
                "Set BLOCKSYNTH_HOME to a writable folder."
            ) from error
    is_new = "" if (home / "prefect.db").exists() else ", and setting up its history"
    print(f"Starting Prefect's server{is_new}", file=sys.stderr)
    return Server(environment["PREFECT_API_URL"], process, home)


def _listen(port: int | None) -> socket.socket:
    if port is not None and not 0 <= port < 2**16:
        raise UsageError("--port must be from 0 to 65,535")
    try:
        return socket.create_server(("127.0.0.1", _USUAL_UI_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        raise BlocksynthError(
            f"Could not listen on port {port} of 127.0.0.1: {os.strerror(error.errno or 0)}."
            " Give another --port."
        ) from None


def _bypass_proxy() -> None:
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if exempt != "*" and "127.0.0.1" not in exempt.split(","):
        exempt = f"{exempt},127.0.0.1".lstrip(",")
    os.environ.update(no_proxy=exempt, NO_PROXY=exempt)
