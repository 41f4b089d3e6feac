"""What a run matches, cross-checks and leaves free, given the cells that its inputs hold."""

import functools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.algebra import Count, Span, finest_pieces
from blocksynth.warehouse.catalogue.controls import Control, paper_controls
from blocksynth.warehouse.catalogue.housing import IN_LARGE_HOUSEHOLDS, Housing, housing_of
from blocksynth.warehouse.catalogue.identities import Identity, identities_among
from blocksynth.warehouse.catalogue.joined import as_controls
from blocksynth.warehouse.catalogue.known_counts import (
    KnownCounts,
    cells_of,
    counts_in,
    margins,
    sums_by_band,
)
from blocksynth.warehouse.catalogue.quotas import TOPIC_OF, Quotas, quotas_of
from blocksynth.warehouse.catalogue.selection import PAPER_TABLES, Selection
from blocksynth.warehouse.catalogue.sums import Sum, total
from blocksynth.warehouse.catalogue.tables import YEARS, Table, listed

if TYPE_CHECKING:
    from blocksynth.warehouse.catalogue.usage import TableUse

# What a run may leave free, and the margin that is known if it does not.
_TOPICS = {
    "race": "white_people",
    "Hispanic origin": "hispanic_people",
    "adults and children": "adults_in_households adults",
    "the number of households": "households",
    "household sizes": "households_of_2",
    "family status": "families",
    "the householder's race": "white_households",
    "the number in group quarters (inferred)": "people_in_group_quarters",
}
_QUOTA_TOPICS = {"age": "sex and age", "quarters": "types of group quarters", "tenure": "tenure"}
_EVERY_LEVEL = ("group_quarters",)
_TOTALS = (
    Control("households", Sum(), "households", "households", "true", ("households",)),
    Control("group_quarters", Sum(), "group_quarters", "people", "true", _EVERY_LEVEL, _EVERY_LEVEL),
)


@dataclass(frozen=True)
class Plan:
    product: str
    is_papers: bool
    controls: list[Control]
    identities: list[Identity]
    quotas: Quotas
    # The margins that the tables give, by name.
    margins: dict[str, Sum]
    # In 2020, the controls that are met only as nearly as the people allow.
    housing: Housing | None
    matched: list[str]
    # All that the strict cells say. In 2020, those that count housing are kept apart.
    counts: KnownCounts
    housing_counts: KnownCounts
    # What is done with each table of the inputs. `usage.py` fills it in.
    uses: Sequence["TableUse"] = ()

    @property
    def year(self) -> int:
        return YEARS[self.product]

    @property
    def infers_group_quarters(self) -> bool:
        return "people_in_group_quarters" not in self.margins

    @property
    def calibrates(self) -> bool:
        return bool(self.quotas.cells) or any(use.is_target for use in self.uses)

    @property
    def left_free(self) -> list[str]:
        span, population = Span(counts_in(populations.members(), self._published)), populations.members()
        free = [
            topic
            for topic, names in _TOPICS.items()
            if all(span.express(population.meeting(margins()[n].predicate)) is None for n in names.split())
        ]
        topics = {cell.topic for cell in self.quotas.cells}
        topics |= {"tenure" for use in self.uses if use.usage == "calibrated" and "tenure" in use.columns}
        return free + [words for topic, words in _QUOTA_TOPICS.items() if topic not in topics]

    @property
    def _published(self) -> list[Control]:
        return [c for c in self.controls if not (c.name == "group_quarters" and self.infers_group_quarters)]

    def asks_about(self, word: str) -> bool:
        return any(word in control.condition for control in self.controls)

    def factors(self, margin: str) -> list[int] | None:
        """The multiple of each control that adds up to the margin, from its parts where it has them."""
        population = populations.members()
        named = [replace(control, cells=Sum.of(control.name)) for control in self.controls]
        named.sort(key=lambda control: control.name in ("households", "group_quarters"))
        found = Span(counts_in(population, named)).express(population.meeting(margins()[margin].predicate))
        return [dict(found.terms).get(control.name, 0) for control in self.controls] if found else None


def strict_plan(selection: Selection, product: str, present: frozenset[str]) -> Plan:
    """The plan of the strict cells and the user's columns alone, which are those `present`."""
    if problems := [
        f"{control.place}: the block tables have no column {name}. Correct the name, or add the column."
        for control in selection.own_controls(product)
        for name in control.cells.names
        if name not in present
    ]:
        raise InputError(*problems)
    return _plan(selection, product, present, ())


def make_plan(
    selection: Selection, product: str, present: frozenset[str], files: str, joined: Sequence[Control] = ()
) -> Plan:
    """`joined` are the counts that further tables add to the draw. Raises InputError."""
    plan = strict_plan(selection, product, present)
    if joined:
        plan = _plan(selection, product, present, tuple(joined))
    if "people" not in plan.margins:
        raise InputError(
            f"{files}: no table counts all of a block's people. Add one that does, such as P1 or P5,"
            " or name your own column of people in --controls."
        )
    return plan


@functools.lru_cache(maxsize=8)
def _plan(selection: Selection, product: str, present: frozenset[str], joined: tuple[Control, ...]) -> Plan:
    tables = [table for table in selection.readable(product) if not present.isdisjoint(table.known)]
    on_offer, own = [table.name for table in tables], selection.own_controls(product)
    matched = [table for table in selection.matched(product, on_offer) if table in tables]
    is_papers, is_noisy = selection.is_papers(product, on_offer), YEARS[product] == 2020

    def known(some: Sequence[Table], *more: Control, with_seniors: bool = True) -> KnownCounts:
        cells = [cell for table in some for cell in cells_of(table, present)]
        sums = [count for table in some for count in sums_by_band(table, present, with_seniors)]
        return KnownCounts([*cells, *sums, *more])

    # Noise was added to people and to housing apart, so each side agrees only with itself.
    noisy = [table for table in tables if is_noisy and table.counted == "households"]
    sure, units = known([table for table in tables if table not in noisy], *own), known(noisy)
    if is_noisy and sure.margin("households") is not None:
        # The user's own count of households is exact, so the noisy ones are not needed.
        is_noisy, matched = False, [table for table in matched if table not in noisy]
    identities = identities_among(sure) + identities_among(units)
    # In 2020 a further table's housing counts are reconciled like the strict ones, or else not needed.
    of_housing = [count for count in joined if YEARS[product] == 2020 and count.counted == "households"]
    joined = tuple(count for count in joined if count not in of_housing)
    all_sure = KnownCounts([*sure.controls, *joined]) if joined else sure
    all_units = KnownCounts([*units.controls, *of_housing]) if of_housing else units
    housing = housing_of(all_units, sure) if is_noisy else None
    found = _margins(all_units, all_sure) if is_noisy else _margins(all_sure)
    strict_margins = _margins(units, sure) if is_noisy else _margins(sure)
    # Vacant units are only ever published, or what the strict tables leave of all units.
    found = {name: cells for name, cells in found.items() if name != "vacant_units"} | strict_margins
    if (vacant := units.margin("vacant_units")) is not None:
        found["vacant_units"] = vacant

    given = (
        paper_controls([t.name for t in matched]) if is_papers else _totals(found, strict_margins, housing)
    )
    exact = [table for table in matched if table not in noisy]
    conditions = [t.known[cell] for t in exact for cell in t.known if cell in present]
    conditions += [control.condition for control in (*own, *joined)]
    beyond = [table for table in exact if not (is_papers and table.name in PAPER_TABLES)]
    # Once the draw decides who is a senior, it must leave calibration as many as the tables of ages have.
    with_seniors = any("senior" in condition for condition in conditions) and not selection.is_paper_method
    drawn = known(beyond, with_seniors=with_seniors).controls
    controls = [*given, *_further_controls(drawn, given, is_papers), *own]
    controls += [] if is_papers else _people_in_large_households(found if is_noisy else strict_margins)
    # A block's population never gives way, even if it takes a further table to give it.
    controls += [replace(c, is_soft="people" in strict_margins) for c in as_controls(joined, controls)]
    quotas = Quotas([], []) if selection.is_paper_method else quotas_of(matched, present)
    if "households" not in found:
        quotas = quotas._replace(cells=[cell for cell in quotas.cells if cell.topic != "tenure"])
    controls += _people_when_coarsened(controls, found)
    unmet = _unmet_cells([t for t in matched if t in beyond or t in noisy], present, controls, quotas)
    met = [table for table in matched if not present.intersection(table.known) <= set(unmet)]
    names = [*_described(met, present.difference(unmet)), *(control.name for control in own)]
    return Plan(product, is_papers, controls, identities, quotas, found, housing, names, sure, units)


def _margins(*sides: KnownCounts) -> dict[str, Sum]:
    """Where several sides give a margin, the last one's stands."""
    return {name: cells for side in sides for name in margins() if (cells := side.margin(name)) is not None}


def _people_when_coarsened(controls: list[Control], found: dict[str, Sum]) -> list[Control]:
    """Coarsening must keep a block's people, even where only counts by household add up to them."""
    kept, people = KnownCounts([control for control in controls if control.level_3]), margins()["people"]
    if "people" not in found or kept.margin("people") is not None:
        return []
    return [replace(people, cells=found["people"], level_2=("people",), level_3=("people",))]


def _unmet_cells(
    tables: list[Table], present: frozenset[str], controls: list[Control], quotas: Quotas
) -> list[str]:
    """Cells that are not met exactly, such as a few of a table that can only be met whole."""
    drawn, unmet = KnownCounts([control for control in controls if control.cells]), []
    topics, used = {c.topic for c in quotas.cells}, {name for c in quotas.cells for name in c.cells.names}
    for table in tables:
        is_whole = present >= table.known.keys() or not used.isdisjoint(table.known)
        if not (is_whole and TOPIC_OF.get(table.layout) in topics):
            cells = [cell for cell in cells_of(table, present) if "is_vacant" not in cell.condition]
            unmet += [cell.name for cell in cells if drawn.number_of(cell.predicate) is None]
    return unmet


def _totals(found: dict[str, Sum], strict: Collection[str], housing: Housing | None) -> list[Control]:
    """Group quarters are always a control. Where no table counts them, it has no cells."""
    households, quarters = _TOTALS
    cells = found.get("people_in_group_quarters", Sum())
    totals = [replace(quarters, cells=cells, is_soft="people_in_group_quarters" not in strict)]
    if "households" in found:
        is_soft = "households" not in strict and housing is None
        totals.insert(0, replace(households, cells=found["households"], is_soft=is_soft))
    return totals + ([*housing.sizes, *housing.householders, *housing.families] if housing else [])


def _people_in_large_households(found: dict[str, Sum]) -> list[Control]:
    """The other counts imply it. Stated, it shows the sampler at once how large those households must be."""
    sizes = [found.get(f"households_of_{size}") for size in range(1, 8)]
    if "people_in_households" not in found or None in sizes:
        return []
    in_smaller = total(households * size for size, households in enumerate(sizes[:-1], 1) if households)
    return [
        Control(
            IN_LARGE_HOUSEHOLDS,
            found["people_in_households"] - in_smaller,
            "households",
            "people",
            "size = 7",
        )
    ]


def _further_controls(cells: Sequence[Control], given: list[Control], is_papers: bool) -> list[Control]:
    """Controls that meet the cells, beyond those given."""
    population = populations.members()
    by_name = {cell.name: cell for cell in cells if population.can_tell(cell.predicate)}
    counts = counts_in(population, [replace(cell, cells=Sum.of(name)) for name, cell in by_name.items()])
    published = counts_in(population, [control for control in given if control.cells or is_papers])
    if is_papers:
        # The paper's dimensions stay as they are, so only what they do not imply is added.
        span = Span(published)
        counts = [count for count in counts if span.express(count.members) is None]
    taken = {count.members for count in published}
    order = {name: at for at, name in enumerate(by_name)}
    households = [count for count in counts if by_name[count.cells.names[0]].counted == "households"]
    pieces = finest_pieces(households) + finest_pieces(count for count in counts if count not in households)
    if is_papers:
        # A dimension that the others imply slows every step of a chain. Coarsening keeps these others.
        span = Span(counts_in(population, [control for control in given if control.level_3]))
        pieces = [piece for piece in pieces if span.add(piece) is None]
    pieces.sort(key=lambda piece: order[piece.cells.names[0]])
    return [_as_control(piece, by_name) for piece in pieces if piece.members not in taken]


def _as_control(piece: Count, by_name: dict[str, Control]) -> Control:
    parts = [by_name[name] for name in piece.cells.names]
    control = parts[0]
    if len(parts) > 1:
        counted = "households" if all(part.counted == "households" for part in parts) else "people"
        condition = piece.cells.written(lambda name: f"if({by_name[name].predicate}, 1, 0)") + " = 1"
        cells = piece.cells.expanded(lambda name: by_name[name].cells)
        control = Control(str(piece.cells), cells, counted.replace("people", "everyone"), counted, condition)
    # Coarsening gives up what is counted of households, and keeps what is counted of people.
    is_personal = all(p.counted == "people" and populations.persons().can_tell(p.predicate) for p in parts)
    levels = (control.name,) if is_personal else ()
    return replace(control, level_2=levels, level_3=levels)


def _described(tables: list[Table], met: frozenset[str]) -> list[str]:
    whole = [table.name for table in tables if met >= set(table.cells)]
    in_part = listed(table.name for table in tables if table.name not in whole)
    return [*filter(None, listed(whole).split(", ")), *(f"part of {n}" for n in in_part.split(", ") if n)]
