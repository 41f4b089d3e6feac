"""An invented county as another census product would publish it."""

from dataclasses import replace

import numpy as np
import polars as pl

from blocksynth.demo.county import Invented
from blocksynth.demo.tabulation import tabulate, with_vacant_units
from blocksynth.warehouse.catalogue.tables import PRODUCTS, YEARS
from simulated.noise import add_noise

_REDISTRICTING = {"P1": "P8", "P2": "P9", "P3": "P10", "P4": "P11", "P5": "P42", "H1": "H3"}
# The tables that go by another name in SF1.
_IN_SF1 = {
    "pl2010": _REDISTRICTING,
    "pl2020": _REDISTRICTING,
    "dhc": {"P15": "P16", "P18": "P43", "H8": "H10", "H9": "H13"},
}
_OF_UNITS = ("H1", "H3", "H4", "H6", "H7", "H13")


def as_product(invented: Invented, product: str, seed: int | None = 0) -> Invented:
    """The county with every table of "pl2010", "pl2020" or "dhc", under that product's names.

    In 2020 the housing tables contradict the people, unless `seed` is None.
    """
    people = housed = invented.persons
    rng = np.random.default_rng(seed or 0)
    if YEARS[product] == 2020 and seed is not None:
        people, housed = add_noise(rng, invented.persons, invented.geography["geoid"])
    in_sf1 = {name: _IN_SF1[product].get(name, name) for name in PRODUCTS[product]}
    of_people = tabulate(people, [name for name in in_sf1.values() if name not in _OF_UNITS])
    counts = of_people.join(tabulate(housed, _OF_UNITS), on="geoid", how="full", coalesce=True)
    counts = counts.fill_null(0).sort("geoid")
    # A block's housing units have no noise, so the units that the noise emptied are still there.
    householders = invented.persons.filter(relationship="householder")["geoid"].value_counts()
    true_households = counts.join(householders, on="geoid", how="left", maintain_order="left")[
        "count"
    ].fill_null(0)
    emptied = (true_households.cast(pl.Int32) - counts["H3_2"]).clip(0).to_numpy()
    counts = with_vacant_units(counts, emptied + rng.poisson(0.5, counts.height))
    renamed = {
        cell: f"{in_sf1[table.name]}_{number}"
        for table in PRODUCTS[product].values()
        for number, cell in enumerate(table.cells, start=1)
    }
    return replace(invented, product=product, counts=counts.select("geoid", **renamed), persons=people)
