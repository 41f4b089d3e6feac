"""Tell what a file is from its content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from blocksynth.warehouse.catalogue.tables import locate
from blocksynth.warehouse.sources.files import parquet
from blocksynth.warehouse.sources.files.archives import Source, sources
from blocksynth.warehouse.sources.files.delimited import find_header
from blocksynth.warehouse.sources.files.problems import Problems, Unsuitable
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.text import LineTooLong, first_lines, wide_encoding
from blocksynth.warehouse.sources.geoids import PARTS, WHOLE_KEYS

OTHER_CENSUS = "Only the 2010 census's Summary File 1 can be used: get that (2010_SF1a in NHGIS)."


class Subject(Enum):
    BLOCKS = "block tables (--sf1)"
    MICRODATA = "microdata (--pums)"


@dataclass(frozen=True)
class RawFile:
    """Part of the Bureau's raw SF1. Segment 0 is the geographic header."""

    source: Source
    postal: str
    release: str
    segment: int


@dataclass(frozen=True)
class FixedWidthPums:
    source: Source


Recognised = Sheet | RawFile | FixedWidthPums

_DOCUMENTATION = re.compile(
    r"(?i)\.pdf$|(codebook|readme|packinglist|table-notes).*\.txt$|[-_]metadata[^/]*\.csv$"
)
_SEGMENT_NAME = re.compile(r"([a-z]{2})000(0[1-9]|[1-4][0-9])2010\.(sf1|ur1)")
_RAW_LINE = re.compile(r"(SF1|UR1)ST(?: ([A-Z]{2})[0-9]{3}|,([A-Z]{2}),[0-9]{3},(0[1-9]|[1-4][0-9]),)")
_PUMS_LINE = re.compile(r"H[0-9]{16}|P[0-9]{16}")
_NOT_TEXT = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "is a workbook or the like. Save the sheet as CSV.",
    rb"7z\xbc|Rar!|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": "is not zip or gzip. Unpack it.",
    rb"(?i)\s*<(!doctype|html|head|body|\?xml)": "is a web page or XML, not data. Download the file again.",
    rb"\s*(\[\s*[\[{\"]|\{\s*\")": "is JSON. Save the table as CSV or Parquet.",
    rb"\s*\Z": "is empty. Download or copy it again.",
}
_OTHER_CENSUSES = re.compile(r"(uSF[1-4]|uPL|PLST|DHCST|SF2ST|DPST|ACSSF)[ ,|]")
_UNKNOWN = (
    "is in no known form: it is not a raw SF1 or PUMS file, and no header row has columns such as "
    "GISJOIN, GEOID, P005003 or SERIALNO. See docs/data.md. From IPUMS USA, order CSV and not fixed width."
)


def recognise_all(paths: Sequence[Path], subject: Subject, problems: Problems) -> list[Recognised]:
    """The files about this subject. The others are set aside, so one folder can hold both kinds."""
    found = []
    for source in sources(paths):
        if _DOCUMENTATION.search(source.filename) and not source.is_named:
            continue
        with problems.reading(source):
            file, its_subject = _recognise(source)
            if its_subject == subject:
                found.append(file)
            elif source.is_named or not isinstance(file, RawFile) or file.segment == 0:
                raise Unsuitable(f"holds {its_subject.value}, not {subject.value}.")
    return found


def _recognise(source: Source) -> tuple[Recognised, Subject]:
    # Going by the Bureau's name leaves unneeded segments unopened. Needed ones are checked as they are read.
    if match := _SEGMENT_NAME.fullmatch(source.filename.lower()):
        return RawFile(source, match[1].upper(), match[3], int(match[2])), Subject.BLOCKS
    head = source.head()
    if head.startswith(parquet.MAGIC):
        return _with_subject(parquet.open_parquet(source))
    _check_is_text(head)
    try:
        lines = first_lines(source)
    except LineTooLong as error:
        if source.is_named or source.filename.lower().endswith((".csv", ".txt", ".gz", ".sf1", ".ur1")):
            raise
        raise Unsuitable(_UNKNOWN) from error
    first = lines[0][1] if lines else ""
    if match := _RAW_LINE.match(first):
        release = "ur1" if source.filename.lower().endswith(".ur1") else match[1].lower()
        return RawFile(source, match[2] or match[3], release, int(match[4] or 0)), Subject.BLOCKS
    if _OTHER_CENSUSES.match(first):
        raise Unsuitable(f"is from another census year or product (it begins {first[:5]!r}). {OTHER_CENSUS}")
    if any(_PUMS_LINE.match(text) for _, text in lines):
        return FixedWidthPums(source), Subject.MICRODATA
    return _with_subject(find_header(source, lines, lambda names: _subject(names) is not None))


def _check_is_text(head: bytes) -> None:
    for pattern, reason in _NOT_TEXT.items():
        if re.match(pattern, head, re.DOTALL):
            raise Unsuitable(reason)
    if b"\0" in head and not wide_encoding(head):
        raise Unsuitable(
            "has zero bytes, so it is damaged or is not text. Give a CSV, Parquet or Bureau file."
        )


def _with_subject(sheet: Sheet | None) -> tuple[Sheet, Subject]:
    subject = _subject(sheet.names) if sheet else None
    if sheet is None or subject is None:
        raise Unsuitable(_UNKNOWN)
    return sheet, subject


def _subject(names: Sequence[str]) -> Subject | None:
    present = set(names)
    if present & {"SERIALNO", "SERIAL", "SPORDER", "PERNUM", "RAC1P"}:
        return Subject.MICRODATA
    has_parts = sum(not present.isdisjoint(spellings) for spellings in PARTS.values()) > 1
    if has_parts or present.intersection(WHOLE_KEYS) or any(map(locate, names)):
        return Subject.BLOCKS
    return None
