"""The one place where bytes become text: whole lines of UTF-8 that end in LF, a chunk at a time."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import polars as pl

from blocksynth.errors import InputError
from blocksynth.warehouse import limits
from blocksynth.warehouse.sources.files.archives import Source

CHUNK_BYTES = 8 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_DOS_END_OF_FILE = b"\x1a"


class LineTooLong(InputError):
    """Past the limit on a line's length."""


@dataclass(frozen=True)
class Chunk:
    first_line: int
    data: bytes
    line_count: int
    # The file's last line had no line break, as happens when a copy is cut off.
    ends_abruptly: bool = False

    def lines(self) -> pl.DataFrame:
        """Columns `line` and `text`, without the blank lines."""
        text = pl.Series("text", [self.data[:-1].decode()]).str.split("\n").explode()
        numbered = text.to_frame().with_row_index("line", self.first_line)
        return numbered.filter(pl.col("text").str.contains(r"\S"))


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 if the first bytes show it, by a mark or by ASCII's zero bytes."""
    for mark, encoding in _WIDE_MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    if len(head) >= 4 and all(even) and not any(odd):
        return "utf-16-le"
    if len(head) >= 4 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def chunks(source: Source, size: int | None = None) -> Iterator[Chunk]:
    line, rest = 1, b""
    for block in _narrow_blocks(source, size or CHUNK_BYTES):
        data = _unix_line_ends(rest + block)
        _check_lines(source, data, line)
        end = _end_of_last_record(data)
        rest = data[end:]
        if end:
            count = data.count(b"\n", 0, end)
            yield Chunk(line, _as_utf8(data[:end]), count)
            line += count
    if rest.strip(_DOS_END_OF_FILE + b" \r\n"):
        data = rest.rstrip(_DOS_END_OF_FILE + b"\r\n") + b"\n"
        is_abrupt = not rest.rstrip(_DOS_END_OF_FILE).endswith((b"\r", b"\n"))
        yield Chunk(line, _as_utf8(data), data.count(b"\n"), is_abrupt)


def first_lines(source: Source) -> list[tuple[int, str]]:
    """The first lines that are not blank, with their numbers."""
    found: list[tuple[int, str]] = []
    seen = 0
    for chunk in chunks(source, size=2**15):
        numbered = enumerate(chunk.data.decode().split("\n"), chunk.first_line)
        found += [(number, text) for number, text in numbered if text.strip()]
        seen += len(chunk.data)
        if len(found) > limits.MAX_LINES_ABOVE_HEADER or seen > limits.MAX_LINE_BYTES:
            break
    return found[: limits.MAX_LINES_ABOVE_HEADER + 1]


def whole_text(source: Source) -> str:
    data = bytearray()
    for block in _narrow_blocks(source, CHUNK_BYTES):
        data += block
        if len(data) > limits.MAX_JSON_BYTES:
            raise InputError(
                f"{source}: is above the limit of {limits.MAX_JSON_BYTES // 2**20} MiB for JSON. "
                "Split it, or save the table as CSV or Parquet."
            )
    return _as_utf8(bytes(data)).decode()


def _narrow_blocks(source: Source, size: int) -> Iterator[bytes]:
    """The file's bytes, with UTF-16 and UTF-32 turned into UTF-8."""
    with source.open() as stream:
        first = stream.read(size)
        blocks = chain([first], iter(lambda: stream.read(size), b""))
        if encoding := wide_encoding(first):
            yield from (text.encode() for text in codecs.iterdecode(blocks, encoding))
        else:
            yield from blocks


def _unix_line_ends(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    # A CR at the very end may be half of a CRLF, so it waits for the next block.
    body = data.rstrip(b"\r")
    waiting = b"\r" if len(body) < len(data) else b""
    return body.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") + waiting


def _check_lines(source: Source, data: bytes, first_line: int) -> None:
    def place(position: int) -> str:
        line = first_line + data.count(b"\n", 0, position)
        return f"{source}, line {line}"

    start = 0
    while len(data) - start > limits.MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            raise LineTooLong(
                f"{place(start)}: is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes. "
                "Check that this is the right file, and that it has kept its line breaks."
            )
        start = end + 1
    if (position := data.find(b"\0")) >= 0:
        raise InputError(
            f"{place(position)}: has zero bytes, so the file is damaged. Download or copy it again."
        )


def _end_of_last_record(data: bytes) -> int:
    """After the last line break, or a little earlier if that one lies inside a quoted field."""
    last = end = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(20):
        if quotes % 2 == 0:
            return end
        previous = data.rfind(b"\n", 0, end - 1) + 1
        quotes -= data.count(b'"', previous, end)
        end = previous
    return last


def _as_utf8(data: bytes) -> bytes:
    """Bytes that are not valid UTF-8 are read as Windows-1252, so a file may mix the two encodings."""
    if data.isascii():
        return data
    # Files joined end to end have a byte-order mark at each seam.
    text = data.decode(errors="surrogateescape").replace("\ufeff", "")
    return _STRAY_BYTE.sub(_as_western, text).replace("\xa0", " ").encode()


def _as_western(stray: re.Match[str]) -> str:
    """Decode as Windows-1252, using Latin-1 for its five undefined bytes. This reads either encoding."""
    byte = stray[0].encode(errors="surrogateescape")
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")
