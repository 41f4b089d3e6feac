"""Load: read the user's files, decide what to do with each table, and compare the tables with each other."""

from dataclasses import dataclass

import pyarrow as pa

from blocksynth.errors import InputError
from blocksynth.warehouse import sources
from blocksynth.warehouse.catalogue.plan import Plan, make_plan
from blocksynth.warehouse.options import Options
from blocksynth.warehouse.sources.run_files import RunFiles
from blocksynth.warehouse.stages.database import Schema, StageResult
from blocksynth.warehouse.statements import Connection, one, render


@dataclass(frozen=True)
class Loaded(StageResult):
    state: str
    notes: list[str]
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
    schema = Schema(db, "load").clear()
    state, notes, problems = files.state, _notes_on_options(options), list[str]()
    try:
        blocks = sources.read_blocks(
            files.tables, state=state, product=options.product, choose=options.selection.wanted
        )
        state, cells = blocks.state, blocks.counts.columns[1:]
        notes += blocks.notes
        plan = _load_blocks(schema, options, blocks, ", ".join(map(str, files.tables)))
        del blocks  # the microdata need the memory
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
    return Loaded(db, options, plan, str(state), notes, cells)


def _notes_on_options(options: Options) -> list[str]:
    if options.fallback == "coarsen" and options.matched_tables:
        tables = ", ".join(options.matched_tables)
        return [f"Coarsened blocks will not match {tables}. With --fallback extend, all do."]
    return []


def _load_blocks(schema: Schema, options: Options, blocks: "sources.BlockTables", files: str) -> Plan:
    plan = make_plan(options.selection, blocks.product, frozenset(blocks.counts.columns[1:]), files)
    if plan.housing and options.fallback == "coarsen":
        raise InputError(
            f"These tables are of {plan.year}, whose housing counts are moved only by one rule."
            " Leave out --fallback coarsen, which would move them further."
        )
    schema.put("places", blocks.geography.to_arrow())
    schema.put("counts", blocks.counts.to_arrow())
    held = [county for (county,) in schema.db.sql(render("load/counties")).fetchall()]
    if missing := sorted(set(options.counties) - set(held)):
        raise InputError(
            f"{files}: no block is in county {', '.join(missing)}. Give --county one of {', '.join(held)}."
        )
    return plan


def compare_tables(loaded: Loaded) -> None:
    """List the blocks of the run, and find those whose tables contradict each other."""
    schema, options, identities = Schema(loaded.db, "load"), loaded.options, loaded.plan.identities
    schema.build("geography", wanted_counties=options.counties, has_first_pass=options.smoothing is not None)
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
