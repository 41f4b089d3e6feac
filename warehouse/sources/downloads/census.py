"""Fetch a state's files from the Bureau into the cache. Only a file that is whole gets its final name."""

import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import httpx
from filelock import FileLock

import blocksynth
from blocksynth._folders import cache_folder
from blocksynth.errors import BlocksynthError, InputError
from blocksynth.warehouse.catalogue.tables import PRODUCTS
from blocksynth.warehouse.sources.blocks.reader import block_states
from blocksynth.warehouse.sources.downloads.addresses import cached_name, microdata_urls, tables_url
from blocksynth.warehouse.sources.downloads.transfer import Failed, PartialFile, Refused
from blocksynth.warehouse.sources.files.archives import Source, sources
from blocksynth.warehouse.sources.microdata.reader import read_microdata
from blocksynth.warehouse.sources.recognise import RELEASES, segment_by_name
from blocksynth.warehouse.states import name_states, state_code

# Seconds to wait before each retry. An attempt that gets further than any before it is not counted.
RETRY_WAITS = (0.5, 1.0, 2.0, 4.0)

_StatesIn = Callable[[Sequence[Path]], set[str]]


def download_tables(state: str, product: str = "sf1") -> list[Path]:
    """The state's raw zip, from the cache if it is there."""
    return _download(state_code(state), product, [tables_url(state, product)], block_states)


def download_microdata(state: str, product: str = "sf1") -> list[Path]:
    """The state's sample of households that suits the product, from the cache if it is there."""
    return _download(state_code(state), product, microdata_urls(state, product), _sampled_states)


def _sampled_states(paths: Sequence[Path]) -> set[str]:
    return set(read_microdata(paths, state=None).persons["pums_state"].unique())


def _download(state: str, product: str, urls: Sequence[str], states_in: _StatesIn) -> list[Path]:
    folder = cache_folder() / "census"
    targets = [folder / cached_name(url) for url in urls]
    if all(target.exists() for target in targets):
        return targets
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{targets[0]}.lock"):
            # Another process may have finished them while this one waited.
            lacking = {url: target for url, target in zip(urls, targets, strict=True) if not target.exists()}
            for url, target in lacking.items():
                _fetch(url, PartialFile(target))
            if lacking:
                _check_readable(state, targets, states_in)
    except Failed as error:
        raise InputError(
            f"Could not download {url}: {error}.",
            "Try again later, or fetch these files by hand, in a browser, and give them as shown:",
            f"  --tables  {tables_url(state, product)}",
            *(f"  --pums    {address}" for address in microdata_urls(state, product)),
        ) from error
    except OSError as error:
        raise BlocksynthError(
            f"Could not write to {folder} ({error.strerror}). Free some space, or set BLOCKSYNTH_HOME "
            "to another folder."
        ) from error
    return targets


def _fetch(url: str, partial: PartialFile) -> None:
    waits, furthest = iter(RETRY_WAITS), partial.size()
    headers = {"User-Agent": f"blocksynth/{blocksynth.__version__}"}
    with httpx.Client(
        headers=headers, follow_redirects=True, timeout=httpx.Timeout(60, connect=10)
    ) as client:
        while True:
            try:
                partial.complete(client, url)
                _accept(partial)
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


def _accept(partial: PartialFile) -> None:
    """Check only for signs of a bad transfer, since downloading again cannot correct any other fault."""
    try:
        (_check_zip if partial.target.suffix == ".zip" else _check_text)(partial.path)
    except InputError as error:
        partial.discard()
        reason = error.problems[0].replace(str(partial.path), "the reply").partition(". ")[0].rstrip(".")
        raise Failed(f"the server sent something else, or only a part ({reason})") from error
    partial.keep()


def _check_zip(path: Path) -> None:
    """Reading a member to its end tests its checksum. Most of a raw zip's segments are never needed."""
    if Source(path).head(2) != b"PK":
        raise InputError(f"{path}: is not a zip.")
    for member in sources([path]):
        raw = segment_by_name(member)
        if raw is None or any(
            table.segment == raw.segment for table in PRODUCTS[RELEASES[raw.release]].values()
        ):
            with member.open() as stream:
                while stream.read(2**20):
                    pass


def _check_text(path: Path) -> None:
    with path.open("rb") as file:
        if re.match(rb"\s*(<|\Z)", file.read(100)):
            raise InputError(f"{path}: is empty, or a web page.")
        file.seek(0)
        if any(b"\0" in block for block in iter(lambda: file.read(2**20), b"")):
            raise InputError(f"{path}: has zero bytes.")
        file.seek(max(0, file.tell() - 1000))
        *_, before, last = [b"", *file.read().split(b"\n")]
        if 0 < len(last) < len(before.rstrip(b"\r")):
            raise InputError(f"{path}: stops in the middle of a line.")


def _check_readable(state: str, files: Sequence[Path], states_in: _StatesIn) -> None:
    try:
        found = states_in(files)
    except InputError as error:
        raise InputError(
            *error.problems,
            "The download itself was whole, so fetching it again will not help, whatever is said above.",
            f"It is kept as {' and '.join(map(str, files))}. Mend a copy and give that, or report a bug.",
        ) from error
    if found != {state}:
        for file in files:
            file.unlink()
        raise Failed(f"the server sent the files of {name_states(sorted(found))}")
