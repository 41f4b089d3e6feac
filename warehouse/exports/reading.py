"""Read a published relation, or run a user's query, on a read-only warehouse."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, overload

import duckdb

from blocksynth.errors import BlocksynthError, UsageError
from blocksynth.warehouse.options import DEFAULT_WAREHOUSE, require
from blocksynth.warehouse.published.file import reading
from blocksynth.warehouse.statements import Connection

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa

Parameters = Sequence[Any] | Mapping[str, Any] | None
Columns = dict[str, str]

_FRAMES = {"polars": "pl", "pandas": "df", "arrow": "to_arrow_table"}
_WRONG_QUERY = (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException)
# The large relations are sorted by their keys alone, which takes less memory than by all columns.
_KEYS = ("geoid", "run_id", "replicate", "person_id", "household_id")
_KEYED = ("households", "persons", "blocks", "block_outcomes")


class Source(NamedTuple):
    """A single query that can be used as a subquery. `relation` is `schema.name` if a name was given."""

    sql: str
    relation: str | None = None


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def enclosed(query: str) -> str:
    # Without the line break, a comment at the end of the query would swallow the closing parenthesis.
    return f"({query}\n)"


@contextmanager
def querying(warehouse: Path | str) -> Iterator[Connection]:
    """Open the warehouse read-only, and turn DuckDB's errors into messages for the user."""
    with reading(Path(warehouse).expanduser()) as db:
        try:
            yield db
        except _WRONG_QUERY as error:
            raise UsageError(
                f"The query cannot be run. {reason_for(error)}\n`blocksynth sql 'describe NAME'` lists a"
                " relation's columns, and `blocksynth sql 'show tables'` the relations."
            ) from None
        except duckdb.Error as error:
            raise BlocksynthError(f"The query failed. {reason_for(error)}") from None
        except RuntimeError as error:
            # DuckDB raises this error when Ctrl-C interrupts a query.
            if str(error) == "Query interrupted":
                raise KeyboardInterrupt from None
            raise


def keep_join_order(db: Connection) -> None:
    """Make DuckDB run joins in the order in which they are written.

    The views put the large table first. DuckDB underestimates its size, and would otherwise build the join's
    hash table from it, which takes much more memory.
    """
    db.execute("set disabled_optimizers = 'join_order, build_side_probe_side'")


def reason_for(error: Exception) -> str:
    """DuckDB's message, without its excerpt of the SQL unless the error is one of syntax.

    For other errors the excerpt is from the statement that wraps the user's query, which they did not write.
    """
    return str(error) if isinstance(error, duckdb.ParserException) else str(error).split("\n\nLINE ")[0]


def find_source(db: Connection, text: str) -> Source:
    """Raises UsageError unless the text is a relation's name or one query."""
    if not re.fullmatch(r"\w+(\.\w+)?", text.strip()):
        return Source(_one_query(db, text))
    name = text.strip().lower()
    found = db.execute(
        "select lower(table_schema || '.' || table_name) from information_schema.tables"
        " where table_catalog = current_database() order by all"
    ).fetchall()
    names = [relation for (relation,) in found]
    relation = name if "." in name else f"main.{name}"
    if relation not in names:
        shown = [known.removeprefix("main.") for known in names if known.startswith("main.")]
        guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, shown, 1))
        raise UsageError(f"The warehouse has no relation {text.strip()}.{guess} It has {', '.join(shown)}.")
    return Source(f"select * from {'.'.join(map(quoted, relation.split('.')))}", relation)


def method_of(db: Connection, protection: str) -> str:
    methods = dict(db.execute("select protection, method from main.protections").fetchall())
    if protection not in methods:
        known = ", ".join(map(repr, methods)) or "none"
        raise BlocksynthError(
            f"The warehouse has no protection {protection!r}. It has {known}."
            " Make one with `blocksynth protect swap` or `blocksynth protect topdown`."
        )
    return methods[protection]


def tokens(query: str) -> list[tuple[int, bytes]]:
    """The query's tokens, without comments, as pairs of a byte offset and a text.

    The text is the word in lower case or, for a token that is not a word, its first byte.
    """
    text, word = query.encode(), re.compile(rb"\w+|.", re.DOTALL)
    starts = [at for at, kind in duckdb.tokenize(query) if kind != duckdb.token_type.comment]
    return [(at, found[0].lower()) for at in starts if (found := word.match(text, at))]


def _one_query(db: Connection, text: str) -> str:
    """The text without its final semicolons. Raises UsageError unless it is a single query.

    It must parse both alone and as a subquery. That rules out other statements, and also text that would
    close the parenthesis around it.
    """
    require(text.encode(errors="replace").decode() == text, "The query is not valid UTF-8. Type it again.")
    require(len(db.extract_statements(text)) == 1, "Give one query, or the name of one relation.")
    parts = tokens(text)
    while parts and parts[-1][1] == b";":
        text = text.encode()[: parts.pop()[0]].decode()
    try:
        db.extract_statements(f"select * from {enclosed(text)}")
    except duckdb.ParserException:
        raise UsageError(
            "The warehouse is open read-only, so give a query, such as `select * from runs`."
            " `blocksynth export` writes a query's rows to a file."
        ) from None
    return text


def columns_of(db: Connection, query: str, parameters: Parameters = None) -> Columns:
    """The type of each column of the result, by name. DuckDB adds a number to a name that is repeated."""
    described = db.execute(f"describe select * from {enclosed(query)}", parameters).fetchall()
    return {name: kind for name, kind, *_ in described}


def key_order(relation: str, columns: Columns) -> str:
    """The ORDER BY clause of a relation."""
    schema, name = relation.split(".")
    if schema in ("main", "all_runs") and name in _KEYED:
        return "order by " + ", ".join(key for key in _KEYS if key in columns)
    return "order by all"


def with_plain_integers(query: str, columns: Columns) -> str:
    """Cast HUGEINT columns, such as sums of integers, to BIGINT. Arrow would turn them into decimals."""
    listed = [
        f"{quoted(name)}::bigint as {quoted(name)}" if kind == "HUGEINT" else quoted(name)
        for name, kind in columns.items()
    ]
    return f"select {', '.join(listed)} from {enclosed(query)}"


@overload
def read(
    relation_or_query: str,
    warehouse: Path | str = ...,
    *,
    format: Literal["polars"] = ...,
    parameters: Parameters = ...,
) -> "pl.DataFrame": ...


@overload
def read(
    relation_or_query: str,
    warehouse: Path | str = ...,
    *,
    format: Literal["arrow"],
    parameters: Parameters = ...,
) -> "pa.Table": ...


@overload
def read(
    relation_or_query: str,
    warehouse: Path | str = ...,
    *,
    format: Literal["pandas"],
    parameters: Parameters = ...,
) -> "pd.DataFrame": ...


def read(
    relation_or_query: str,
    warehouse: Path | str = DEFAULT_WAREHOUSE,
    *,
    format: str = "polars",
    parameters: Parameters = None,
) -> Any:
    """Read a table or view of the warehouse, or the result of a query, into a data frame.

    The warehouse is opened read-only, and is closed again before this returns.

    Args:
        relation_or_query: The name of a table or view, such as `households` or `all_runs.persons`, or one
            SQL query. docs/dictionary.md lists the tables and their columns.
        warehouse: The DuckDB file that a run wrote.
        format: The library whose table to return: `polars`, `pandas` or `arrow`.
        parameters: Values for the query's placeholders: a list for `?`, or a dict for `$name`.

    Returns:
        A Polars or pandas DataFrame, or an Arrow Table. A table or view that is given by name and has a
        `geoid` column comes in the same order every time.

    Raises:
        UsageError: There is no such table or view, the query is not valid, or `format` is unknown.
        BlocksynthError: The warehouse is missing or cannot be opened, or the query failed while running.
    """
    require(format in _FRAMES, f"format must be 'polars', 'pandas' or 'arrow', not {format!r}")
    with querying(warehouse) as db:
        query, relation = find_source(db, relation_or_query)
        columns = columns_of(db, query, parameters)
        if relation and "geoid" in columns:
            query = f"{query} {key_order(relation, columns)}"
        return fetch_result(db, query, format, parameters)


def fetch_result(db: Connection, query: str, format: str, parameters: Parameters = None) -> Any:
    result = db.sql(with_plain_integers(query, columns_of(db, query, parameters)), params=parameters)
    return getattr(result, _FRAMES[format])()
