"""One attempt at an HTTP download, carrying on from what earlier attempts left."""

import re
from pathlib import Path

import httpx
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn, TransferSpeedColumn

from blocksynth.warehouse.limits import MAX_DOWNLOAD_BYTES

_WORTH_RETRYING = (httpx.codes.REQUEST_TIMEOUT, httpx.codes.TOO_MANY_REQUESTS)


class Failed(Exception):
    """This attempt failed, but another may not."""


class Refused(Failed):
    """Asking again would get the same answer."""


class PartialFile:
    """The bytes so far, and the server's tag for the version that they belong to."""

    def __init__(self, target: Path) -> None:
        self.target = target
        self.path = target.with_name(f"{target.name}.part")
        self._version = target.with_name(f"{target.name}.version")
        # False once the server has sent the whole file when asked for only the remainder.
        self.can_resume = True

    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._version.unlink(missing_ok=True)

    def keep(self) -> None:
        self.path.replace(self.target)
        self._version.unlink(missing_ok=True)

    def complete(self, client: httpx.Client, url: str) -> None:
        try:
            with client.stream("GET", url, headers=self._request_headers()) as response:
                self._receive(response, *self._span(response))
            if "Content-Length" not in response.headers and "Transfer-Encoding" not in response.headers:
                self._check_nothing_remains(client, url)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol) as error:
            raise Refused(f"that is not a web address ({error}). Check BLOCKSYNTH_CENSUS_URL") from error
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            raise Failed(f"the server cannot be reached, so this machine may be offline ({error})") from error
        except httpx.HTTPError as error:
            raise Failed(f"the transfer broke off ({error})") from error

    def _check_nothing_remains(self, client: httpx.Client, url: str) -> None:
        """A reply that just closes the connection looks the same whether or not it was cut off."""
        with client.stream("GET", url, headers=self._request_headers()) as rest:
            if rest.status_code == httpx.codes.PARTIAL_CONTENT:
                raise Failed(f"the transfer stopped at {self.size():,} bytes")

    def _request_headers(self) -> httpx.Headers:
        # Ranges count the bytes as sent, so they must not be compressed on the way.
        headers = httpx.Headers({"Accept-Encoding": "identity"})
        if self.size():
            headers["Range"] = f"bytes={self.size()}-"
            if version := self._known_version():
                headers["If-Range"] = version
        return headers

    def _known_version(self) -> str:
        return self._version.read_text("ascii", "ignore") if self._version.exists() else ""

    def _span(self, response: httpx.Response) -> tuple[int, int | None]:
        """Where in the file the reply starts, and the whole file's size if the server tells it."""
        status = response.status_code
        if status == httpx.codes.OK:
            self.can_resume = self.can_resume and not self.size()
            length = response.headers.get("Content-Length", "")
            is_plain = response.headers.get("Content-Encoding", "identity") == "identity"
            return 0, int(length) if length.isdecimal() and is_plain else None
        if status in (httpx.codes.PARTIAL_CONTENT, httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE):
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", ""))
            if span and int(span[1]) == self.size() and self._known_version() in ("", _version_of(response)):
                return int(span[1]), int(span[2])
            self.discard()
            raise Failed("the server could not carry on where it left off")
        reason = f"the server answered {status} {response.reason_phrase}"
        if status == httpx.codes.FORBIDDEN:
            reason += ", as the Census site sometimes does to programs but not to browsers"
        raise Failed(reason) if response.is_server_error or status in _WORTH_RETRYING else Refused(reason)

    def _receive(self, response: httpx.Response, start: int, total: int | None) -> None:
        self._check_size(total or 0)
        with self.path.open("ab" if start else "wb") as file, _progress() as progress:
            self._version.write_text(_version_of(response), "ascii", "ignore")
            bar = progress.add_task(self.target.name, total=total, completed=start)
            for data in response.iter_bytes():
                file.write(data)
                progress.advance(bar, len(data))
                if file.tell() > MAX_DOWNLOAD_BYTES:
                    break
        self._check_size(self.size())
        if total is not None and self.size() != total:
            raise Failed(f"the transfer stopped at {self.size():,} of {total:,} bytes")

    def _check_size(self, size: int) -> None:
        if size > MAX_DOWNLOAD_BYTES:
            self.discard()
            raise Refused(f"the file is above the limit of {MAX_DOWNLOAD_BYTES:,} bytes")


def _version_of(response: httpx.Response) -> str:
    # If-Range does not take weak tags.
    tag = response.headers.get("ETag", "")
    return tag if tag and not tag.startswith("W/") else response.headers.get("Last-Modified", "")


def _progress() -> Progress:
    console = Console(stderr=True)
    columns = (
        "{task.description}",
        BarColumn(),
        DownloadColumn(),
        TransferSpeedColumn(),
        TimeRemainingColumn(),
    )
    return Progress(*columns, console=console, disable=not console.is_terminal, transient=True)
