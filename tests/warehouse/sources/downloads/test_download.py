"""Downloads, against a server on 127.0.0.1 that misbehaves to a script."""

import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from blocksynth.demo import write_pums, write_sf1_zip
from blocksynth.warehouse.sources import download_pums, download_sf1
from blocksynth.warehouse.sources.downloads import census, transfer
from file_forms import county, refusal

SF1 = "/04-Summary_File_1/New_Mexico/nm2010.sf1.zip"
PUMS = "/12-Stateside_PUMS/New_Mexico/nm.2010.pums.01.txt"


class Bureau(BaseHTTPRequestHandler):
    """Takes the next behaviour from the server's script for each request. The last one repeats."""

    def do_GET(self):
        server = self.server
        behaviour = server.script.pop(0) if len(server.script) > 1 else server.script[0]
        server.ranges.append(self.headers["Range"])
        body = server.files[self.path]
        start = int((self.headers["Range"] or "bytes=0-")[6:-1])
        if isinstance(behaviour, int):
            self.reply(behaviour, b"No")
        elif behaviour == "error page":
            self.reply(200, b"<html>Down for maintenance</html>")
        elif behaviour == "half, called whole":
            self.reply(200, body[: len(body) // 2 + 10])
        elif behaviour == "corrupt":
            self.reply(200, body[:200] + b"\0" * 20 + body[220:])
        elif behaviour == "unsized, cut between households":
            self.send_response(200)
            self.end_headers()
            self.wfile.write(body[: body.index(b"\nH", 2000) + 1])
        elif behaviour == "no ranges":
            self.reply(200, body)
        else:
            time.sleep(0.1 if behaviour == "slow" else 0)
            headers = {"ETag": '"new"' if behaviour == "changed" else '"old"'}
            headers |= {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"} if start else {}
            self.reply(206 if start else 200, body[start:], headers, 600 if behaviour == "cut" else None)

    def reply(self, status, body, headers=None, sent=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[:sent])

    def log_message(self, *_):
        """Keeps the server quiet."""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, invented = tmp_path_factory.mktemp("bureau"), county(state="35")
    return {
        SF1: write_sf1_zip(invented, folder / "a").read_bytes(),
        PUMS: write_pums(invented, folder / "b").read_bytes(),
    }


@pytest.fixture(autouse=True)
def server(files, tmp_path, monkeypatch):
    """Used by every test here, so that none can reach for the real site."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Bureau) as server:
        server.files, server.script, server.ranges = dict(files), ["good"], []
        monkeypatch.setenv("BLOCKSYNTH_CENSUS_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("BLOCKSYNTH_HOME", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(census, "RETRY_WAITS", (0, 0))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def cached(home):
    return [path.name for path in home.rglob("nm*") if path.suffix in (".zip", ".txt")]


def test_each_file_is_fetched_once(server, files, tmp_path, capsys):
    for _ in range(2):
        assert download_sf1("NM").read_bytes() == files[SF1]
        assert download_pums("new mexico").read_bytes() == files[PUMS]
    assert (len(server.ranges), len(cached(tmp_path))) == (2, 2)
    assert capsys.readouterr().out == ""


def test_a_terminal_gets_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    download_sf1("35")
    assert "nm2010.sf1.zip" in capsys.readouterr().err


def test_a_transfer_that_keeps_breaking_is_resumed_to_its_end(server, files):
    server.script = ["cut"]
    assert download_sf1("35").read_bytes() == files[SF1]
    assert server.ranges[:4] == [None, "bytes=600-", "bytes=1200-", "bytes=1800-"]


def test_a_later_call_resumes(server, files, tmp_path):
    server.script = ["cut", 503]
    assert "503" in refusal(download_sf1, "35")
    assert cached(tmp_path) == []
    server.script = ["good"]
    assert download_sf1("35").read_bytes() == files[SF1]
    assert server.ranges[-1] == "bytes=600-"


@pytest.mark.parametrize("script", [[503, 429], ["error page"], ["cut", "no ranges"], ["cut", 416]])
def test_passing_faults_are_survived(server, files, script):
    server.script = [*script, "good"]
    assert download_sf1("35").read_bytes() == files[SF1]


def test_a_cut_that_leaves_a_sound_file_is_noticed(server, files):
    server.script = ["unsized, cut between households", "good"]
    assert download_pums("35").read_bytes() == files[PUMS]


def test_parts_of_two_versions_are_not_joined(server):
    server.script = ["cut", "changed"]
    download_pums("35")
    assert server.ranges == [None, "bytes=600-", None]


@pytest.mark.parametrize("fetch", [download_sf1, download_pums])
@pytest.mark.parametrize("behaviour", ["error page", "half, called whole", "corrupt"])
def test_a_bad_file_is_never_cached(server, tmp_path, fetch, behaviour):
    server.script = [behaviour]
    assert "sent something else, or only a part" in refusal(fetch, "35")
    assert cached(tmp_path) == []


def test_another_states_files_are_not_cached(server, tmp_path):
    server.files[SF1] = write_sf1_zip(county(), tmp_path / "a").read_bytes()
    server.files[PUMS] = write_pums(county(), tmp_path / "b").read_bytes()
    assert "no geographic header for New Mexico" in refusal(download_sf1, "35")
    assert "PUMS of Alabama" in refusal(download_pums, "35")


def test_not_found_is_not_retried(server):
    server.script = [404]
    assert "404" in refusal(download_pums, "35")
    assert len(server.ranges) == 1


def test_the_limit_on_a_download(monkeypatch):
    monkeypatch.setattr(transfer, "MAX_DOWNLOAD_BYTES", 100)
    assert "above the limit" in refusal(download_sf1, "35")


def test_two_callers_at_once_share_one_download(server, files):
    server.script = ["slow"]
    with ThreadPoolExecutor() as pool:
        assert [path.read_bytes() for path in pool.map(download_sf1, ["35", "35"])] == [files[SF1]] * 2
    assert len(server.ranges) == 1


def test_offline_the_message_gives_both_addresses(monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        base = f"http://127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("BLOCKSYNTH_CENSUS_URL", base)
        message = refusal(download_sf1, "35")
    for words in ("offline", "by hand", base + SF1, base + PUMS):
        assert words in message
