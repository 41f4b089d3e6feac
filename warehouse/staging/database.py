"""A run's own database, in which its layers are built: raw, encoded, solved, fitted, and the stored tables.

It has the layout of a warehouse that holds just this run, as run 0, so gates and reweighting read the very
views that will be published. It lives in memory and spills to the run's folder.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from blocksynth.errors import InputError
from blocksynth.warehouse import sources
from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.catalogue.plan import Plan, make_plan
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.options import Options, memory_limit
from blocksynth.warehouse.published import layout
from blocksynth.warehouse.sources.run_files import RunFiles
from blocksynth.warehouse.staging.housing import settle_housing
from blocksynth.warehouse.staging.plan_tables import plan_context, plan_tables
from blocksynth.warehouse.statements import connect, insert_row, one, render


class Staging:
    # Known once the block tables are loaded.
    plan: Plan

    def __init__(self, options: Options, folder: Path, threads: int) -> None:
        self.options = options
        self.state: str | None = None
        self.notes: list[str] = []
        if options.fallback == "coarsen" and options.matched_tables:
            tables = ", ".join(options.matched_tables)
            self.notes.append(f"Coarsened blocks will not match {tables}. With --fallback extend, all do.")
        # The template variables of the files of `sql/`.
        self.context: dict[str, Any] = {}
        self.db = connect(threads=threads, memory_limit=memory_limit(), temp_directory=str(folder / "spill"))
        layout.bring_up_to_date(self.db, folder)
        for schema in ("raw", "encoded", "solved", "edited", "fitted"):
            self.db.execute(f"create schema {schema}")
        insert_row(self.db, "run_store.options", {"run_id": 0, **options.as_row()})

    @property
    def controls(self) -> list[Control]:
        return self.plan.controls

    def _run(self, file: str, around: str, **context: Any) -> None:
        """Run a file of `sql/`, set in the statement `around`."""
        self.db.execute(around.format(render(file, **self.context, **context)))

    def fetch(self, file: str, around: str = "{}", **context: Any) -> pa.Table:
        """The result of a file of `sql/`, set in the query `around`."""
        return self.db.sql(around.format(render(file, **self.context, **context))).to_arrow_table()

    def set(self, **variables: int) -> None:
        """Set what the files of `sql/` read with getvariable."""
        for name, value in variables.items():
            self.db.execute(f"set variable {name} = ?", [value])

    def _build(self, *files: str) -> None:
        for file in files:
            self._run(file, f"create or replace table {file.replace('/', '.')} as {{}}")

    def _view(self, *files: str) -> None:
        for file in files:
            self._run(file, f"create or replace view {file.replace('/', '.')} as {{}}")

    def _store(self, *tables: str) -> None:
        for table in tables:
            self._run(f"built/{table}", f"insert into run_store.{table} by name {{}}")

    def _put(self, table: str, frame: Any, statement: str = "create table {} as") -> None:
        self.db.register("incoming", frame)
        self.db.execute(f"{statement.format(table)} select * from incoming")
        self.db.unregister("incoming")

    def load(self, inputs: RunFiles) -> None:
        """Read the files into the schema `raw`. Raises InputError with the problems of both."""
        problems: list[str] = []
        self.state = inputs.state
        for step in (self._load_blocks, self._load_microdata):
            try:
                step(inputs)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)

    def _load_blocks(self, inputs: RunFiles) -> None:
        selection = self.options.selection
        blocks = sources.read_blocks(
            inputs.sf1, state=inputs.state, product=self.options.product, choose=selection.wanted
        )
        self.state, cells = blocks.state, blocks.counts.columns[1:]
        self.notes += blocks.notes
        self.plan = make_plan(selection, blocks.product, frozenset(cells), ", ".join(map(str, inputs.sf1)))
        if self.plan.housing and self.options.fallback == "coarsen":
            raise InputError(
                f"These tables are of {self.plan.year}, whose housing counts are moved only by one rule."
                " Leave out --fallback coarsen, which would move them further."
            )
        self.context.update(plan_context(self.plan), cells=[Sum.of(cell) for cell in cells])
        self._put("raw.sf1_geography", blocks.geography.to_arrow())
        self._put("raw.sf1_counts", blocks.counts.to_arrow())
        held = [
            row[0]
            for row in self.db.sql("select distinct geoid[3:5] from raw.sf1_geography order by 1").fetchall()
        ]
        if missing := sorted(set(self.options.counties) - set(held)):
            raise InputError(
                f"{', '.join(map(str, inputs.sf1))}: no block is in county {', '.join(missing)}."
                f" Give --county one of {', '.join(held)}."
            )

    def _load_microdata(self, inputs: RunFiles) -> None:
        microdata = sources.read_microdata(inputs.pums, state=self.state, borrow=self.options.borrow_pums)
        self.notes += microdata.notes
        self._put("raw.pums_persons", microdata.persons.to_arrow())
        self._put("raw.pums_state", pa.table({"state": pa.array([microdata.state], pa.string())}))

    def compare_tables(self) -> None:
        """Find the blocks whose tables contradict each other."""
        self._build("raw/scope", "raw/contradictory_blocks")
        if not one(self.db, "select count(*) from raw.contradictory_blocks"):
            self.context["identities"] = []  # planning the messages of hundreds takes a second
        self._build("raw/broken_identities")

    def encode(self) -> None:
        """Build the household types and the block targets."""
        for name, table in plan_tables(self.plan).items():
            self._put(f"encoded.{name}", table)
        self._build("encoded/ordinary_households")
        self._build("encoded/kinds", "encoded/forms", "encoded/contributions", "encoded/age_pools")
        self._build("encoded/pooled_kinds")
        self._encode_targets()
        self._store("controls", "counties")
        self._build("encoded/pums_persons", "encoded/lacking_residents", "encoded/donor_persons")
        self._describe_donors("encoded")
        self.db.execute("drop table encoded.pums_persons")

    def _encode_targets(self) -> None:
        self._build("encoded/published_totals", "encoded/blocks")
        for table, counts in (("block_targets", self.controls), ("fitted_targets", self.plan.fitted.cells)):
            sums = [count.cells for count in counts] or [Sum()]
            self._run("encoded/targets", f"create table encoded.{table} as {{}}", sums=sums)
        self._build("encoded/housing")
        if self.plan.housing:
            self._put("encoded.housing", settle_housing(self.db, self.plan), "insert into {} by name")
            for table, key in (("block_targets", "dimension"), ("fitted_targets", "cell")):
                around = f"create or replace table encoded.{table} as {{}}"
                self._run("encoded/settled_targets", around, targets=f"encoded.{table}", key=key)
        if self.plan.infers_group_quarters:
            self._retarget_group_quarters()
        self._build("encoded/age_targets", "encoded/quarters_targets", "encoded/tenure_targets")
        self.db.execute("drop table raw.sf1_counts; drop table encoded.fitted_targets")

    def _retarget_group_quarters(self) -> None:
        self._run("encoded/inferred_targets", "create or replace table encoded.block_targets as {}")

    def _describe_donors(self, layer: str) -> None:
        for table in ("donors", "makeups", "typed_donors", "types"):
            self._run(f"describe/{table}", f"create or replace table {layer}.{table} as {{}}", layer=layer)

    def begin_pass(self, first_pass: bool, batch_size: int) -> None:
        """Weight the types and queue the blocks. A first pass draws the whole state, to reweight from."""
        self.set(first_pass=first_pass, batch_size=batch_size)
        self._build("encoded/weights", "encoded/queue", "solved/outcomes", "solved/units", "solved/outsiders")
        self._build("solved/conflicts")

    def add_solutions(self, rows: Sequence[pa.Table]) -> None:
        self._add_rows(("solved.outcomes", "solved.units", "solved.edited"), rows)

    def add_fitted(self, rows: Sequence[pa.Table]) -> None:
        self._add_rows(("fitted.units", "fitted.changes"), rows)

    def _add_rows(self, tables: Sequence[str], frames: Sequence[pa.Table]) -> None:
        for table, frame in zip(tables, frames, strict=True):
            if len(frame):
                self._put(table, frame, "insert into {} by name")

    def add_conflicts(self, conflicts: pa.Table) -> None:
        self._put("solved.conflicts", conflicts, "insert into {} by name")

    def end_sampling(self) -> None:
        """Give people and types to the households from outside the PUMS, and queue the blocks to fit."""
        self._build("edited/edits", "edited/pairings", "edited/stand_ins", "edited/donor_persons")
        self._describe_donors("edited")
        self._build("solved/donors", "solved/types", "solved/bad_blocks")
        self._view("solved/placements", "solved/donor_persons")
        self._build("fitted/queue", "fitted/units", "fitted/changes")
        self._view("fitted/placements")
        self._store("types")
        if self.plan.infers_group_quarters:
            self._run("solved/inferred_residents", "{}")
            self._retarget_group_quarters()

    def tally(self, replicate: int) -> None:
        """Make this the replicate at hand, count its types by block, and store the totals for metrics."""
        self.set(replicate=replicate)
        self._build("solved/tallies")
        self._store("draws")

    def build_tables(self) -> None:
        """Fill the stored tables behind `households`, `persons` and `blocks`."""
        self._build("fitted/variants")
        for replicate in range(1, self.options.replicates + 1):
            self.set(replicate=replicate)
            self._store("units")
        self._store("donors", "donor_persons", "outcomes", "blocks", "departures", "pyramid")

    def units_to_draw(self) -> int:
        return one(self.db, "select coalesce(sum(units), 0) from encoded.blocks")
