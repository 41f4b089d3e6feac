"""Downloads, against a server on 127.0.0.1 that misbehaves to a script."""

import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import file_forms as forms
from blocksynth.demo import write_pums, write_sf1_zip
from blocksynth.warehouse.options import checked_options
from blocksynth.warehouse.sources import download_microdata, download_tables
from blocksynth.warehouse.sources.downloads import census, transfer
from blocksynth.warehouse.sources.run_files import gather_files
from file_forms import county, refusal
from simulated import as_product, write_raw_zip

SF1 = "/04-Summary_File_1/New_Mexico/nm2010.sf1.zip"
PUMS = "/12-Stateside_PUMS/New_Mexico/nm.2010.pums.01.txt"
OF_2020 = "/programs-surveys/decennial/2020/data"
TABLES = {
    "pl2010": "/01-Redistricting_File--PL_94-171/New_Mexico/nm2010.pl.zip",
    "pl2020": f"{OF_2020}/01-Redistricting_File--PL_94-171/New_Mexico/nm2020.pl.zip",
    "dhc": f"{OF_2020}/demographic-and-housing-characteristics-file/New_Mexico/nm2020.dhc.zip",
}
ACS = "/programs-surveys/acs/data/pums/2024/5-Year/csv_{}nm.zip"


def download_sf1(state):
    (path,) = download_tables(state)
    return path


def download_pums(state):
    (path,) = download_microdata(state)
    return path


class Bureau(BaseHTTPRequestHandler):
    """Takes the next behaviour from the server's script for each request. The last one repeats."""

    def do_GET(self):
        server = self.server
        behaviour = server.script.pop(0) if len(server.script) > 1 else server.script[0]
        server.ranges.append(self.headers["Range"])
        server.agent = self.headers["User-Agent"]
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
        **{
            ACS.format(records): forms.save_zip(folder / "c", {f"psam_{records}35.csv": frame}).read_bytes()
            for records, frame in (
                ("p", forms.acs_people(invented, "RELSHIPP")),
                ("h", forms.acs_housing(invented)),
            )
        },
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
    assert "files of Alabama" in refusal(download_sf1, "35")
    assert "files of Alabama" in refusal(download_pums, "35")
    assert cached(tmp_path) == []


@pytest.mark.parametrize("product", TABLES)
def test_each_product_comes_with_its_sample(server, tmp_path, product):
    invented = as_product(county(state="35"), product)
    server.files[TABLES[product]] = write_raw_zip(invented, tmp_path / "raw").read_bytes()
    found = gather_files("35", ["35"], [], [], options=checked_options(product=product))
    assert forms.blocks_of(*found.tables, required=["P1"]).product == product
    assert len(found.pums) == (1 if product == "pl2010" else 2)
    assert forms.people_of(*found.pums).persons["tenure"].count() == invented.pums["tenure"].count()
    # Tables that were given choose the sample by themselves.
    assert gather_files("35", ["35"], [tmp_path / "raw"], []).pums == found.pums
    assert len(server.ranges) == 1 + len(found.pums)


def test_every_state_borrows_all_the_microdata_given(server, tmp_path):
    given = [write_pums(county(state=state), tmp_path / state) for state in ("01", "10")]
    assert (
        gather_files("35", ["01", "35"], [], given, options=checked_options(borrow_pums=True)).pums == given
    )


def test_a_mirror_of_the_whole_site(server, monkeypatch):
    monkeypatch.setenv("BLOCKSYNTH_CENSUS_URL", f"http://127.0.0.1:{server.server_port}/census_2010")
    server.files[f"/census_2010{PUMS}"] = server.files.pop(PUMS)
    assert [len(download_microdata("35", product)) for product in ("sf1", "dhc")] == [1, 2]


def test_a_whole_file_that_the_parser_refuses_is_kept_and_fetched_once(server, tmp_path):
    server.files[PUMS] += b"A last line of some new kind\n"
    message = refusal(download_pums, "35")
    assert "neither an H nor a P record" in message and "download itself was whole" in message
    assert download_pums("35").read_bytes() == server.files[PUMS]
    assert str(download_pums("35")) in message and len(server.ranges) == 1


def test_forbidden_gives_the_addresses_to_fetch_by_hand(server):
    server.script = [403]
    message = refusal(download_microdata, "35", "dhc")
    for words in ("403", "browser", TABLES["dhc"], ACS.format("p"), ACS.format("h")):
        assert words in message
    assert server.agent.startswith("blocksynth/") and len(server.ranges) == 1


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
