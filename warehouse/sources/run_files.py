"""Which files a state's run reads, and the fingerprint that says whether it has been run before."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import blocksynth
from blocksynth.warehouse import sources
from blocksynth.warehouse.digests import code_digest
from blocksynth.warehouse.options import Options
from blocksynth.warehouse.sources.states_by_file import states_by_file


class RunFiles(NamedTuple):
    """`state` is None where the files are to say."""

    state: str | None
    tables: list[Path]
    pums: list[Path]
    digests: list[dict[str, str]]

    def fingerprint(self, options: Options) -> str:
        """Equal for runs of the same code, file contents and options. The names of files play no part."""
        contents = sorted((digest["role"], digest["sha256"]) for digest in self.digests)
        identity = (blocksynth.__version__, code_digest(), contents, options)
        return hashlib.sha256(repr(identity).encode()).hexdigest()


def gather_files(
    state: str | None,
    asked: Sequence[str],
    sf1: Sequence[Path],
    pums: Sequence[Path],
    warehouse: Path | None = None,
    *,
    options: Options | None = None,
) -> RunFiles:
    """The files for one of the states asked for. What was not given is downloaded."""
    product, borrow = (options.product, options.borrow_pums) if options else (None, False)
    tables = _given_or_downloaded(
        "sf1", state, asked, sf1, lambda code: sources.download_tables(code, product or "sf1")
    )

    def download_microdata(code: str) -> list[Path]:
        return sources.download_microdata(code, product or sources.block_product(tables))

    if not (borrow and pums):
        pums = _given_or_downloaded("pums", state, asked, pums, download_microdata)
    chosen = {"sf1": tables, "pums": list(pums)}
    digests = [
        {"role": role, "name": file.name.encode(errors="replace").decode(), "sha256": _sha256(file)}
        for role, paths in chosen.items()
        for file in sources.source_files(paths)
        if not (warehouse and _belongs_to(warehouse, file.resolve()))
    ]
    return RunFiles(state, chosen["sf1"], chosen["pums"], digests)


def _belongs_to(warehouse: Path, file: Path) -> bool:
    """A warehouse may lie in a folder of inputs. Were it counted, no run would ever equal the last."""
    return any(file.is_relative_to(f"{warehouse}{ending}") for ending in ("", ".wal", ".work"))


def _given_or_downloaded(
    role: str,
    state: str | None,
    asked: Sequence[str],
    given: Sequence[Path],
    download: Callable[[str], list[Path]],
) -> list[Path]:
    if state is not None and not given:
        return download(state)
    if state is None or len(asked) == 1:
        return list(given)
    held = states_by_file(role, given)
    # An unreadable file is taken for that of a state with no other, whose run will then name it.
    if state in held.states and (not held.some_unreadable or set(asked) - held.states):
        return held.files_of(state)
    # Files of no state asked for are a mistake, for the reader to name, and no reason to download.
    if not held.some_unreadable and held.states & set(asked):
        return download(state)
    return list(given)


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise blocksynth.InputError(
            f"{path}: cannot be read ({error.strerror}). Check its permissions."
        ) from None
