"""The summary that `blocksynth protect` prints when it has finished."""

import shlex
from pathlib import Path
from typing import Any

from blocksynth.warehouse.protection.store import stored_settings
from blocksynth.warehouse.published.file import WarehouseBusy, reading
from blocksynth.warehouse.published.summary import warehouse_flag
from blocksynth.warehouse.statements import records, render
from blocksynth.warehouse.states import state_name

_QUERY = "select left(geoid, 11) as tract, avg(is_hispanic::int) as hispanic from persons group by all"
STARTS = {
    "state": "starts from the state, whose population stays exact",
    "county": "starts from the county, not the state, so each county's population stays exact",
}


def summarise_protection(warehouse: Path, name: str) -> str:
    try:
        with reading(warehouse) as db:
            settings, runs = stored_settings(db, name), records(db, render("protection/summary"), [name])
    except WarehouseBusy:
        return f"The protection {name!r} is published in {warehouse}, which another program has since opened."
    lines = [line for run in runs for line in _lines(run)]
    lines += [
        ("Warehouse", str(warehouse)),
        ("Try", f'blocksynth bias {warehouse_flag(warehouse)}--protection={shlex.quote(name)} "{_QUERY}"'),
    ]
    return "\n".join(
        [f"Protection {name!r}: {settings}", *(f"  {label:<11} {text}" for label, text in lines)]
    )


def _lines(run: dict[str, Any]) -> list[tuple[str, str]]:
    label = f"Run {run['run_id']}"
    area = f"{state_name(run['state'])}, {run['replicates']} replicate{'s' * (run['replicates'] > 1)}"
    if not run["starts_from"]:
        hint = "" if run["moved"] else " A partner must be of the same size, and in another tract."
        return [(label, f"{area}: {run['moved']:,.0f} households moved in each.{hint}")]
    lines = [(label, f"{area}: {STARTS[run['starts_from']]}.")]
    if not run["knows_vacancies"]:
        lines.append(("Note", "The run has no count of vacant housing, so empty blocks stay empty."))
    return lines
