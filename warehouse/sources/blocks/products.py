"""Tell which census product the files come from.

It matters because products reuse table names: P3 counts everyone in SF1, but adults in the P.L. files.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.tables import PRODUCTS, YEARS, bureau_cell, locate, products_knowing
from blocksynth.warehouse.sources.blocks.block_sheets import block_rows, variables_of
from blocksynth.warehouse.sources.blocks.raw_files import Release
from blocksynth.warehouse.sources.files.archives import Source
from blocksynth.warehouse.sources.files.numbers import digits
from blocksynth.warehouse.sources.files.problems import Problems, Unsuitable
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.recognise import OTHER_CENSUS

# Files that have this table are assumed to have all of the paper's tables.
_PAPER_TABLE = PRODUCTS["sf1"]["P28A"]
_REDISTRICTING = {"pl2010", "pl2020"}
_BY_FILE_ID = {"SF1ST": {"sf1"}, "UR1ST": {"sf1"}, "PLST": _REDISTRICTING, "DHCST": {"dhc"}}
_BY_LEVEL = {"101": {"sf1"}, "750": _REDISTRICTING}
# How data.census.gov and NHGIS name their files.
_DATASET = re.compile(r"DECENNIAL([A-Z]+[1-4]?(?:19|20)\d0)[._]|_(DS\d+)_(?:19|20)\d0_")
_BY_DATASET = {
    **dict.fromkeys(("SF12010", "DS172"), "sf1"),
    **dict.fromkeys(("PL2010", "DS171"), "pl2010"),
    **dict.fromkeys(("PL2020", "DS248"), "pl2020"),
    **dict.fromkeys(("DHC2020", "DS258"), "dhc"),
}
# The catalogue lacks these products' P2, but its number of cells tells them from the redistricting files.
_OTHER_SIZES = {("sf1", "P2"): 6, ("dhc", "P2"): 4}
_NAME_OF_2020 = re.compile(r"[A-Z]+\d+[A-Z]*_\d{3}N")
_NAME_OF_ACS = re.compile(r"[BC]\d{5}[A-Z]*_\d{3}E?")
_KEY_OF_A_YEAR = re.compile("(?:GEOID|BLOCKID|BLOCKCE)([12]0)")


class _Clue(NamedTuple):
    """The products that a file could belong to, and the evidence for that."""

    source: Source
    products: set[str]
    reason: str
    has_papers_tables: bool = False

    def __str__(self) -> str:
        return f"{self.source} is of {_either(self.products)}, by {self.reason}"


def tell_product(
    sheets: Sequence[Sheet], raw: Sequence[Release], asked: str | None, problems: Problems
) -> tuple[str, list[Sheet], list[Release]]:
    """The product, and the files that could belong to it. Raises InputError unless one product fits."""
    clues = [
        _Clue(r.header, {r.product}, "its layout", r.product == "sf1" and _PAPER_TABLE.segment in r.segments)
        for r in raw
    ]
    kept: list[Sheet] = []
    weak: list[_Clue] = []
    for sheet in sheets:
        with problems.reading(sheet.source):
            variables = variables_of(sheet)
            # A file with no known table, such as a crosswalk, is weak evidence: it may just share the folder.
            (clues if any(map(products_knowing, variables)) else weak).append(
                _combined_clue(sheet, variables)
            )
            kept.append(sheet)
    others = _pass_over_others(clues, asked, problems)
    product = _agreed([clue for clue in clues or weak if clue.source not in others], asked)
    return product, [s for s in kept if s.source not in others], [r for r in raw if r.header not in others]


def could_be_of(sheet: Sheet, variables: Sequence[str], product: str) -> bool:
    """`tell_product` keeps a sheet of another product, if the sheet has no strict table."""
    return product in _combined_clue(sheet, variables).products


def _pass_over_others(clues: list[_Clue], asked: str | None, problems: Problems) -> set[Source]:
    """Set aside and return the files of other products, where a folder holds several.

    The product to keep is that of --product, or else SF1 if its files have the paper's tables.
    """
    chosen = asked or ("sf1" if any(clue.has_papers_tables for clue in clues) else None)
    if not any(chosen in clue.products for clue in clues):
        return set()
    others = [clue for clue in clues if chosen not in clue.products and not clue.source.is_named]
    # If a file could belong to the chosen product or to one of the others, nothing is set aside, and the
    # mixture is refused later. SF1 is the exception, since files with no sign of their product count as SF1.
    theirs = set().union(*(clue.products for clue in others))
    if chosen != "sf1" and any(chosen in clue.products and clue.products & theirs for clue in clues):
        return set()
    for clue in others:
        problems.set_aside(clue.source, f"is of {_either(clue.products)}, not {chosen}. See --product.")
    return {clue.source for clue in others}


def _agreed(clues: list[_Clue], asked: str | None) -> str:
    possible = set(PRODUCTS).intersection(*(clue.products for clue in clues))
    if not possible:
        examples = {frozenset(clue.products): str(clue) for clue in reversed(clues)}
        raise InputError(
            f"The block tables mix census products: {'; '.join(sorted(examples.values()))}. "
            "Give the files of one product, or their folder and --product."
        )
    if asked:
        if against := next((clue for clue in clues if asked not in clue.products), None):
            raise InputError(f"--product is {asked}, but {against}. Change --product, or give other files.")
        return asked
    if "sf1" in possible:
        return "sf1"
    if len(possible) > 1:
        raise InputError(
            f"{min(clues, key=lambda clue: len(clue.products)).source}: could be of {_either(possible)}, "
            "whose cells have the same names but count other things. Say which with --product."
        )
    return possible.pop()


def _combined_clue(sheet: Sheet, variables: Sequence[str]) -> _Clue:
    possible, reasons = set(PRODUCTS), []
    for products, reason in _clues(sheet, variables):
        if not possible <= products:
            possible &= products
            reasons.append(reason)
        if not possible:
            raise Unsuitable(
                f"is from another census year or product, by {' and '.join(reasons)}. {OTHER_CENSUS}"
            )
    tables = {found[0] for variable in variables if (found := locate(variable, "sf1"))}
    return _Clue(sheet.source, possible, " and ".join(reasons), "sf1" in possible and _PAPER_TABLE in tables)


def _clues(sheet: Sheet, variables: Sequence[str]) -> Iterator[tuple[set[str], str]]:
    if match := _DATASET.search(sheet.source.filename.upper()):
        yield {_BY_DATASET.get(match[1] or match[2], "")}, f"the {match[0].strip('._')} in its name"
    known = [variable for variable in variables if products_knowing(variable)]
    for variable in variables:
        if not known and _NAME_OF_ACS.fullmatch(variable):
            yield set(), f"its variable {variable}"
        if _NAME_OF_2020.fullmatch(variable):
            yield _of_year("2020"), f"its variable {variable}"
        if match := _KEY_OF_A_YEAR.fullmatch(variable):
            yield _of_year(f"20{match[1]}"), f"its column {variable}"
    for variable in known:
        yield {product for product in PRODUCTS if _can_be_in(variable, product)}, f"its variable {variable}"
    if "GEOVAR" in sheet.names:
        yield _of_year("2020"), "its column GEOVAR"
    yield from _clues_in_first_row(sheet)


def _can_be_in(variable: str, product: str) -> bool:
    if found := locate(variable, product):
        return 1 <= found[1] <= found[0].size
    # The catalogue has every redistricting table, and an NHGIS code belongs to one product.
    if product in _REDISTRICTING or (cell := bureau_cell(variable)) is None:
        return False
    return cell[1] <= _OTHER_SIZES.get((product, cell[0]), cell[1])


def _clues_in_first_row(sheet: Sheet) -> Iterator[tuple[set[str], str]]:
    marks: list[str] = [name for name in ("FILEID", "YEAR") if name in sheet.names]
    # Faults in these rows are reported when the sheet is read.
    frames = block_rows(sheet.sample(), sheet.report(Problems(is_kept=False)), marks, [])
    try:
        frame = next(filter(len, frames))
    except (InputError, StopIteration):
        return
    row = frame.with_columns(digits(frame[name]) for name in marks).row(0, named=True)
    if file_id := row.get("FILEID"):
        yield _BY_FILE_ID.get(file_id.upper(), set(PRODUCTS)), f"its FILEID {file_id!r:.20}"
    if year := row.get("YEAR"):
        yield _of_year(year), f"its YEAR {year!r:.20}"
    if row["level"] in _BY_LEVEL:
        yield _BY_LEVEL[row["level"]], f"its summary level {row['level']}"


def _of_year(year: str) -> set[str]:
    return {product for product, its_year in YEARS.items() if str(its_year) == year}


def _either(products: set[str]) -> str:
    return (
        " or ".join(product for product in PRODUCTS if product in products)
        if len(products) < len(PRODUCTS)
        else "any product"
    )
