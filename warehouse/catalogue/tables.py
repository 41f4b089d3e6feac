"""The catalogue (`sql/catalogue/`): each product's tables, what their cells count, and their names."""

import csv
import functools
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from importlib import resources
from typing import NamedTuple

from blocksynth.errors import UsageError

# The API writes P005003 and P016A003 for 2010, and P5_003N for 2020. The dictionaries write P0050003.
_BUREAU_NAMES = (
    re.compile(r"([A-Z]+)(\d{3})(?:0|([A-Z]))?(\d{3})"),
    re.compile(r"([A-Z]+)(\d+)([A-Z]*)_(\d{3})N"),
)
_NHGIS_NAME = re.compile(r"([A-Z0-9]{3})(\d{3})")

YEARS = {"sf1": 2010, "pl2010": 2010, "pl2020": 2020, "dhc": 2020}

UNIVERSES = {"households": "not in_group_quarters", "group_quarters": "in_group_quarters", "everyone": "true"}
COUNTED = {"people": "true", "households": "is_householder"}


def family_of(name: str) -> str:
    """A table's name without the letters that mark a race or origin."""
    return re.sub(r"(?<=\d)[A-Z]+$", "", name)


def table_of(cell: str) -> str:
    """P16A for P16A_3."""
    return cell.partition("_")[0]


def read_rows(file: str) -> list[dict[str, str]]:
    """The rows of a CSV file of `sql/`."""
    text = (resources.files("blocksynth.sql") / file).read_text(encoding="utf-8-sig")
    return list(csv.DictReader(text.splitlines(), restval=""))


def all_of(*conditions: str) -> str:
    parts = [f"({part})" if " or " in part else part for part in conditions if part != "true"]
    return " and ".join(parts) or "true"


class Cell(NamedTuple):
    """One cell of a table, or the sum of several that the microdata cannot tell apart.

    `parent` is the number of the total or subtotal that it is a part of, and a parent's children partition it
    exactly. Cell 1 has no parent. Nor has a cell that singles out some of another cell without a cell for the
    rest, such as the grandchildren under 18 in the DHC's P17.

    `on_fault` says what a fault in the published count does to a run: "stop" or "warn".
    """

    numbers: tuple[int, ...]
    parent: int | None
    condition: str
    on_fault: str


@dataclass(frozen=True)
class UnusableTable:
    """A block table that no run can use. `reason` completes the words "is not used:"."""

    product: str
    name: str
    size: int
    nhgis_code: str
    segment: int
    title: str
    reason: str


@dataclass(frozen=True)
class Table:
    """`segment` and `first_field` place the table in the Bureau's raw files. Fields count from 1.

    A cell counts those in the table's universe who meet its `condition` and the cell's own in its `layout`.
    """

    product: str
    name: str
    size: int
    nhgis_code: str
    segment: int
    first_field: int
    layout: str
    universe: str
    counted: str
    condition: str
    title: str
    on_fault: str

    @property
    def cells(self) -> list[str]:
        return [f"{self.name}_{number}" for number in range(1, self.size + 1)]

    @functools.cached_property
    def known(self) -> dict[str, str]:
        """The cells that its layout marks "stop", each with its whole condition."""
        return {
            f"{self.name}_{cell.numbers[0]}": all_of(self.condition, cell.condition)
            for cell in _layouts()[self.layout]
            if cell.on_fault == "stop"
        }

    @functools.cached_property
    def all_cells(self) -> list[Cell]:
        """Every cell of its layout, with its whole condition. In a table that only warns, so do all cells."""
        return [
            cell._replace(
                condition=all_of(self.condition, cell.condition),
                on_fault=cell.on_fault if self.on_fault == "stop" else "warn",
            )
            for cell in _layouts()[self.layout]
        ]

    @property
    def family(self) -> str:
        """P12 for P12A."""
        return family_of(self.name)

    @property
    def predicate(self) -> str:
        """Whom the whole table counts. A household is counted by its householder."""
        return all_of(UNIVERSES[self.universe], COUNTED[self.counted], self.condition)

    @property
    def layout_cells(self) -> list[Cell]:
        """As `all_cells`, but each condition leaves out the table's own."""
        return _layouts()[self.layout]

    def bureau_name(self, number: int) -> str:
        """The API's name for a cell, such as P016A003, or P12A_003N for 2020."""
        if YEARS[self.product] == 2020:
            return f"{self.name}_{number:03}N"
        return re.sub(r"\d+", lambda digits: digits[0].zfill(3), self.name) + f"{number:03}"

    def nhgis_name(self, number: int) -> str:
        return f"{self.nhgis_code}{number:03}"


@functools.cache
def _layouts() -> dict[str, list[Cell]]:
    layouts: dict[str, list[Cell]] = {}
    for row in read_rows("catalogue/cells.csv"):
        numbers = tuple(map(int, row["cell"].split("+")))
        parent = int(row["parent"]) if row["parent"] else None
        layouts.setdefault(row["layout"], []).append(Cell(numbers, parent, row["condition"], row["on_fault"]))
    return layouts


@functools.cache
def flags() -> dict[str, str]:
    """Each flag of a household, with the condition that some member must meet for it to be true."""
    return {row["name"]: row["member"] for row in read_rows("catalogue/flags.csv")}


def _load() -> dict[str, dict[str, Table]]:
    products: dict[str, dict[str, Table]] = {product: {} for product in YEARS}
    for row in read_rows("catalogue/tables.csv"):
        numbers = {name: int(row[name]) for name in ("size", "segment", "first_field")}
        products[row["product"]][row["name"]] = Table(**row | numbers)  # type: ignore[arg-type]
    return products


def _load_unusable() -> dict[str, dict[str, UnusableTable]]:
    products: dict[str, dict[str, UnusableTable]] = {product: {} for product in YEARS}
    for row in read_rows("catalogue/unusable.csv"):
        size, segment = int(row.pop("size")), int(row.pop("segment"))
        products[row["product"]][row["name"]] = UnusableTable(size=size, segment=segment, **row)
    return products


CATALOGUE = _load()
UNUSABLE = _load_unusable()
# The strict tables. They tell the files' product, they decide the plan, and a fault in one stops the run.
# The others are further tables: a fault in one only gives a warning, since earlier releases did not read
# them.
PRODUCTS = {
    product: {name: table for name, table in tables.items() if table.on_fault == "stop"}
    for product, tables in CATALOGUE.items()
}
TABLES = PRODUCTS["sf1"]
_BY_NHGIS_CODE = {(t.product, t.nhgis_code): t for tables in PRODUCTS.values() for t in tables.values()}
_NAME_BY_NHGIS_CODE = {
    (product, table.nhgis_code): name
    for product in YEARS
    for name, table in (CATALOGUE[product] | UNUSABLE[product]).items()
}


def tables_named(names: Iterable[str], product: str = "sf1") -> list[Table]:
    """In the catalogue's order, each once."""
    wanted, tables = {name.upper() for name in names}, PRODUCTS[product]
    if unknown := sorted(wanted - tables.keys()):
        raise UsageError(f"Unknown table {', '.join(unknown)}. {product} has {listed(tables)}.")
    return [table for table in tables.values() if table.name in wanted]


def locate(variable: str, product: str = "sf1") -> tuple[Table, int] | None:
    """The table and cell number that an upper-case NHGIS or Bureau name stands for."""
    if match := _NHGIS_NAME.fullmatch(variable):
        table, number = _BY_NHGIS_CODE.get((product, match[1])), int(match[2])
    elif cell := bureau_cell(variable):
        table, number = PRODUCTS[product].get(cell[0]), cell[1]
    else:
        return None
    return (table, number) if table else None


def table_and_cell(variable: str, product: str, beside: Collection[str] = ()) -> tuple[str, int] | None:
    """As `locate`, but by name, and for any table: a further one, an unusable one or an unknown one.

    An unknown NHGIS code is told from a column such as POP100 by the variables `beside` it.
    """
    if match := _NHGIS_NAME.fullmatch(variable):
        name = _NAME_BY_NHGIS_CODE.get((product, match[1]))
        is_table = name or (match[1][0].isalpha() and all(f"{match[1]}00{n}" in beside for n in (1, 2)))
        return (name or match[1], int(match[2])) if is_table else None
    return bureau_cell(variable)


def bureau_cell(variable: str) -> tuple[str, int] | None:
    """The table's name and the cell's number, whether or not the catalogue has them."""
    match = next(filter(None, (name.fullmatch(variable) for name in _BUREAU_NAMES)), None)
    return (f"{match[1]}{int(match[2])}{match[3] or ''}", int(match[4])) if match else None


def products_knowing(variable: str) -> list[str]:
    return [product for product in PRODUCTS if locate(variable, product)]


def cell_named(name: str, product: str) -> tuple[Table, str] | None:
    """The table and cell, known or not, for a variable's name or one like P16A_3."""
    if found := locate(name, product):
        name = f"{found[0].name}_{found[1]}"
    table = PRODUCTS[product].get(table_of(name))
    return (table, name) if table and name in table.cells else None


def listed(names: Iterable[str]) -> str:
    """Tables' names with runs of letters joined: "P5, P12A-G"."""
    runs: list[list[str]] = []
    for name in names:
        if runs and name[-1].isalpha() and runs[-1][-1] == name[:-1] + chr(ord(name[-1]) - 1):
            runs[-1].append(name)
        else:
            runs.append([name])
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]}-{run[-1][-1]}" for run in runs)


def listed_briefly(names: Iterable[str], others: Iterable[str] = (), most: int = 20) -> str:
    """As `listed`, with runs of numbers joined too, and cut short if it is still long.

    In a long list, a table stands for its lettered ones as well, unless one of those is among the `others`.
    """
    names, divided, note = list(names), set(map(family_of, others)), ""
    runs = _runs_of_numbers(listed(names).split(", "))
    short = [
        name
        for name in names
        if name == family_of(name) or family_of(name) in divided or family_of(name) not in names
    ]
    if len(runs) > most // 2 and short != names:
        runs, note = _runs_of_numbers(listed(short).split(", ")), " (and lettered tables)"
    shown = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs[:most])
    return shown + (f" and {sum(map(len, runs[most:]))} more" if runs[most:] else "") + note


def _runs_of_numbers(names: list[str]) -> list[list[str]]:
    runs: list[list[str]] = []
    for name in names:
        before = re.sub(r"\d+$", lambda number: str(int(number[0]) - 1), name)
        runs.append([*runs.pop(), name] if runs and runs[-1][-1] == before else [name])
    return runs
