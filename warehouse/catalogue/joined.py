"""The margins of further tables that must join the draw.

Calibration only exchanges a donor for another that adds the same to every control. So it cannot set the
number of households, and is poor at their sizes, their family status and the people of a race. Where only a
further table gives one of those, it becomes a control.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.algebra import Count, smallest_first, take_parts
from blocksynth.warehouse.catalogue.cell_tree import CellTree
from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.catalogue.further_counts import counts_by
from blocksynth.warehouse.catalogue.known_counts import KnownCounts, margins
from blocksynth.warehouse.catalogue.sums import Sum, total
from blocksynth.warehouse.catalogue.tables import Table, all_of

_JOINS = re.compile(r"(\w+_)?(households|people)|households_of_\d|families|people_in_\w+")
_OF_CHILDREN_OR_SENIORS = ("is_adult", "is_senior", "has_child", "has_senior")
_NONFAMILIES = Control("nonfamilies", Sum(), "households", "households", "not is_family")


def further_margins(trees: dict[Table, CellTree], known: Sequence[KnownCounts]) -> list[Control]:
    """The margins that some family of these tables adds up to, and that the `known` counts do not give."""
    population = populations.members()
    wanted = [
        margin
        for margin in (*margins().values(), _NONFAMILIES)
        if (margin is _NONFAMILIES or _JOINS.fullmatch(margin.name))
        and population.can_tell(margin.predicate)
        and not populations.columns_in(margin.predicate) & set(_OF_CHILDREN_OR_SENIORS)
        and all(counts.number_of(margin.predicate) is None for counts in known)
    ]
    columns = set(population.columns) - set(_OF_CHILDREN_OR_SENIORS)
    by_family: dict[tuple[str, str], list[Count]] = defaultdict(list)
    for table, tree in trees.items() if wanted else ():
        by_family[table.family, table.counted] += counts_by(table, tree, population, columns)
    found = []
    for margin in wanted:
        for (family, counted), counts in by_family.items():
            parts, rest = take_parts(population.meeting(margin.predicate), smallest_first(counts)[::-1])
            if counted == margin.counted and not rest:
                cells = total(part.cells for part in parts)
                found.append(replace(margin, name=f"{family} {margin.name}", cells=cells, is_soft=True))
                break
    return found


def cells_to_match(trees: dict[Table, CellTree], asked: Collection[str]) -> list[Control]:
    """The cells of the further tables that --match names, if the draw can tell all of a table's cells."""
    controls = []
    for table, tree in trees.items():
        cells = [
            Control(
                str(cell.cells),
                cell.cells,
                table.universe,
                table.counted,
                all_of(table.condition, cell.condition),
            )
            for cell in (tree.finest if table.name in asked and table.on_fault == "warn" else ())
        ]
        if all(populations.members().can_tell(cell.predicate) for cell in cells):
            controls += [replace(cell, is_soft=True) for cell in cells]
    return controls


def as_controls(joined: Sequence[Control], given: Sequence[Control]) -> list[Control]:
    """Those of the joined counts that the draw needs besides the given controls: the finest, each once."""
    population, implied = populations.members(), KnownCounts([control for control in given if control.cells])
    # The number of people in households is met through the number in group quarters.
    by_members = {
        population.meeting(control.predicate): control
        for control in joined
        if implied.number_of(control.predicate) is None and " people_in_" not in control.name
    }
    controls = []
    for members, control in by_members.items():
        others = [Count(other, Sum()) for other in by_members if other != members]
        if take_parts(members, smallest_first(others)[::-1])[1]:
            # Coarsening gives up what is counted of households, and keeps what is counted of people.
            levels = (control.name,) if control.universe == "everyone" else ()
            controls.append(replace(control, level_2=levels, level_3=levels))
    return controls
