"""`blocksynth sql`"""

from pathlib import Path

from blocksynth.commands.arguments import Commands, add_command, add_format, add_warehouse


def register(commands: Commands) -> None:
    parser = add_command(commands, "sql", sql, "query the warehouse, read-only")
    parser.add_argument("query", metavar="QUERY")
    add_format(parser)
    add_warehouse(parser)


def sql(query: str, style: str, warehouse: Path) -> None:
    from blocksynth.warehouse.file import reading

    with reading(warehouse) as db:
        db.sql(query).show(max_width=250, max_rows=100)
