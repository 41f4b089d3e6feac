"""`blocksynth sql`"""

import sys
from pathlib import Path

from blocksynth.commands.arguments import Commands, add_command, add_format, add_warehouse


def register(commands: Commands) -> None:
    parser = add_command(commands, "sql", sql, "query the warehouse, read-only")
    parser.add_argument(
        "query", metavar="QUERY", help="one query in DuckDB's SQL, or the name of a table or view"
    )
    add_format(parser)
    add_warehouse(parser)


def sql(query: str, style: str, warehouse: Path) -> None:
    from blocksynth.warehouse.exports.printing import result_text
    from blocksynth.warehouse.exports.reading import find_source, querying

    with querying(warehouse) as db:
        sys.stdout.writelines(result_text(db, find_source(db, query).sql, style))
