"""The query of an export: its layout, its filters, and an order that is the same every time."""

from collections.abc import Sequence

import duckdb

from blocksynth.errors import BlocksynthError, UsageError
from blocksynth.warehouse.exports.reading import (
    Columns,
    columns_of,
    enclosed,
    find_source,
    keep_join_order,
    key_order,
    method_of,
    tokens,
)
from blocksynth.warehouse.exports.request import ExportRequest
from blocksynth.warehouse.options import as_list, require
from blocksynth.warehouse.statements import Connection, geoid_part, literal, render
from blocksynth.warehouse.states import STATES


def export_query(db: Connection, request: ExportRequest) -> str:
    query, relation = find_source(db, request.table)
    columns = columns_of(db, query)
    where = _conditions(request, columns)
    if request.protection is not None:
        is_swap = method_of(db, request.protection) == "swap"
        require(is_swap or "household" not in (relation or ""), "TopDown keeps no households.")
    if relation and relation.split(".")[1].removeprefix("protected_") in ("households", "persons"):
        keep_join_order(db)
    if request.layout:
        rows = f"{query} where {where}"
        return render(f"exports/{request.layout}", rows=rows, states=STATES)
    if relation:
        return f"{query} where {where} {key_order(relation, columns)}"
    return f"select * from {enclosed(_fully_ordered(db, query, len(columns)))} where {where}"


def _conditions(request: ExportRequest, columns: Columns) -> str:
    # For each filter: its option, its values, and a condition for each column that it can use, best first.
    filters: list[tuple[str, Sequence[object], dict[str, str]]] = [
        ("--replicate", request.replicates, {"replicate": "replicate in ({})"}),
        ("--protection", as_list(request.protection), {"protection": "protection in ({})"}),
        (
            "--county",
            request.counties,
            {"county": "county in ({})", "geoid": geoid_part("geoid", "county") + " in ({})"},
        ),
        (
            "--state",
            request.states,
            {
                "state": "state in ({})",
                "geoid": geoid_part("geoid", "state") + " in ({})",
                "run_id": "run_id in (select runs.run_id from main.runs as runs where runs.state in ({}))",
            },
        ),
    ]
    names, conditions = {name.lower() for name in columns}, []
    for flag, values, ways in filters:
        if not values:
            continue
        usable = [way for column, way in ways.items() if column in names]
        if not usable:
            raise UsageError(
                f"{flag} needs a column {' or '.join(ways)}, and these rows have none. Leave {flag} out."
            )
        conditions.append(usable[0].format(", ".join(literal(str(value)) for value in values)))
    return " and ".join(conditions) or "true"


def _fully_ordered(db: Connection, query: str, width: int) -> str:
    """The query, changed so that its rows always come in the same order.

    Its own ORDER BY comes first, and then all of its columns break ties. Any LIMIT applies after that.
    """
    text, outer = query.encode(), _outer_words(query)
    end = next((at for at, word in outer if word in (b"limit", b"offset", b"fetch")), len(text))
    has_order = any(word == b"order" for _, word in outer)
    if not has_order and end == len(text):
        return f"select * from {enclosed(query)} order by all"
    keys = f", {', '.join(str(at + 1) for at in range(width))}" if has_order else "order by all"
    ordered = f"{text[:end].decode()}\n{keys} {text[end:].decode()}"
    try:
        columns_of(db, ordered)
    except (duckdb.ParserException, duckdb.BinderException):
        # Some orderings, such as ORDER BY ALL, cannot take further keys.
        return query
    return ordered


def _outer_words(query: str) -> list[tuple[int, bytes]]:
    """The tokens outside all brackets. Those after a dot or AS are left out, since they are not keywords."""
    outer, depth, before = [], 0, b""
    for at, word in tokens(query):
        depth += (word in (b"(", b"[", b"{")) - (word in (b")", b"]", b"}"))
        if depth == 0 and before not in (b".", b"as"):
            outer.append((at, word))
        before = word
    return outer


def check_filters(db: Connection, request: ExportRequest, every_run: bool) -> list[str]:
    """Refuse a state, county or replicate that the warehouse lacks, since the file would be empty.

    Returns a warning if only some of the counties lack a replicate.
    """
    table = "run_store.counties" if every_run else "run_store.shown_counties"
    covered = db.execute(render("exports/coverage", counties=table)).fetchall()
    for at, (name, asked) in enumerate([("state", request.states), ("county", request.counties)]):
        known = sorted({row[at] for row in covered})
        if missing := [value for value in asked if value not in known]:
            raise BlocksynthError(
                f"The warehouse has no {name} {', '.join(missing)}. It has {', '.join(known) or 'none'}."
            )
        covered = [row for row in covered if not asked or row[at] in asked]
    wanted = max(request.replicates, default=0)
    short = [state + county for state, county, replicates in covered if replicates < wanted]
    if short and len(short) == len(covered):
        most = max(row[2] for row in covered)
        raise BlocksynthError(
            f"There is no replicate {wanted}: the last is {most}. Run with --replicates {wanted}."
        )
    return [f"These counties have no replicate {wanted}: {', '.join(short)}."] if short else []
