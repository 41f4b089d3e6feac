"""Fetch a state's files from the Bureau into the cache. Only a file that is whole gets its final name."""

import os
import time
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

import httpx
from filelock import FileLock

from blocksynth._folders import cache_folder
from blocksynth.errors import BlocksynthError, InputError
from blocksynth.warehouse.sources.downloads.transfer import Failed, PartialFile, Refused
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.microdata.reader import read_microdata
from blocksynth.warehouse.states import postal_code, state_code, state_name

DEFAULT_BASE_URL = "https://www2.census.gov/census_2010"
# Seconds to wait before each retry. An attempt that gets further than any before it is not counted.
RETRY_WAITS = (0.5, 1.0, 2.0, 4.0)

_Check = Callable[[Path, str], None]


def download_sf1(state: str) -> Path:
    """The state's raw Summary File 1 zip, from the cache if it is there."""
    return _download(state_code(state), sf1_url(state), _check_sf1)


def download_pums(state: str) -> Path:
    """The state's 2010 PUMS, from the cache if it is there."""
    return _download(state_code(state), pums_url(state), _check_pums)


def sf1_url(state: str) -> str:
    return _url("04-Summary_File_1", state, "2010.sf1.zip")


def pums_url(state: str) -> str:
    return _url("12-Stateside_PUMS", state, ".2010.pums.01.txt")


def _url(product: str, state: str, suffix: str) -> str:
    base = (os.environ.get("BLOCKSYNTH_CENSUS_URL") or DEFAULT_BASE_URL).rstrip("/")
    return f"{base}/{product}/{state_name(state).replace(' ', '_')}/{postal_code(state).lower()}{suffix}"


def _download(state: str, url: str, check: _Check) -> Path:
    target = cache_folder() / "census" / url.rpartition("/")[2]
    if target.exists():
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{target}.lock"):
            # Another process may have finished it while this one waited.
            if not target.exists():
                _fetch(url, PartialFile(target), lambda path: check(path, state))
    except Failed as error:
        raise InputError(
            f"Could not download {url}: {error}.",
            "Try again later, or fetch these two files by hand and give them as --sf1 and --pums:",
            f"  {sf1_url(state)}",
            f"  {pums_url(state)}",
        ) from error
    except OSError as error:
        raise BlocksynthError(
            f"Could not write to {target.parent} ({error.strerror}). Free some space, or set BLOCKSYNTH_HOME "
            "to another folder."
        ) from error
    return target


def _fetch(url: str, partial: PartialFile, check: Callable[[Path], None]) -> None:
    waits, furthest = iter(RETRY_WAITS), partial.size()
    with httpx.Client(follow_redirects=True, timeout=httpx.Timeout(60, connect=10)) as client:
        while True:
            try:
                partial.complete(client, url)
                _accept(partial, check)
                return
            except Refused:
                raise
            except Failed:
                if partial.can_resume and partial.size() > furthest:
                    furthest = partial.size()
                    continue
                if (wait := next(waits, None)) is None:
                    raise
                time.sleep(wait)


def _accept(partial: PartialFile, check: Callable[[Path], None]) -> None:
    try:
        check(partial.path)
    except InputError as error:
        partial.discard()
        reason = error.problems[0].replace(str(partial.path), "the reply").partition(". ")[0].rstrip(".")
        raise Failed(f"the server sent something else, or only a part ({reason})") from error
    partial.keep()


def _check_sf1(path: Path, state: str) -> None:
    source, header = Source(path), f"{postal_code(state).lower()}geo2010."
    with source.open() as stream, source.unzip(stream) as archive:
        if not any(header in name.lower() for name in archive.namelist()):
            raise InputError(f"{path}: has no geographic header for {state_name(state)}.")
        try:
            damaged = archive.testzip()
        except (RuntimeError, ValueError, zlib.error) as error:
            raise zipfile.BadZipFile(error) from error
        if damaged:
            raise zipfile.BadZipFile(f"bad checksum in {damaged!r}")


def _check_pums(path: Path, state: str) -> None:
    found = read_microdata([path], state=None).state
    if found != state:
        raise InputError(f"{path}: is the PUMS of {state_name(found)}.")
