"""Controls: counts that a run matches in every block. The catalogue lists the paper's."""

import csv
import functools
from collections.abc import Collection
from dataclasses import dataclass, field

from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.catalogue.tables import COUNTED, UNIVERSES, all_of


@dataclass(frozen=True)
class Control:
    """docs/matching.md describes the columns. The levels are the sums that it joins when coarsened."""

    name: str
    cells: Sum
    universe: str
    counted: str
    condition: str
    level_2: tuple[str, ...] = ()
    level_3: tuple[str, ...] = ()
    # The file and line of a user's own.
    place: str = field(default="", repr=False, compare=False)
    # Whether it is inferred or comes from a further table. A block that cannot meet it then does without it.
    is_soft: bool = field(default=False, repr=False)

    @property
    def predicate(self) -> str:
        """Whom it counts. A household is counted by its householder."""
        return all_of(UNIVERSES[self.universe], COUNTED[self.counted], self.condition)


@functools.cache
def _paper_rows() -> list[tuple[str, Control]]:
    from blocksynth.warehouse.statements import render  # a wrong command line should not wait for DuckDB

    def control(row: dict[str, str]) -> Control:
        levels = (tuple(row[level].split()) for level in ("level_2", "level_3"))
        described = (row[column] for column in ("universe", "counted", "condition"))
        return Control(row["name"], Sum.parse(row["cells"]), *described, *levels)  # type: ignore[arg-type]

    rows = csv.DictReader(render("catalogue/paper_controls.csv").splitlines())
    return [(row["match"], control(row)) for row in rows]


def paper_controls(further_tables: Collection[str] | None = None) -> list[Control]:
    """The paper's, and those of these further tables, or of all. Their names are part of each type_id."""
    return [
        control
        for table, control in _paper_rows()
        if not table or further_tables is None or table in further_tables
    ]
