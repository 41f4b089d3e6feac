"""Files, folders and archives as a flat list of byte streams. Nothing is ever unpacked to disk."""

import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, cast

from blocksynth.errors import InputError
from blocksynth.warehouse import limits

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP_MAGIC = b"\x1f\x8b"
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError, UnicodeDecodeError)
_LITTER = ("__MACOSX", "Thumbs.db", "_SUCCESS", "_metadata", "_common_metadata")
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}


@dataclass(frozen=True)
class Source:
    """A file, or the file inside it that `members` leads to, one name for each zip on the way."""

    path: Path
    members: tuple[str, ...] = ()
    # A file that the user named must be usable. One found inside a folder or zip may be skipped.
    is_named: bool = False
    worksheet: str = ""

    def __str__(self) -> str:
        parts = filter(None, (*self.members, self.worksheet))
        inside = "".join(f" > {part if part.isprintable() else ascii(part)}" for part in parts)
        return f"{self.path}{inside}"

    @property
    def filename(self) -> str:
        return PurePosixPath(self.members[-1]).name if self.members else self.path.name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes. Damage met while reading them becomes an InputError."""
        with self._failures_explained(), ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            for member in self.members:
                stream = stack.enter_context(
                    self._open_member(stack.enter_context(self.unzip(stream)), member)
                )
            if cast(io.BufferedReader, stream).peek(2)[:2] == _GZIP_MAGIC:
                stream = cast(IO[bytes], stack.enter_context(_BoundedGzip(stream, self._check_size)))
            yield stream

    def head(self, size: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def unzip(self, stream: IO[bytes]) -> zipfile.ZipFile:
        try:
            archive = zipfile.ZipFile(stream)
        except (ValueError, OverflowError) as error:
            raise zipfile.BadZipFile(error) from error
        # The sizes can be trusted, since zipfile never reads past what a member declares.
        members = archive.infolist()
        self._check_size(sum(m.compress_size for m in members), sum(m.file_size for m in members))
        return archive

    def _open_member(self, archive: zipfile.ZipFile, member: str) -> IO[bytes]:
        try:
            return archive.open(member)
        except (ValueError, OverflowError) as error:
            raise zipfile.BadZipFile(error) from error
        except RuntimeError as error:
            raise InputError(
                f"{self}: is encrypted, or packed in a way that Python cannot unpack. "
                "Unpack it yourself and give the folder."
            ) from error

    def _check_size(self, packed: int, unpacked: int) -> None:
        if unpacked > limits.MAX_UNPACKED_BYTES:
            limit = f"{limits.MAX_UNPACKED_BYTES / 2**30:g} GiB"
        elif unpacked > max(limits.SMALL_UNPACKED_BYTES, packed * limits.MAX_PACKING_RATIO):
            limit = f"{limits.MAX_PACKING_RATIO} times its own size"
        else:
            return
        raise InputError(
            f"{self}: unpacks to more than the limit of {limit}. Check that it is the right file."
        )

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except (*_DAMAGE, NotImplementedError) as error:
            raise InputError(
                f"{self}: is truncated or damaged ({error}). Download or copy it again."
            ) from error
        except OSError as error:
            raise InputError(
                f"{self}: cannot be read ({error.strerror or error}). Check permissions, or copy it again."
            ) from error


class _BoundedGzip(gzip.GzipFile):
    """Limits the unpacked size by counting bytes as they are read, since gzip declares no reliable size."""

    def __init__(self, packed: IO[bytes], check: Callable[[int, int], None]) -> None:
        super().__init__(fileobj=packed, mode="rb")
        self._packed, self._check = packed, check

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self._check(self._packed.tell(), self.tell())
        return data


def source_files(paths: Sequence[Path]) -> list[Path]:
    """The real files that the paths stand for, each once. Folders are searched in depth, in name order."""
    if problems := [problem for path in paths if (problem := _path_problem(Path(path)))]:
        raise InputError(*problems)
    files: dict[Path, Path] = {}
    for path in map(Path, paths):
        for file in _walk(path) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
            _check_count(len(files), path)
    return list(files.values())


def sources(paths: Sequence[Path]) -> list[Source]:
    named = set(map(Path, paths))
    return [found for file in source_files(paths) for found in _expand(Source(file, is_named=file in named))]


def _path_problem(path: Path) -> str | None:
    try:
        if not path.exists():
            return f"{path}: no such file or folder. Check the path."
        if not (path.is_file() or path.is_dir()):
            return f"{path}: is a pipe or a device, and inputs are read more than once. Save it to a file."
    except OSError as error:
        return f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
    return None


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be listed ({error.strerror}). Check its permissions.")

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        visited.add(Path(parent).resolve())
        folders[:] = sorted(
            f for f in folders if not _is_litter(f) and Path(parent, f).resolve() not in visited
        )
        files = (Path(parent, name) for name in sorted(names) if not _is_litter(name))
        yield from (file for file in files if file.is_file())


def _is_litter(name: str) -> bool:
    """Whether this is a stray file of the sort that operating systems, spreadsheets and Spark leave."""
    return (name.startswith((".", "~$")) and name not in (".", "..")) or name in _LITTER


def _check_count(count: int, where: object) -> None:
    if count > limits.MAX_FILES:
        raise InputError(f"{where}: holds more than {limits.MAX_FILES:,} files. Name only the Census files.")


def _expand(source: Source) -> list[Source]:
    # Nested zips are recognised by name, so that members which are not needed are never opened.
    is_zip = source.filename.lower().endswith(".zip") or not source.members
    if not (is_zip and source.head(4) in _ZIP_MAGIC):
        return [source]
    if len(source.members) >= limits.MAX_ARCHIVE_DEPTH:
        raise InputError(
            f"{source}: zips are nested more than {limits.MAX_ARCHIVE_DEPTH} deep. Unpack the outer one."
        )
    with source.open() as stream, source.unzip(stream) as archive:
        names = sorted(name for name in archive.namelist() if not name.endswith("/"))
    if _WORKBOOK_MEMBERS.intersection(names):
        return [source]
    if len(set(names)) < len(names):
        raise InputError(f"{source}: holds two files of one name. Zip the files again, each once.")
    found: list[Source] = []
    for name in names:
        if not any(map(_is_litter, PurePosixPath(name).parts)):
            found += _expand(Source(source.path, (*source.members, name)))
            _check_count(len(found), source)
    return found
