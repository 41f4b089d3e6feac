"""Count people into census tables. A cell is a condition on a person; a householder stands for a household.

This shares nothing with the warehouse's catalogue or SQL, so that either can check the other.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from blocksynth._codes import GQ_TYPES, RACES, RELATIONSHIPS, SEXES, TENURES
from blocksynth.demo.sf1_tables import sf1_tables
from blocksynth.demo.traits import AGE, HOUSEHOLD_TRAITS, IN_QUARTERS

# The paper's tables, and those that check them.
PAPER_TABLES = (
    *("P3", "P5", "P11"),
    *(f"P16{letter}" for letter in ("", *"ABCDEFGHI")),
    "P25",
    *(f"P28{letter}" for letter in ("", *"ABCDEFGHI")),
    *("P42", "P43"),
)
DETAIL_TABLES = ("P12", *(f"P12{letter}" for letter in "ABCDEFG"), "H1", "H3", "H4")

_CODED = {"relationship": RELATIONSHIPS, "sex": SEXES, "race": RACES, "tenure": TENURES, "gq_type": GQ_TYPES}
_HOUSEHOLD_KEY = ("geoid", "unit", "in_group_quarters")


class Tabulator:
    """Groups people into categories once, so that a whole state can be counted a few tables at a time.

    `persons` needs geoid, unit, in_group_quarters, relationship, sex, age, race and is_hispanic, and may have
    tenure and gq_type. A unit's id need only be unique within its block.
    """

    def __init__(self, persons: pl.DataFrame) -> None:
        self._geoids = persons["geoid"].unique().sort()
        people = _with_household_traits(persons, self._geoids)
        self._categories, category = _distinct(people.drop("geoid", "unit"))
        ones = np.ones(people.height, np.int32)
        shape = (self._categories.height, len(self._geoids))
        self._people = csr_array((ones, (category, people["geoid"].to_numpy())), shape=shape)

    def count(self, tables: Mapping[str, list[pl.Expr]]) -> pl.DataFrame:
        """One row for each block with people, sorted: geoid, and Int32 cells named like P16A_3.

        `tables` gives the condition of each cell of each table, in order.
        """
        cells = {
            f"{name}_{n}": cell for name, table in tables.items() for n, cell in enumerate(table, start=1)
        }
        if not cells:
            return self._geoids.to_frame()
        # Categories that differ only in traits that these tables do not name are tested once.
        traits = sorted({name for cell in cells.values() for name in cell.meta.root_names()})
        coarser, position = _distinct(self._categories.select(traits))
        is_counted = coarser.cast({pl.Enum: pl.String}).select(**cells).fill_null(False).to_numpy()
        counts = (csr_array(is_counted)[position].T.tocsr() @ self._people).toarray()
        return pl.DataFrame([self._geoids, *map(pl.Series, cells, counts)])


def tabulate(persons: pl.DataFrame, tables: Iterable[str] = PAPER_TABLES) -> pl.DataFrame:
    """Count `persons` into the `tables` of SF1 with these names. `Tabulator` describes both frames."""
    return Tabulator(persons).count({name: sf1_tables()[name] for name in tables})


def with_vacant_units(counts: pl.DataFrame, vacant: np.ndarray) -> pl.DataFrame:
    """Add each block's vacant units to the cells that count them. H1_3 is the redistricting files' H3_3."""
    cells = [cell for cell in ("H1_1", "H1_3", "H3_1", "H3_3") if cell in counts]
    return counts.with_columns(counts[cell] + pl.Series(vacant, dtype=pl.Int32) for cell in cells)


def _distinct(rows: pl.DataFrame) -> tuple[pl.DataFrame, np.ndarray]:
    """The distinct rows, and each row's position among them."""
    distinct = rows.unique()
    joined = rows.join(distinct.with_row_index(), on=rows.columns, nulls_equal=True, maintain_order="left")
    return distinct, joined["index"].to_numpy()


def _with_household_traits(persons: pl.DataFrame, geoids: pl.Series) -> pl.DataFrame:
    """Each person with the traits that cells name. A geoid becomes its position in `geoids`."""
    absent = {name: None for name in ("tenure", "gq_type") if name not in persons}
    people = persons.with_columns(**absent).select(
        pl.col("geoid").replace_strict(geoids, range(len(geoids)), return_dtype=pl.Int32),
        *("unit", "in_group_quarters", "age", "is_hispanic"),
        *(pl.col(name).cast(pl.String).cast(pl.Enum(values)) for name, values in _CODED.items()),
    )
    households = people.group_by(_HOUSEHOLD_KEY).agg(**HOUSEHOLD_TRAITS)
    people = people.join(households, on=_HOUSEHOLD_KEY, nulls_equal=True)
    return people.with_columns(gq_type=pl.coalesce("gq_type", _likely_quarters().cast(pl.Enum(GQ_TYPES))))


def _likely_quarters() -> pl.Expr:
    """Where the kind of group quarters is not known, age picks one."""
    inside = pl.col("relationship") == "institutional_gq"
    likely = {
        "juvenile": inside & (AGE < 18),
        "nursing": inside & (AGE >= 65),
        "correctional": inside,
        "college": IN_QUARTERS & AGE.is_between(17, 24),
        "other_noninstitutional": IN_QUARTERS,
    }
    return pl.coalesce(pl.when(who).then(pl.lit(kind)) for kind, who in likely.items())
