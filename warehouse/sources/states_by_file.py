"""Find which states each input file holds, so that a state's run reads and depends on only its own files."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from blocksynth.errors import InputError
from blocksynth.warehouse import sources
from blocksynth.warehouse.sources.files.problems import Problems
from blocksynth.warehouse.sources.recognise import RawFile, Recognised, Subject, recognise_all
from blocksynth.warehouse.states import state_code

_SUBJECTS = {"sf1": Subject.BLOCKS, "pums": Subject.MICRODATA}


class StatesByFile(NamedTuple):
    """A file that names no state has an empty set. One that cannot be read is left out."""

    states_by_file: dict[Path, set[str]]
    some_unreadable: bool

    @property
    def states(self) -> set[str]:
        return set().union(*self.states_by_file.values())

    def files_of(self, state: str) -> list[Path]:
        return [file for file, held in self.states_by_file.items() if state in held or not held]


def states_by_file(role: str, paths: Sequence[Path]) -> StatesByFile:
    stamps = [(file.resolve(), file.stat()) for file in sources.source_files(paths)]
    return _survey(role, tuple(paths), tuple((file, s.st_size, s.st_ctime_ns) for file, s in stamps))


# Cached, since every state of a flow asks about the same files. `stamps` changes when the files do.
@functools.lru_cache(maxsize=2)
def _survey(role: str, paths: tuple[Path, ...], stamps: object) -> StatesByFile:
    files, unreadable = _recognise(paths, _SUBJECTS[role])
    held: dict[Path, set[str]] = defaultdict(set)
    for file in files:
        if isinstance(file, RawFile):
            held[file.source.path].add(state_code(file.postal))
    states_in = sources.block_states if role == "sf1" else sources.microdata_states
    for path in dict.fromkeys(file.source.path for file in files if not isinstance(file, RawFile)):
        try:
            held[path] = held.get(path, set()) | states_in([path])
        except InputError:
            unreadable = True
    return StatesByFile(dict(held), unreadable)


def _recognise(paths: Sequence[Path], subject: Subject) -> tuple[list[Recognised], bool]:
    """The files about the subject, and whether any file could not be recognised."""
    with suppress(InputError):
        problems = Problems()
        files = recognise_all(paths, subject, problems)
        problems.stop_if_any()
        return files, False
    files = []
    for path in sources.source_files(paths):
        with suppress(InputError):
            files += recognise_all([path], subject, Problems())
    return files, True
