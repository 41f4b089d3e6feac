"""Prefect's server as a child process. It ends when its standard input closes, so it never outlives its parent."""

import os
import socket
import sys
import threading
import time
from pathlib import Path

from filelock import FileLock

_SHUTDOWN_SECONDS = 15


def main(descriptor: int, ui: bool) -> None:
    os.environ.update(PREFECT_SERVER_UI_ENABLED=str(ui), PREFECT_UI_ENABLED=str(ui))
    stopping = threading.Event()
    threading.Thread(target=_watch_parent, args=[stopping], daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    # Two servers may share a history, but must not set it up at the same time.
    starting = FileLock(Path(os.environ["PREFECT_HOME"]) / "starting.lock", thread_local=False)

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            starting.release()
            return stopping.is_set() or await super().on_tick(counter)

    starting.acquire()
    config = uvicorn.Config(create_app(), log_level="warning", access_log=False, timeout_graceful_shutdown=2)
    Server(config).run(sockets=[socket.socket(fileno=descriptor)])
    os._exit(0)


def _watch_parent(stopping: threading.Event) -> None:
    os.read(0, 1)
    stopping.set()
    time.sleep(_SHUTDOWN_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "1")
