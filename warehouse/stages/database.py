"""A run's own database, and how a stage reads and writes it. It lives in memory and spills to a folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from blocksynth.warehouse.catalogue.plan import Plan
from blocksynth.warehouse.options import Options, memory_limit
from blocksynth.warehouse.statements import Connection, connect, render

STAGES = ("load", "encode", "reconcile", "draw", "calibrate", "assemble")


def open_run_database(folder: Path, threads: int) -> Connection:
    return connect(threads=threads, memory_limit=memory_limit(), temp_directory=str(folder / "spill"))


@dataclass(frozen=True)
class StageResult:
    """What every stage hands on. Its own subclass shows that its schema is ready to be read."""

    db: Connection
    options: Options
    plan: Plan

    def fetch(self, file: str, **arguments: Any) -> pa.Table:
        """The result of a file of `sql/`, given its template's arguments."""
        return self.db.sql(render(file, **arguments)).to_arrow_table()


class Schema:
    """Writes one stage's schema. A table is made by the file of its name in the stage's folder of `sql/`."""

    def __init__(self, db: Connection, stage: str) -> None:
        self.db, self.stage = db, stage

    def clear(self) -> "Schema":
        self.db.execute(f"drop schema if exists {self.stage} cascade; create schema {self.stage}")
        return self

    def build(self, table: str, *, file: str | None = None, **arguments: Any) -> None:
        """`file` names the SQL where one file makes several tables."""
        self._run("create table {} as", table, file, arguments)

    def view(self, name: str, **arguments: Any) -> None:
        self._run("create view {} as", name, None, arguments)

    def extend(self, table: str, *, file: str | None = None, **arguments: Any) -> None:
        """Add the result of the table's SQL, for other arguments, to its rows."""
        self._run("insert into {} by name", table, file, arguments)

    def put(self, table: str, rows: pa.Table) -> None:
        self._copy(f"create table {self.stage}.{table} as", rows)

    def append(self, table: str, rows: pa.Table) -> None:
        if len(rows):
            self._copy(f"insert into {self.stage}.{table} by name", rows)

    def drop(self, table: str) -> None:
        self.db.execute(f"drop table {self.stage}.{table}")

    def _run(self, statement: str, table: str, file: str | None, arguments: dict[str, Any]) -> None:
        query = render(file or f"{self.stage}/{table}", **arguments)
        self.db.execute(f"{statement.format(f'{self.stage}.{table}')} {query}")

    def _copy(self, statement: str, rows: pa.Table) -> None:
        self.db.register("incoming", rows)
        self.db.execute(f"{statement} select * from incoming")
        self.db.unregister("incoming")
