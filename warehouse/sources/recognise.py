"""Tell what a file is from its content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from blocksynth.warehouse.catalogue.tables import products_knowing
from blocksynth.warehouse.sources.files import columnar, grids
from blocksynth.warehouse.sources.files.archives import Source, sources
from blocksynth.warehouse.sources.files.delimited import find_header
from blocksynth.warehouse.sources.files.problems import Problems, Unsuitable
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.files.text import LineTooLong, first_lines, wide_encoding
from blocksynth.warehouse.sources.geoids import PARTS, WHOLE_KEYS

OTHER_CENSUS = (
    "Get the 2010 census's Summary File 1 (2010_SF1a in NHGIS), the 2020 DHC (2020_DHCa), "
    "or either year's P.L. 94-171 file."
)
# How the names of the Bureau's raw files end, and their product. SF1 had a second release.
RELEASES = {"2010.sf1": "sf1", "2010.ur1": "sf1", "2010.pl": "pl2010", "2020.pl": "pl2020", "2020.dhc": "dhc"}


class Subject(Enum):
    BLOCKS = "block tables (--tables)"
    MICRODATA = "microdata (--pums)"


@dataclass(frozen=True)
class RawFile:
    """Part of one of the Bureau's raw RELEASES. Segment 0 is the geographic header."""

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
_SEGMENT_NAME = re.compile(rf"([a-z]{{2}})000(0[1-9]|[1-4][0-9])({'|'.join(map(re.escape, RELEASES))})")
# A segment's third field is 000, where a header has its summary level.
_RAW_LINE = re.compile(
    r"(?P<product>SF1|UR1|PL|DHC)ST(?P<mark> +|[,|])(?P<postal>[A-Z]{2})"
    r"(?:[,|]000[,|](?P<segment>0[1-9]|[1-4][0-9])[,|]|\|?[0-9]{3})"
)
_PUMS_LINE = re.compile(r"H[0-9]{16}|P[0-9]{16}")
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(r'\ufeff?\s*(\[\s*[\[{"]|\{\s*")')
_OTHER_FORMATS = {
    rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\0": "a Stata file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"\$FL[23]": "an SPSS file",
    rb"RD[ABX][23]\n|X\n\0\0\0": "an R data file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"FEA1": "a Feather file of version 1",
    rb"SQLite format 3": "a SQLite database or GeoPackage",
    rb".{8}DUCK": "a DuckDB database",
    rb"\0\0\x27\x0a|\x03.[\x01-\x0c][\x01-\x1f]": "part of a shapefile, or a dBase file",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"\x89HDF": "an HDF5 file",
    rb"ORC[\0-\x1f]|Obj\x01": "an ORC or Avro file",
    rb"%PDF": "a PDF",
}
_NOT_TEXT = {
    rb"7z\xbc|Rar!|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": "is not zip or gzip. Unpack it.",
    rb"(?i)\s*<(!doctype|html|head|body|\?xml)": "is a web page or XML, not data. Download the file again.",
    rb"\s*\Z": "is empty. Download or copy it again.",
    **{
        mark: f"is {kind}, which is not read. Save it as CSV or Parquet."
        for mark, kind in _OTHER_FORMATS.items()
    },
}
_OTHER_CENSUSES = re.compile(r"(uSF[1-4]|uPL|SF2ST|DPST|ACSSF)[ ,|]")
_UNKNOWN = (
    "is in no known form: it is not one of the Bureau's raw files, and no header row has columns such as "
    "GISJOIN, GEOID, P005003 or SERIALNO. See docs/data.md. From IPUMS USA, order CSV and not fixed width."
)


def recognise_all(paths: Sequence[Path], subject: Subject, problems: Problems) -> list[Recognised]:
    """The files about this subject. The others are set aside, so tables and microdata can share a folder."""
    found = []
    for source in _with_worksheets(sources(paths), problems):
        with problems.reading(source):
            file, its_subject = _recognise(source)
            if its_subject == subject:
                found.append(file)
            elif source.is_named or not isinstance(file, RawFile) or file.segment == 0:
                raise Unsuitable(f"holds {its_subject.value}, not {subject.value}.")
    return found


def segment_by_name(source: Source) -> RawFile | None:
    """Identify a raw segment by its name, to avoid opening it. Needed segments are checked when read."""
    match = _SEGMENT_NAME.fullmatch(source.filename.lower())
    return RawFile(source, match[1].upper(), match[3], int(match[2])) if match else None


def _with_worksheets(files: Sequence[Source], problems: Problems) -> list[Source]:
    """The sources, leaving out documentation, and with each sheet of a workbook as a source of its own."""
    found = []
    for source in files:
        if source.is_named or not _DOCUMENTATION.search(source.filename):
            with problems.reading(source):
                is_workbook = not segment_by_name(source) and source.head(4) in _WORKBOOK
                found += grids.worksheets(source) if is_workbook else [source]
    return found


def _recognise(source: Source) -> tuple[Recognised, Subject]:
    if source.worksheet:
        return _with_subject(grids.find_grid(source, grids.worksheet_rows, _is_known))
    if segment := segment_by_name(source):
        return segment, Subject.BLOCKS
    head = source.head()
    if head.startswith(columnar.MAGIC):
        return _with_subject(columnar.open_columnar(source))
    _check_is_text(head)
    if _JSON.match(head.decode(wide_encoding(head) or "utf-8", "ignore")):
        return _with_subject(grids.find_grid(source, grids.json_rows, _is_known))
    return _recognise_lines(source)


def _recognise_lines(source: Source) -> tuple[Recognised, Subject]:
    try:
        lines = first_lines(source)
    except LineTooLong as error:
        if source.is_named or source.filename.lower().endswith((".csv", ".txt", ".gz", *RELEASES)):
            raise
        raise Unsuitable(_UNKNOWN) from error
    first = lines[0][1] if lines else ""
    if match := _RAW_LINE.match(first):
        release = f"{2020 if match['mark'] == '|' else 2010}.{match['product'].lower()}"
        release = "2010.ur1" if source.filename.lower().endswith(".ur1") else release
        if release in RELEASES:
            return RawFile(source, match["postal"], release, int(match["segment"] or 0)), Subject.BLOCKS
    if _OTHER_CENSUSES.match(first):
        raise Unsuitable(f"is from another census year or product (it begins {first[:5]!r}). {OTHER_CENSUS}")
    if any(_PUMS_LINE.match(text) for _, text in lines):
        return FixedWidthPums(source), Subject.MICRODATA
    return _with_subject(find_header(source, lines, _is_known))


def _check_is_text(head: bytes) -> None:
    for pattern, reason in _NOT_TEXT.items():
        if re.match(pattern, head, re.DOTALL):
            raise Unsuitable(reason)
    if b"\0" in head and not wide_encoding(head):
        raise Unsuitable(
            "has zero bytes, so it is damaged or is not text. Give a CSV, Parquet or Bureau file."
        )


def _with_subject(sheet: Sheet | None) -> tuple[Sheet, Subject]:
    subject = _subject(sheet) if sheet else None
    if sheet is None or subject is None:
        raise Unsuitable(_UNKNOWN)
    return sheet, subject


def _is_known(sheet: Sheet) -> bool:
    return _subject(sheet) is not None


def _subject(sheet: Sheet) -> Subject | None:
    if sheet.first_of("SERIALNO", "SERIAL", "SPORDER", "PERNUM", "RAC1P"):
        return Subject.MICRODATA
    has_parts = sum(bool(sheet.first_of(*spellings)) for spellings in PARTS.values()) > 1
    if has_parts or sheet.first_of(*WHOLE_KEYS) or any(map(products_knowing, sheet.names)):
        return Subject.BLOCKS
    return None
