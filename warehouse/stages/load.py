"""Load: read the user's files, decide what to do with each table, and compare the tables with each other."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from blocksynth.errors import InputError
from blocksynth.warehouse import sources
from blocksynth.warehouse.catalogue.partitions import partitions_of
from blocksynth.warehouse.catalogue.plan import Plan
from blocksynth.warehouse.options import Options
from blocksynth.warehouse.sources.run_files import RunFiles
from blocksynth.warehouse.stages import planning
from blocksynth.warehouse.stages.database import Schema, StageResult
from blocksynth.warehouse.statements import Connection, one, render


@dataclass(frozen=True)
class Loaded(StageResult):
    state: str
    notes: list[str]
    warnings: list[str]  # of further tables that are left out
    cells: list[str]  # the columns of load.counts, after geoid


class Unreadable(InputError):
    """The problems of all the files, with what was learnt of them meanwhile, for the run's record."""

    state: str | None
    notes: list[str]


def load(db: Connection, options: Options, files: RunFiles) -> Loaded:
    """Raises Unreadable."""
    loaded = read_files(db, options, files)
    compare_tables(loaded)
    return loaded


def read_files(db: Connection, options: Options, files: RunFiles) -> Loaded:
    schema, selection = Schema(db, "load").clear(), options.selection
    state, notes, problems = files.state, _notes_on_options(options), list[str]()
    try:
        blocks = sources.read_blocks(
            files.tables, state=state, product=options.product, choose=selection.wanted
        )
        state, counts = blocks.state, planning.BlockCounts(blocks)
        notes += blocks.notes
        planned, cells = _load_blocks(schema, options, counts, ", ".join(map(str, files.tables)))
    except InputError as error:
        problems += error.problems
    try:
        microdata = sources.read_microdata(files.pums, state=state, borrow=options.borrow_pums)
        notes += microdata.notes
    except InputError as error:
        problems += error.problems
    if problems:
        unreadable = Unreadable(*problems)
        unreadable.state, unreadable.notes = state, notes
        raise unreadable
    schema.put("pums_persons", microdata.persons.to_arrow())
    schema.put("pums_state", pa.table({"state": pa.array([microdata.state], pa.string())}))
    plan = planning.with_uses(selection, counts, planned, microdata.persons["tenure"].count() > 0)
    _load_published_cells(schema, plan, counts)
    notes += planning.match_notes(selection, plan)
    return Loaded(db, options, plan, str(state), notes, planning.fault_warnings(planned), cells)


def _notes_on_options(options: Options) -> list[str]:
    if options.fallback == "coarsen" and options.matched_tables:
        tables = ", ".join(options.matched_tables)
        return [f"Coarsened blocks will not match {tables}. With --fallback extend, all do."]
    return []


def _load_blocks(
    schema: Schema, options: Options, counts: planning.BlockCounts, files: str
) -> tuple[planning.Planned, list[str]]:
    """Returns the plan of the draw, and the cells that it uses."""
    planned = planning.plan_draw(options.selection, counts, files)
    if planned.plan.housing and options.fallback == "coarsen":
        raise InputError(
            f"These tables are of {planned.plan.year}, whose housing counts are moved only by one rule."
            " Leave out --fallback coarsen, which would move them further."
        )
    frame = counts.of_the_draw(planned.plan)
    schema.put("places", counts.blocks.geography.to_arrow())
    schema.put("counts", frame.to_arrow())
    held = [county for (county,) in schema.db.sql(render("load/counties")).fetchall()]
    if missing := sorted(set(options.counties) - set(held)):
        raise InputError(
            f"{files}: no block is in county {', '.join(missing)}. Give --county one of {', '.join(held)}."
        )
    schema.build("geography", wanted_counties=options.counties, has_first_pass=options.smoothing is not None)
    return planned, frame.columns[1:]


def _load_published_cells(schema: Schema, plan: Plan, counts: planning.BlockCounts) -> None:
    """The finest cells of every table that is scored. Most are zero, so only the others are kept."""
    wanted = schema.db.sql(
        "select block_id, geoid_number from load.geography where is_wanted order by all"
    ).fetchnumpy()
    positions = np.searchsorted(counts.geoids, wanted["geoid_number"])
    schema.build("published_cells")
    for partition in partitions_of(plan.uses):
        parts = []
        for cell in partition.cells:
            amounts = cell.cells.value(counts.column)[positions]
            rows = np.flatnonzero(amounts)
            number = np.full(len(rows), cell.number, np.int16)
            parts.append(
                pa.table({"cell": number, "block_id": wanted["block_id"][rows], "amount": amounts[rows]})
            )
        schema.append("published_cells", pa.concat_tables(parts).combine_chunks())


def compare_tables(loaded: Loaded) -> None:
    """Find the blocks whose strict tables contradict each other."""
    schema, identities = Schema(loaded.db, "load"), loaded.plan.identities
    schema.build("contradictory_blocks", identities=identities)
    # DuckDB takes a second to plan the messages of hundreds of identities, so that is done only if needed.
    any_broken = one(loaded.db, "select count(*) from load.contradictory_blocks")
    schema.build("broken_identities", identities=identities if any_broken else [])


def discard_counts(loaded: Loaded) -> None:
    """Give back the memory of the largest table, once the later stages have made their targets from it."""
    Schema(loaded.db, "load").drop("counts")


def count_microdata(loaded: Loaded) -> tuple[int, int]:
    """The numbers of people and of households in the microdata."""
    counts = "select (count(*), count(*) filter (relationship = 'householder')) from load.pums_persons"
    return one(loaded.db, counts)
