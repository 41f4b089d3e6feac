"""Which tables a run reads and matches, given its options and the tables on offer."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from blocksynth.errors import InputError, UsageError
from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.catalogue.tables import (
    CATALOGUE,
    PRODUCTS,
    UNUSABLE,
    Table,
    cell_named,
    family_of,
    listed,
    listed_briefly,
)
from blocksynth.warehouse.catalogue.wanted import Wanted

_SIXTEEN = tuple(family + letter for family in ("P16", "P28") for letter in "ABCDEFGH")
PAPER_TABLES = ("P5", *_SIXTEEN)
# Matched beside the paper's tables, whenever the inputs hold them. H3 only gives the vacant units.
_BESIDE_THE_PAPERS = ("P12", "P42", "P43", "H3", "H4")
_OPT_OUT = "Or pass --ignore P16 --ignore P28, to match the other tables that are there."


@dataclass(frozen=True)
class Selection:
    further: tuple[str, ...] = ()  # named in --match
    ignored: tuple[str, ...] = ()
    own: tuple[Control, ...] = ()
    is_paper_method: bool = False
    held_out: tuple[str, ...] = ()

    def readable(self, product: str) -> list[Table]:
        """The strict tables that the run may use."""
        return [t for t in PRODUCTS[product].values() if not (self.ignores(t.name) or self.holds_out(t.name))]

    def ignores(self, table: str) -> bool:
        return not {table, family_of(table)}.isdisjoint(self.ignored)

    def holds_out(self, table: str) -> bool:
        return not {table, family_of(table)}.isdisjoint(self.held_out)

    def leniently_read(self, product: str) -> list[Table]:
        """The tables whose cells are read as further cells, where they have not been read as strict ones."""
        return [
            table
            for table in CATALOGUE[product].values()
            if not self.ignores(table.name)
            and (not self.is_paper_method or self.holds_out(table.name) or table.name in self.further)
        ]

    def is_papers(self, product: str, on_offer: Collection[str]) -> bool:
        """Whether the run takes the paper's tables, and so needs them all. Ignoring one opts out."""
        readable = {table.name for table in self.readable(product)}
        could_be = product == "sf1" and readable >= set(PAPER_TABLES)
        if self.is_paper_method and not could_be:
            raise UsageError(
                f"--method paper needs SF1's tables {listed(PAPER_TABLES)}. Give those, or leave it out."
            )
        return could_be and (self.is_paper_method or not set(_SIXTEEN).isdisjoint(on_offer))

    def matched(self, product: str, on_offer: Collection[str]) -> list[Table]:
        """The tables to match if they are there. The others are only cross-checked."""
        tables = self.readable(product)
        if not self.is_papers(product, on_offer):
            return tables
        beside = ("P43",) if self.is_paper_method else _BESIDE_THE_PAPERS
        return [t for t in tables if t.name in (*PAPER_TABLES, *self.further) or t.family in beside]

    def wanted(self, product: str, on_offer: Collection[str]) -> Wanted:
        self._check_names(product)
        is_papers = self.is_papers(product, on_offer)
        cure = "Or leave out --method paper." if self.is_paper_method else _OPT_OUT if is_papers else ""
        required = [
            *(PAPER_TABLES if is_papers else ()),
            *(n for n in self.further if n in PRODUCTS[product]),
        ]
        return Wanted(
            required=required,
            optional=_without_sums_of_letters(self.matched(product, on_offer), on_offer),
            incidental=[table.name for table in self.readable(product)],
            columns=[name for control in self.own_controls(product) for name in control.cells.names],
            cure=cure,
            spare=[t.name for t in self.readable(product) if is_papers and t.name not in (*required, "P43")],
            further=[table.name for table in self.leniently_read(product)],
        )

    def own_controls(self, product: str) -> list[Control]:
        """With the Bureau's and NHGIS's names turned into cells."""

        def cell(name: str) -> Sum:
            found = cell_named(name, product)
            return Sum.of(found[1] if found else name)

        return [replace(control, cells=control.cells.expanded(cell)) for control in self.own]

    def _check_names(self, product: str) -> None:
        tables = CATALOGUE[product]
        known = {*tables, *map(family_of, tables), *UNUSABLE[product]}
        if unknown := [name for name in (*self.further, *self.ignored, *self.held_out) if name not in known]:
            raise InputError(
                f"The tables are of the product {product}, which has no table {', '.join(unknown)} to"
                f" --match, --ignore or --hold-out. It has {listed_briefly(tables)}."
            )


def _without_sums_of_letters(tables: list[Table], on_offer: Collection[str]) -> list[str]:
    """Sex by age fills many raw segments, and its finest whole set of letters implies the rest."""
    names = [table.name for table in tables]
    for letters in ("IJKLMNOPQRSTUV", "ABCDEFG"):
        finest = {f"P12{letter}" for letter in letters}
        if finest <= set(names).intersection(on_offer):
            return [table.name for table in tables if table.family != "P12" or table.name in finest]
    return names
