"""Make an invented county's housing tables contradict its person tables, as the noise of 2020 did.

The contradictions are planted, not the result of the Bureau's mechanism. Their shares are those that it
counted with the DHC's final settings, and they fall mostly on small blocks.
"""

import numpy as np
import polars as pl

# Of the blocks with people in households.
NO_OCCUPIED_UNIT = 0.0817
# Of the blocks with an occupied unit. The first includes the second.
MORE_UNITS_THAN_PEOPLE, UNITS_WITHOUT_PEOPLE, OVER_TEN_A_HOUSEHOLD = 0.0525, 0.0259, 0.0206
# Of the populated blocks without group quarters.
CHILDREN_ONLY = 0.0268
# Made up: the units that take another's size, race and tenure.
_SWAPPED = 0.15


def add_noise(
    rng: np.random.Generator, persons: pl.DataFrame, geoids: pl.Series
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The people behind the person tables, and those behind the housing tables."""
    blocks = persons.group_by("geoid").agg(
        people=(~pl.col("in_group_quarters")).sum(),
        households=(pl.col("relationship") == "householder").sum(),
        gq_people=pl.col("in_group_quarters").sum(),
    )
    blocks = geoids.to_frame().join(blocks, on="geoid", how="left", maintain_order="left").fill_null(0)
    people, households, gq_people = blocks.drop("geoid").to_numpy().astype(np.int64).T
    ordinary = (people > 0) & (gq_people == 0)
    young = geoids.gather(_small(rng, people, ordinary, CHILDREN_ONLY * ordinary.sum()))
    age = pl.when(pl.col("geoid").is_in(young.implode())).then(pl.col("age") % 18).otherwise("age")
    members = persons.filter(~pl.col("in_group_quarters"))
    return persons.with_columns(age=age), _units(rng, members, geoids, _occupied(rng, people, households))


def _small(rng: np.random.Generator, people: np.ndarray, among: np.ndarray, count: float) -> np.ndarray:
    """Choose `count` blocks from `among`, or all if there are fewer. Small blocks are the likeliest."""
    blocks = np.flatnonzero(among)
    order = np.argsort(rng.exponential(size=len(blocks)) * (1.0 + people[blocks]) ** 2)
    return blocks[order[: round(count)]]


def _occupied(rng: np.random.Generator, people: np.ndarray, households: np.ndarray) -> np.ndarray:
    """Each block's published number of occupied units."""
    jittered = np.clip(households + rng.integers(-1, 2, len(households)), -(-people // 10), people)
    occupied, is_free = np.where(households > 2, jittered, households), np.ones(len(households), dtype=bool)
    inhabited = (people > 0).sum()
    with_units = inhabited * (1 - NO_OCCUPIED_UNIT) / (1 - UNITS_WITHOUT_PEOPLE)
    surplus = people + rng.geometric(0.6, len(people))
    for among, count, units in (
        (people > 0, NO_OCCUPIED_UNIT * inhabited, np.zeros_like(people)),
        (people == 0, UNITS_WITHOUT_PEOPLE * with_units, surplus),
        (people > 0, (MORE_UNITS_THAN_PEOPLE - UNITS_WITHOUT_PEOPLE) * with_units, surplus),
        (people > 10, OVER_TEN_A_HOUSEHOLD * with_units, (people - 1) // 10),
    ):
        chosen = _small(rng, people, among & is_free, count)
        occupied[chosen], is_free[chosen] = units[chosen], False
    return occupied


def _units(
    rng: np.random.Generator, members: pl.DataFrame, geoids: pl.Series, occupied: np.ndarray
) -> pl.DataFrame:
    """The members of `occupied` households in each block.

    A block uses its own households first. A few of those, and any that it lacks, are copied from anywhere.
    """
    householders = members.filter(relationship="householder").select(origin="geoid", donor="unit")
    own = householders.with_row_index("row").with_columns(place=pl.int_range(pl.len()).over("origin"))
    units = geoids.gather(np.repeat(np.arange(len(geoids)), occupied)).to_frame()
    units = units.with_columns(place=pl.int_range(pl.len()).over("geoid"))
    rows = units.join(
        own, left_on=["geoid", "place"], right_on=["origin", "place"], how="left", maintain_order="left"
    )["row"]
    is_other = rows.is_null().to_numpy() | (rng.random(len(rows)) < _SWAPPED)
    donors = householders[
        np.where(is_other, rng.integers(householders.height, size=len(rows)), rows.fill_null(0))
    ]
    copies = members.rename({"geoid": "origin", "unit": "donor"})
    return units.rename({"place": "unit"}).hstack(donors).join(copies, on=["origin", "donor"])
