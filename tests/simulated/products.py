"""An invented county as another census product would publish it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from blocksynth.demo.county import Invented
from blocksynth.demo.sf1_tables import sf1_tables
from blocksynth.demo.tabulation import Tabulator, with_vacant_units
from blocksynth.warehouse.catalogue.tables import CATALOGUE, YEARS
from simulated.dhc_tables import dhc_tables
from simulated.noise import add_noise

_REDISTRICTING_IN_SF1 = {"P1": "P8", "P2": "P9", "P3": "P10", "P4": "P11", "P5": "P42", "H1": "H3"}


def strict_tables(product="sf1"):
    """The names of the tables whose faults stop a run, to pass as a writer's `tables`."""
    return [name for name, table in CATALOGUE[product].items() if table.on_fault == "stop"]


def definitions(product):
    """The tabulator's conditions for each table, by the product's own names."""
    if product in ("pl2010", "pl2020"):
        return {name: sf1_tables()[_REDISTRICTING_IN_SF1[name]] for name in CATALOGUE[product]}
    return dhc_tables() if product == "dhc" else sf1_tables()


def as_product(
    invented: Invented, product: str, seed: int | None = 0, *, tables: Iterable[str] | None = None
) -> Invented:
    """The county with the tables of "pl2010", "pl2020" or "dhc", under that product's names.

    `tables` names those to count, by default all. P1 and H1 are always counted, since a raw zip needs them.
    In 2020 the tables that count households contradict those that count people, unless `seed` is None.
    """
    people = housed = invented.persons
    rng = np.random.default_rng(seed or 0)
    if YEARS[product] == 2020 and seed is not None:
        people, housed = add_noise(rng, invented.persons, invented.geography["geoid"])
    names = {"P1", "H1", *(CATALOGUE[product] if tables is None else tables)}
    chosen, cells = (
        [table for table in CATALOGUE[product].values() if table.name in names],
        definitions(product),
    )
    of_people = {table.name: cells[table.name] for table in chosen if table.counted == "people"}
    of_units = {table.name: cells[table.name] for table in chosen if table.counted == "households"}
    counts = (
        Tabulator(people)
        .count(of_people)
        .join(Tabulator(housed).count(of_units), on="geoid", how="full", coalesce=True)
    )
    counts = counts.fill_null(0).sort("geoid")
    # A block's housing units have no noise, so the units that the noise emptied are still there.
    householders = invented.persons.filter(relationship="householder")["geoid"].value_counts()
    true_households = counts.join(householders, on="geoid", how="left", maintain_order="left")[
        "count"
    ].fill_null(0)
    emptied = (true_households.cast(pl.Int32) - counts["H1_1"]).clip(0).to_numpy()
    counts = with_vacant_units(counts, emptied + rng.poisson(0.5, counts.height))
    ordered = counts.select("geoid", *(cell for table in chosen for cell in table.cells))
    return replace(invented, product=product, counts=ordered, persons=people)
