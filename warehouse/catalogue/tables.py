"""The SF1 tables that can be read, from tables.csv, and the names that their cells go by."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import resources

from blocksynth.errors import UsageError

# The API writes P005003 and P016A003; the Bureau's dictionary writes P0050003.
_BUREAU_NAME = re.compile(r"([A-Z]+)(\d{3})(?:0|([A-Z]))?(\d{3})")
_NHGIS_NAME = re.compile(r"([A-Z0-9]{3})(\d{3})")


@dataclass(frozen=True)
class Table:
    """`segment` and `first_field` place the table in the Bureau's raw files. Fields count from 1."""

    name: str
    size: int
    nhgis_code: str
    segment: int
    first_field: int

    @property
    def cells(self) -> list[str]:
        return [f"{self.name}_{number}" for number in range(1, self.size + 1)]

    def bureau_name(self, number: int) -> str:
        """The API's name for a cell, such as P016A003."""
        return re.sub(r"\d+", lambda digits: digits[0].zfill(3), self.name) + f"{number:03}"

    def nhgis_name(self, number: int) -> str:
        return f"{self.nhgis_code}{number:03}"


def _load() -> dict[str, Table]:
    text = resources.files("blocksynth.sql").joinpath("tables.csv").read_text(encoding="utf-8")
    _header, *rows = csv.reader(text.splitlines())
    return {
        name: Table(name, int(size), code, int(segment), int(field))
        for name, size, code, segment, field in rows
    }


TABLES = _load()
_BY_NHGIS_CODE = {table.nhgis_code: table for table in TABLES.values()}


def tables_named(names: Iterable[str]) -> list[Table]:
    """In the catalogue's order, each once."""
    wanted = {name.upper() for name in names}
    if unknown := sorted(wanted - TABLES.keys()):
        raise UsageError(f"Unknown table {', '.join(unknown)}. The known tables are {', '.join(TABLES)}.")
    return [table for table in TABLES.values() if table.name in wanted]


def locate(variable: str) -> tuple[Table, int] | None:
    """The table and cell number that an upper-case NHGIS or Bureau name stands for."""
    if match := _NHGIS_NAME.fullmatch(variable):
        table, number = _BY_NHGIS_CODE.get(match[1]), match[2]
    elif match := _BUREAU_NAME.fullmatch(variable):
        table, number = TABLES.get(f"{match[1]}{int(match[2])}{match[3] or ''}"), match[4]
    else:
        return None
    return (table, int(number)) if table else None
