"""What is matched (`sql/controls.csv`), and which SF1 tables that takes."""

import csv
import functools
import re
from collections.abc import Collection, Iterable
from importlib.resources import files
from typing import NamedTuple

# Matched whenever the input has it: it says how many residents of group quarters are adults.
OPTIONAL_TABLES = ("P43",)
# Read only to see that the tables agree with one another.
INCIDENTAL_TABLES = ("P3", "P16", "P25", "P28", "P42")


class Control(NamedTuple):
    """One dimension. docs/adding-a-table.md describes the columns."""

    name: str
    match: str
    cells: str
    universe: str
    counted: str
    condition: str
    level_2: str
    level_3: str


@functools.cache
def all_controls() -> tuple[Control, ...]:
    text = (files("blocksynth.sql") / "controls.csv").read_text(encoding="utf-8-sig")
    return tuple(Control(**row) for row in csv.DictReader(text.splitlines(), restval=""))


def further_tables() -> list[str]:
    """What `--match` takes."""
    return sorted({control.match for control in all_controls()} - {"", *OPTIONAL_TABLES})


def chosen_controls(tables: Collection[str]) -> list[Control]:
    """The default controls and those of these further tables."""
    return [control for control in all_controls() if not control.match or control.match in tables]


def tables_in(expressions: Iterable[str]) -> list[str]:
    """The SF1 tables whose cells, written like P16A_3, the expressions use."""
    return sorted({table for text in expressions for table in re.findall(r"\b([A-Z]+\d+[A-Z]?)_\d+", text)})
