"""Carry a pass from the encoded tables to the sampler's arrays, and its solutions back as Arrow rows."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from blocksynth import sampler
from blocksynth.sampler.batches.batch import solve_batch
from blocksynth.sampler.batches.mixing import PAIRS, pairs_for_each
from blocksynth.sampler.batches.model import DrawSettings, Model
from blocksynth.sampler.batches.residents import settle_residents
from blocksynth.sampler.editing.households import Compositions, HouseholdCategories
from blocksynth.sampler.fitting.splits import Residents
from blocksynth.sampler.fitting.tables import Tables
from blocksynth.sampler.kernels.type_index import group_choices
from blocksynth.warehouse.options import PAPER_DEFAULTS, Options
from blocksynth.warehouse.staging.checkpoints import SolutionRows
from blocksynth.warehouse.staging.database import Staging
from blocksynth.warehouse.staging.fit_inputs import read_residents, read_tables
from blocksynth.warehouse.statements import one

# Households in a batch, at the default effort. Its overhead is that of drawing a few thousand.
_SMALLEST_BATCH, _LARGEST_BATCH = 2_000, 100_000
_BATCHES = 32  # so that no worker waits long for the last one


class Batch(NamedTuple):
    block_ids: np.ndarray
    labels: np.ndarray
    counts: np.ndarray
    tables: Tables | None = None  # of the blocks whose residents may have to be settled


def _columns(table: pa.Table) -> dict[str, np.ndarray]:
    return {name: table[name].to_numpy() for name in table.column_names}


def _select(staging: Staging, sql: str) -> dict[str, np.ndarray]:
    return _columns(staging.db.sql(sql).to_arrow_table())


def recipe_for(options: Options, first_pass: bool) -> DrawSettings:
    paper = {name: getattr(options, name) for name in PAPER_DEFAULTS if options.method == "paper"}
    replicates = 1 if first_pass else options.replicates
    # The two passes must not share streams, or the second would follow the first's chance errors.
    stage = int(options.smoothing is not None and not first_pass)
    return DrawSettings(
        options.seed, replicates, options.effort, options.method, options.fallback, stage=stage, **paper
    )


def default_batch_size(staging: Staging, recipe: DrawSettings) -> int:
    """It does not depend on the workers, so that a run can be resumed with more or fewer."""
    cost = recipe.replicates * max(recipe.effort, 1) * (20 if recipe.method == "paper" else 1)
    size = np.clip(staging.units_to_draw() / _BATCHES, _SMALLEST_BATCH / cost, _LARGEST_BATCH / cost)
    return max(int(size), 50)


def read_model(staging: Staging) -> Model:
    rows = _select(
        staging,
        "select weights.weight, in_group_quarters from encoded.weights"
        " join encoded.types using (type_id) order by type_row",
    )
    weights = rows["weight"]
    entries, donors = (
        _columns(staging.fetch("sampling/type_counts")),
        _columns(staging.fetch("sampling/donors")),
    )
    vectors = np.zeros((len(weights), len(staging.controls)), np.int32)
    vectors[entries["type_row"], entries["dimension"]] = entries["amount"]
    forms = _read_forms(staging)
    makeups = _read_makeups(staging, np.bincount(donors["makeup"], donors["weight"]), forms.allowed.shape[1])
    return Model(
        vectors,
        weights,
        rows["in_group_quarters"],
        group_choices(donors["type_row"], donors["donor_id"], donors["weight"], len(weights)),
        forms,
        makeups,
        group_choices(donors["makeup"], donors["donor_id"], donors["weight"], len(makeups.category)),
        tuple(_projection([getattr(c, level) for c in staging.controls]) for level in ("level_2", "level_3")),
        [c.name for c in staging.controls].index("group_quarters")
        if staging.plan.infers_group_quarters
        else None,
        read_residents(staging, vectors),
    )


def _read_forms(staging: Staging) -> HouseholdCategories:
    forms = _columns(staging.fetch("sampling/forms"))
    kinds = _select(staging, "select is_senior, not is_adult as is_child from encoded.kinds order by kind")
    is_senior, is_child = kinds["is_senior"], kinds["is_child"]
    entries = _select(staging, "select * from encoded.contributions")
    first, form, dimension = entries["is_first"], entries["form"], entries["dimension"]
    base = np.zeros((len(forms["band"]), len(staging.controls)), np.int32)
    member = np.zeros((len(base), len(is_senior), base.shape[1]), np.int8)
    base[form[first], dimension[first]] = 1
    member[form[~first], entries["kind"][~first], dimension[~first]] = 1
    # A resident of group quarters is never the nearest thing to a household: that trait counts many times.
    traits = ["race_and_origin", "band", "is_headed_by_child", "family_status", *["in_group_quarters"] * 3]
    return HouseholdCategories(
        base,
        member,
        forms["least_members"].astype(np.int64),
        forms["most_members"].astype(np.int64),
        allowed=(forms["has_senior"][:, None] | ~is_senior) & (forms["allows_child"][:, None] | ~is_child),
        needed=np.stack(
            [forms["needs_senior"][:, None] & is_senior, forms["needs_child"][:, None] & is_child], 1
        ),
        traits=np.column_stack([forms[trait] for trait in traits]).astype(np.int64),
        unusual=np.array(forms["is_headed_by_child"]),
        is_gq=np.array(forms["in_group_quarters"]),
    )


def _read_makeups(staging: Staging, weights: np.ndarray, kinds: int) -> Compositions:
    rows = _columns(staging.fetch("sampling/makeups"))
    form, members = np.zeros(len(weights), np.int64), np.zeros((len(weights), kinds), np.int32)
    form[rows["makeup"]] = rows["form"]
    np.add.at(members, (rows["makeup"], rows["kind"]), rows["kind"] >= 0)
    return Compositions(form, members, weights)


def _projection(groups: list[tuple[str, ...]]) -> np.ndarray:
    """Dimensions × coarse dimensions, from the coarse ones that each dimension adds to."""
    names = list(dict.fromkeys(name for group in groups for name in group))
    return np.array([[name in group for name in names] for group in groups], np.int32)


def count_queued(staging: Staging) -> int:
    return one(staging.db, "select count(*) from encoded.queue")


def pull_batches(staging: Staging, residents: Residents | None = None) -> Iterator[Batch]:
    queue = _select(staging, "select * from encoded.queue order by block_id")
    for rows in np.split(np.arange(len(queue["batch"])), np.flatnonzero(np.diff(queue["batch"])) + 1):
        if len(rows):
            batch = read_batch(staging, queue["block_id"][rows], queue["label"][rows])
            if residents:
                tables = read_tables(staging, residents.cells, batch.block_ids, only_with_quarters=True)
                batch = batch._replace(tables=tables)
            yield batch


def plan_mixing(staging: Staging, recipe: DrawSettings, parts: int) -> tuple[DrawSettings, list[Batch]]:
    """How to measure mixing, and on which blocks, in up to so many batches."""
    staging.set(mixing_blocks=PAIRS)
    blocks = _columns(staging.fetch("sampling/mixing_blocks", "select * from ({}) order by block_id"))
    if not len(blocks["label"]):
        return recipe, []
    whole = read_batch(staging, blocks["block_id"], blocks["label"])
    batches = [
        Batch(whole.block_ids[i::parts], whole.labels[i::parts], whole.counts[i::parts])
        for i in range(min(parts, len(whole.labels)))
    ]
    pairs = pairs_for_each(len(whole.labels), int(blocks["units"].sum()), recipe.effort)
    return replace(recipe, replicates=pairs), batches


def read_batch(staging: Staging, block_ids: np.ndarray, labels: np.ndarray) -> Batch:
    staging.set(first_block=int(block_ids[0]), last_block=int(block_ids[-1]))
    entries = _columns(staging.fetch("sampling/batch"))
    row = np.searchsorted(block_ids, entries["block_id"])
    ours = block_ids[row] == entries["block_id"]
    counts = np.zeros((len(block_ids), len(staging.controls)), np.int32)
    counts[row[ours], entries["dimension"][ours]] = entries["amount"][ours]
    return Batch(block_ids, labels, counts)


def solution_rows(model: Model, recipe: DrawSettings, batch: Batch) -> SolutionRows:
    solved = solve_batch(model, recipe, batch.labels, batch.counts)
    if batch.tables:
        solved = settle_residents(model, recipe, batch.labels, batch.counts, batch.tables, solved)
    outcomes = {
        "replicate": np.tile(np.arange(1, recipe.replicates + 1, dtype=np.int32), len(batch.labels)),
        "block_id": np.repeat(batch.block_ids, recipe.replicates),
        "status": pa.array(solved.status.ravel(), pa.string()),
        "accuracy": solved.level.ravel(),
        "method": pa.array(solved.method.ravel(), pa.string()),
        "search_cut_short": solved.cut_short.ravel(),
    }
    block, replicate, donor = solved.units.T
    units = {"replicate": replicate + 1, "block_id": batch.block_ids[block], "donor_id": donor}
    outsiders = [
        {
            "replicate": r + 1,
            "block_id": int(batch.block_ids[b]),
            "donor_id": outsider.donor,
            "form": outsider.category,
            "members": [kind for kind, count in enumerate(outsider.members) for _ in range(count)],
        }
        for b, r, outsider in solved.edited
    ]
    return SolutionRows(pa.table(outcomes), pa.table(units), pa.Table.from_pylist(outsiders))


def code_digest() -> str:
    """Of the code that decides a batch's rows. Checkouts of one version can differ."""
    paths = [
        *sorted(Path(sampler.__file__).parent.rglob("*.py")),
        *sorted(Path(__file__).parent.glob("*.py")),
    ]
    return digest_of(tuple(path.read_text(encoding="utf-8") for path in paths))


def pass_digest(model: Model, recipe: DrawSettings) -> str:
    """Changes with anything but the blocks that could change a draw, the sampler's own code included."""
    arrays = (
        model.vectors,
        model.weights,
        model.is_gq,
        model.donors,
        model.categories,
        model.compositions,
        model.composition_donors,
        model.coarser,
        model.inferred,
        model.residents,
    )
    return digest_of((repr(recipe), code_digest(), arrays))


def digest_of(value: Any) -> str:
    """Of nested tuples of arrays, text, bytes, integers and None."""
    if isinstance(value, tuple):
        value = " ".join(map(digest_of, value))
    elif value is None or isinstance(value, int):
        value = repr(value)
    elif isinstance(value, np.ndarray):
        value = f"{value.dtype}{value.shape}".encode() + value.tobytes()
    return hashlib.sha256(value.encode() if isinstance(value, str) else value).hexdigest()[:32]
