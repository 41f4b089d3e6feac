"""What the warehouse knows of one run."""

import re
from dataclasses import dataclass
from typing import Any

import polars as pl

from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.catalogue.tables import TABLES, listed
from blocksynth.warehouse.published.layout import STUDY_TABLES
from blocksynth.warehouse.statements import Connection, records, render
from blocksynth.warehouse.states import state_name

Row = dict[str, Any]


@dataclass(frozen=True)
class Facts:
    """Of a failed run there is only `run` and `checks`; the rest is empty."""

    run: Row
    checks: list[Row]
    summary: Row
    counties: list[Row]
    statuses: dict[str, Row]
    methods: dict[str, Row]
    control_cells: list[str]
    table_fit: list[Row]
    table_tracts: pl.DataFrame
    departures: list[Row]
    pyramid: list[Row]
    changed: Row
    shares: list[Row]
    figures: dict[str, Row]
    furthest: list[Row]
    places: pl.DataFrame
    study: list[pl.DataFrame]

    @property
    def title(self) -> str:
        state = state_name(self.run["state"]) if self.run["state"] else "Unknown state"
        if not 1 <= len(self.counties) <= 2:
            return f"{state}, {len(self.counties)} counties" if self.counties else state
        names = [county["name"] or f"County {county['county']}" for county in self.counties]
        return f"{' and '.join(names)}, {state}"

    @property
    def tables(self) -> list[str]:
        """What was matched. A run of format 1 has only its controls to say so."""
        named = set(re.findall(r"(\w+)_\d", " ".join(self.control_cells)))
        return self.run["matched"] or listed(name for name in TABLES if name in named).split(", ")

    def tables_used_as(self, usage: str) -> list[Row]:
        return [table for table in self.table_fit if table["usage"] == usage]

    def blocks_with(self, status: str) -> int:
        return self.statuses[status]["blocks"] if status in self.statuses else 0


def runs_to_report(db: Connection, asked: int | None) -> list[int]:
    if asked is None:
        found = [run_id for (run_id,) in db.execute(render("report/runs")).fetchall()]
        if not found:
            raise BlocksynthError("The warehouse has no runs. Make one with `blocksynth run`.")
        return found
    if (asked,) not in db.execute("select run_id from main.runs").fetchall():
        raise BlocksynthError(f"The warehouse has no run {asked}. `blocksynth runs` lists those that it has.")
    return [asked]


def gather_facts(db: Connection, run_id: int) -> Facts:
    def rows(file: str) -> list[Row]:
        return records(db, render(file), [run_id])

    def whole(relation: str) -> list[Row]:
        return records(db, f"select * from {relation} where run_id = ?", [run_id])

    solved = rows("report/solved")
    return Facts(
        run=whole("main.runs")[0],
        checks=whole("main.quality_checks"),
        summary=rows("queries/summary")[0],
        counties=rows("report/counties"),
        statuses={row["status"]: row for row in solved if row["status"]},
        methods={row["method"]: row for row in solved if row["method"]},
        control_cells=[row["cells"] for row in whole("all_runs.controls")],
        table_fit=rows("queries/table_fit"),
        table_tracts=db.sql(render("report/table_tracts"), params=[run_id]).pl(),
        departures=rows("report/departures"),
        pyramid=rows("report/pyramid"),
        changed=rows("report/changed")[0],
        shares=rows("report/shares"),
        figures={row["figure"]: row for row in rows("report/figures")},
        furthest=rows("report/furthest"),
        places=db.sql(render("report/places"), params=[run_id]).pl(),
        study=[
            db.sql(f"select * from all_runs.{table} where run_id = ? order by all", params=[run_id]).pl()
            for table in STUDY_TABLES
        ],
    )
