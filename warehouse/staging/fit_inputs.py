"""The donors' people and the blocks' tables of ages, quarters and tenure, as the sampler's arrays."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from blocksynth.sampler.fitting.cells import Cells, cell_of, lay_out_cells, stratum_of
from blocksynth.sampler.fitting.donors import TENURES, People, lay_out_donors
from blocksynth.sampler.fitting.families import RELATIONSHIPS
from blocksynth.sampler.fitting.fit import Fitter
from blocksynth.sampler.fitting.quarters import GQ_TYPES, Suits, rate_cells
from blocksynth.sampler.fitting.splits import Residents
from blocksynth.sampler.fitting.tables import QUARTERS, Tables
from blocksynth.sampler.kernels.type_index import group_choices
from blocksynth.warehouse.staging.database import Staging
from blocksynth.warehouse.statements import one

# The sampler's code for each word is its place here, and its code for NULL is the next.
WORDS: dict[str, Sequence[str]] = {
    "sex": ("male", "female"),
    "relationship": RELATIONSHIPS,
    "tenure": TENURES,
    "gq_type": GQ_TYPES,
}


def coded(table: pa.Table) -> dict[str, np.ndarray]:
    return {
        name: pc.index_in(table[name], pa.array([*WORDS[name], None])).to_numpy()
        if name in WORDS
        else table[name].to_numpy()
        for name in table.column_names
    }


def _read_people(staging: Staging, layer: str) -> tuple[dict[str, np.ndarray], Cells, Suits]:
    people = coded(staging.fetch("fitting/people", layer=layer))
    starts = staging.db.sql("select distinct least_age from encoded.kinds order by 1").fetchnumpy()[
        "least_age"
    ]
    pools = one(staging.db, "select count(distinct pool) from encoded.age_pools")
    cells = lay_out_cells(np.array(starts), pools, people["age"], people["weight"])
    people["cell"] = cell_of(cells, people["pool"], people["sex"], people["age"])
    real = people["weight"] > 0
    suits = rate_cells(cells, *(people[name][real] for name in ("cell", "weight", "in_group_quarters")))
    return people, cells, suits


def read_fitter(staging: Staging) -> Fitter:
    people, cells, suits = _read_people(staging, "solved")
    donors = coded(staging.fetch("fitting/donors"))
    members = People(*(people[name] for name in ("donor_id", "person_number", "cell", "age", "relationship")))
    return Fitter(
        cells, suits, lay_out_donors(cells, members, donors["alike"], donors["weight"], donors["tenure"])
    )


def read_residents(staging: Staging, vectors: np.ndarray) -> Residents | None:
    """None if no table gives the kinds of quarters. `vectors` is the sampler's matrix."""
    if not one(staging.db, "select count(*) from encoded.quarters_targets"):
        return None
    people, cells, suits = _read_people(staging, "encoded")
    kinds = coded(staging.fetch("fitting/residents"))
    hub_vectors, hub = np.unique(vectors[kinds["type_row"]], axis=0, return_inverse=True)
    stratum = stratum_of(cells, cell_of(cells, kinds["pool"], 0 * hub, kinds["least_age"]))
    groups, group_of_kind = np.unique(np.column_stack([stratum, hub]), axis=0, return_inverse=True)
    first = np.flatnonzero(people["person_number"] == 1)
    group = np.where(people["in_group_quarters"][first], group_of_kind[people["kind"][first]], -1)
    donors = np.flatnonzero(group >= 0)
    forms = staging.db.sql("select first_kind from encoded.forms order by form").fetchnumpy()
    return Residents(
        cells,
        suits,
        groups[:, 0],
        groups[:, 1],
        group_choices(group[donors], donors, people["weight"][first[donors]], len(groups)),
        hub_vectors,
        group,
        hub,
        kinds["band"],
        people["kind"],
        np.append(first, len(people["kind"])),
        np.array(forms["first_kind"]),
    )


def read_tables(
    staging: Staging, cells: Cells, block_ids: np.ndarray, only_with_quarters: bool = False
) -> Tables:
    """Of these blocks, which are in order."""
    staging.set(first_block=int(block_ids[0]), last_block=int(block_ids[-1]))
    around = "from ({}) semi join encoded.quarters_targets using (block_id)" if only_with_quarters else "{}"
    ages, tenures = (
        _of_blocks(staging.fetch(f"fitting/{file}", around), block_ids) for file in ("ages", "tenures")
    )
    cell = cell_of(cells, ages["pool"], ages["sex"], ages["least_age"])
    by_age = np.column_stack([ages["block"], cell, ages["amount"]])[np.lexsort((cell, ages["block"]))]
    by_tenure = np.zeros((len(block_ids), len(TENURES)), np.int32)
    by_tenure[tenures["block"], tenures["tenure"]] = tenures["amount"]
    quarters = _of_blocks(staging.fetch("fitting/quarters"), block_ids)
    columns = [quarters[name] for name in ("block", "gq_type", "sex", "least_age", "most_age", "amount")]
    return Tables(by_age, np.array(np.rec.fromarrays(columns, dtype=QUARTERS), QUARTERS), by_tenure)


def _of_blocks(table: pa.Table, block_ids: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of these blocks, with `block` as a place among them."""
    rows = coded(table)
    rows["block"] = np.searchsorted(block_ids, rows["block_id"])
    ours = block_ids[rows["block"]] == rows["block_id"]
    return {name: column[ours] for name, column in rows.items()}
