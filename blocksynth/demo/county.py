"""Place invented people in an invented town, and publish what a census of it would."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from blocksynth._codes import TENURES
from blocksynth.demo.people import (
    FACILITIES,
    GROUPS,
    invent_gq_people,
    invent_households,
    invent_rare_household,
)
from blocksynth.demo.tabulation import PAPER_TABLES, tabulate, with_vacant_units
from blocksynth.demo.town import lay_out_town
from blocksynth.errors import UsageError
from blocksynth.warehouse.states import state_code

PUMS_WEIGHT = 10.0
_PERSON = (
    "person_number",
    "in_group_quarters",
    "relationship",
    "sex",
    "age",
    "race",
    "is_hispanic",
    "tenure",
)
_EMPTY_SHARE = 0.22


@dataclass(frozen=True)
class Invented:
    """`geography`, `counts` and `pums` are the frames that the readers give for the written files."""

    state: str
    geography: pl.DataFrame
    counts: pl.DataFrame
    pums: pl.DataFrame
    # The truth behind `counts`: the columns of `pums`, with geoid and without weight.
    persons: pl.DataFrame
    product: str = "sf1"

    def every_block(self) -> pl.DataFrame:
        """Geography and counts side by side, with zeros for the empty blocks."""
        joined = self.geography.join(self.counts, on="geoid", how="left", maintain_order="left")
        return joined.with_columns(pl.col(self.counts.columns[1:]).fill_null(0))


def invent_county(
    seed: int = 0,
    blocks: int = 600,
    state: str = "10",
    counties: int = 1,
    county_name: str = "Larkspur County",
    *,
    independent: bool = False,
    by_life_stage: bool = False,
    pums_households: int = 4000,
    typical_households: float = 11,
    rare_blocks: int = 3,
    tables: Iterable[str] = PAPER_TABLES,
) -> Invented:
    """Invent `blocks` blocks in all, shared among counties 001, 003 and so on.

    Blocks are filled with copies of PUMS households, so the PUMS can fill all but `rare_blocks` of them.
    With `independent`, the copies are independent draws by weight: all neighbourhoods are alike, and
    there are no group quarters and no rare households. `typical_households` is about the median number of
    households in a populated block. `tables` are those that `counts` holds.

    Neighbourhoods differ in race and origin. With `by_life_stage` they also differ in ages and household
    types: one attracts young adults, another families with children, and a third older people.
    """
    if not 1 <= counties <= min(blocks, 500) or pums_households < 1:
        raise UsageError("Invent 1 to 500 counties, a block or more in each, and a PUMS household or more.")
    rng, housing_rng = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    state = state_code(state)
    town = _lay_out_counties(rng, blocks, state, counties, county_name)
    donors = _with_tenure(housing_rng, invent_households(rng, pums_households))
    sizes = _households_per_block(rng, town, typical_households)
    appeal = np.ones((blocks, len(GROUPS))) if independent else _neighbourhoods(rng, town)
    groups = donors.filter(relationship="householder")["group"].to_numpy()
    if by_life_stage:
        groups, appeal = _split_by_life_stage(rng, town, donors, groups, appeal)
    parts = [_place_households(rng, donors, groups, sizes, appeal)]
    if not independent:
        parts += [_group_quarters(rng, sizes), *_rare_households(rng, sizes, rare_blocks)]
    persons = _number_units(parts, town["geoid"])
    counts = tabulate(persons, tables)
    counts = with_vacant_units(counts, housing_rng.poisson(1.2, counts.height))
    return Invented(state, town.drop("x", "y"), counts, _pums(rng, donors, independent), persons)


def _with_tenure(rng: np.random.Generator, people: pl.DataFrame) -> pl.DataFrame:
    """The young tend to rent, and the old to have paid off their mortgages."""
    age = people.filter(relationship="householder")["age"].to_numpy()
    rents, has_paid = rng.random((2, len(age))) < [np.interp(age, (20, 60), (0.8, 0.2)), (age - 35) / 55]
    tenure = pl.Series(TENURES).gather(np.where(rents, 2, has_paid))
    return people.with_columns(tenure=tenure.gather(people["household"]))


def _lay_out_counties(
    rng: np.random.Generator, blocks: int, state: str, counties: int, name: str
) -> pl.DataFrame:
    return pl.concat(
        lay_out_town(rng, len(range(county, blocks, counties)), state, county, _county_name(name, county))
        for county in range(counties)
    )


def _county_name(first: str, county: int) -> str:
    return f"Invented County {county + 1}" if county else first


def _households_per_block(rng: np.random.Generator, town: pl.DataFrame, typical: float) -> np.ndarray:
    radius = np.hypot(town["x"].to_numpy(), town["y"].to_numpy())
    sizes = np.ceil(rng.lognormal(np.log(typical) + 0.6 - 1.3 * radius, 0.85)).astype(int)
    # The outskirts are the likeliest to be empty, and one block at least is not.
    emptiest = np.argsort(-(radius + rng.normal(0, 0.4, len(sizes))))
    sizes[emptiest[: int(_EMPTY_SHARE * len(sizes))]] = 0
    return sizes


def _enclave(town: pl.DataFrame, angle: float) -> np.ndarray:
    """Each block's appeal to those who gather on one side of the town."""
    x, y = town["x"].to_numpy(), town["y"].to_numpy()
    distance = np.hypot(x - 0.35 * np.cos(angle), y - 0.35 * np.sin(angle))
    return 0.3 + 9 * np.exp(-((distance / 0.22) ** 2))


def _neighbourhoods(rng: np.random.Generator, town: pl.DataFrame) -> np.ndarray:
    """Blocks × groups: how much likelier than elsewhere a group is to live in a block."""
    turn = rng.uniform(0, 2 * np.pi)
    by_race = {"black": _enclave(town, turn), "asian": _enclave(town, turn + 2.1)}
    hispanic, anywhere = _enclave(town, turn + 4.2), np.ones(town.height)
    return np.column_stack(
        [hispanic if is_hispanic else by_race.get(race, anywhere) for race, is_hispanic, _ in GROUPS]
    )


def _split_by_life_stage(
    rng: np.random.Generator, town: pl.DataFrame, donors: pl.DataFrame, groups: np.ndarray, appeal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split each group into households with children, the young, the old, and the rest, who live anywhere."""
    age = pl.col("age")
    households = donors.group_by("household", maintain_order=True).agg(
        age.min() < 18, young=age.first() < 35, old=age.first() >= 65
    )
    stage = np.select(list(households.drop("household").to_numpy().T), [0, 1, 2], default=3)
    turn = rng.uniform(0, 2 * np.pi)
    by_stage = np.column_stack(
        [*(_enclave(town, turn + 2.1 * side) for side in range(3)), np.ones(town.height)]
    )
    return 4 * groups + stage, (appeal[:, :, None] * by_stage[:, None, :]).reshape(town.height, -1)


def _place_households(
    rng: np.random.Generator, donors: pl.DataFrame, groups: np.ndarray, sizes: np.ndarray, appeal: np.ndarray
) -> pl.DataFrame:
    """Draw each household's group by its share of the donors and its appeal, then a donor of that group."""
    in_group = np.bincount(groups, minlength=appeal.shape[1])
    block = np.repeat(np.arange(len(sizes)), sizes)
    cumulative = np.cumsum(appeal * in_group, axis=1)[block]
    group = (cumulative <= rng.random((len(block), 1)) * cumulative[:, -1:]).sum(axis=1)
    position = (np.cumsum(in_group) - in_group)[group] + rng.integers(in_group[group])
    drawn = pl.DataFrame({"block": block, "donor": np.argsort(groups, kind="stable")[position]})
    people = drawn.with_row_index("household").join(donors.rename({"household": "donor"}), on="donor")
    return people.select("block", pl.col("household").cast(pl.Int64), *_PERSON)


def _group_quarters(rng: np.random.Generator, sizes: np.ndarray) -> pl.DataFrame:
    """Group quarters in some blocks with households, and in some without."""
    sites = np.concatenate(
        [
            rng.permutation(np.flatnonzero(sizes > 0))[: 1 + len(sizes) // 80],
            rng.permutation(np.flatnonzero(sizes == 0))[: 1 + len(sizes) // 200],
        ]
    )
    populations = np.ceil(rng.lognormal(3, 0.9, len(sites))).astype(int)
    facilities = np.repeat(np.arange(len(sites)) % len(FACILITIES), populations)
    return invent_gq_people(rng, facilities).with_columns(block=np.repeat(sites, populations))


def _rare_households(rng: np.random.Generator, sizes: np.ndarray, count: int) -> list[pl.DataFrame]:
    blocks = rng.permutation(np.flatnonzero(sizes > 0))[:count]
    return [invent_rare_household(rng).with_columns(block=pl.lit(block, pl.Int64)) for block in blocks]


def _number_units(parts: list[pl.DataFrame], geoids: pl.Series) -> pl.DataFrame:
    people = pl.concat(
        part.select("block", "household", *_PERSON, part=index) for index, part in enumerate(parts)
    )
    people = people.sort("block", "part", "household", "person_number")
    unit = (pl.col("person_number") == 1).cum_sum().cast(pl.String).str.zfill(8)
    return people.select(geoids.gather(people["block"]), unit.alias("unit"), *_PERSON)


def _pums(rng: np.random.Generator, donors: pl.DataFrame, independent: bool) -> pl.DataFrame:
    people = donors.select(_PERSON)
    if not independent:
        facilities = np.arange(max(40, donors.height // 35)) % len(FACILITIES)
        people = pl.concat([people, invent_gq_people(rng, facilities).select(_PERSON)])
    position = (pl.col("person_number") == 1).cum_sum()
    # The serial numbers left out here are written as vacant units.
    serial = (position + position // 11).cast(pl.String).str.zfill(7)
    return people.select(serial.alias("unit"), _PERSON[0], pl.lit(PUMS_WEIGHT).alias("weight"), *_PERSON[1:])
