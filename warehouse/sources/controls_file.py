"""Read the user's own controls (--controls)."""

import csv
import difflib
import re
from collections.abc import Iterator
from pathlib import Path

import duckdb

from blocksynth._codes import RACES
from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue import populations
from blocksynth.warehouse.catalogue.controls import Control, paper_controls
from blocksynth.warehouse.catalogue.housing import IN_LARGE_HOUSEHOLDS
from blocksynth.warehouse.catalogue.known_counts import margins
from blocksynth.warehouse.catalogue.sums import Sum
from blocksynth.warehouse.catalogue.tables import COUNTED, UNIVERSES
from blocksynth.warehouse.sources.files.archives import Source, source_files
from blocksynth.warehouse.sources.files.delimited import find_header
from blocksynth.warehouse.sources.files.problems import Problems
from blocksynth.warehouse.sources.files.sheets import column_name
from blocksynth.warehouse.sources.files.text import chunks, first_lines

_COLUMNS = ["NAME", "CELLS", "UNIVERSE", "COUNTED", "CONDITION"]
# A condition is inserted into SQL unchanged. So only these tokens are allowed, and each word is checked.
_TOKEN = re.compile(r"'[^']*'|\w+|[<>!]=|<>|\S")
_COMPARISONS = {"=", "!=", "<>", "<", "<=", ">", ">="}
_SYMBOLS = {*_COMPARISONS, "(", ")", ","}
_NOT_FLAGS = ("size", "race", "householder_race")
_EXAMPLE = "Write it like: is_family and size >= 4 and householder_race = 'asian'."


class _Mistake(Exception):
    """What is wrong with a row, and how to correct it."""


def read_controls(path: Path) -> tuple[Control, ...]:
    """Raises InputError with the line of every mistake."""
    controls: dict[str, Control] = {}
    problems = Problems()
    for place, row in _rows(path):
        try:
            control = _control(place, row)
            if control.name in controls:
                raise _Mistake(f"the name {control.name!r} is used twice. Give each control its own.")
            controls[control.name] = control
        except _Mistake as mistake:
            problems.add(f"{place}: {mistake}")
    problems.stop_if_any()
    if not controls:
        raise InputError(f"{path}: has a header but no controls. Add a row for each.")
    return tuple(controls.values())


def _control(place: str, row: list[str]) -> Control:
    if len(row) != len(_COLUMNS):
        raise _Mistake("has more fields than the header. Put double quotes around a field with a comma.")
    name, cells, universe, counted, condition = row
    universe, counted = (re.sub(r"\s+", "_", word.lower()) for word in (universe, counted))
    if not name:
        raise _Mistake("the name is empty. Give the control one.")
    if name in {
        "group_quarters",
        IN_LARGE_HOUSEHOLDS,
        *margins(),
        *(c.name for c in paper_controls()),
    } or re.match(r"[PH]\d", name):
        raise _Mistake(f"the name {name!r} is, or looks like, one of blocksynth's own. Put my_ before it.")
    if universe not in UNIVERSES:
        raise _Mistake(f"the universe is {universe!r}. Write one of {', '.join(UNIVERSES)}.")
    if counted not in COUNTED:
        raise _Mistake(f"counted is {counted!r}. Write {' or '.join(COUNTED)}.")
    if counted == "households" and universe != "households":
        raise _Mistake("it counts households, so write households as its universe too.")
    control = Control(name, _cells(cells), universe, counted, _condition(condition or "true"), place=place)
    try:
        if not populations.members().meeting(control.predicate):
            raise _Mistake(
                f"nobody could meet the condition {condition!r}. Check it: size 7 means 7 or more."
            )
    except duckdb.Error as error:
        reason = str(error).partition("\n")[0]
        raise _Mistake(f"the condition {condition!r} cannot be read ({reason}). {_EXAMPLE}") from None
    return control


def _cells(text: str) -> Sum:
    try:
        return Sum.parse(text).expanded(lambda name: Sum.of(column_name(name)))
    except ValueError:
        raise _Mistake(
            f"cells is {text!r}. Write columns of the block tables joined by + and -, such as P18_2 - P18_3,"
            " with double quotes around a name that has spaces."
        ) from None


def _condition(text: str) -> str:
    tokens, depth = _TOKEN.findall(re.sub("[‘’]", "'", text).lower()), 0
    columns = [column for column in populations.members().columns if column != "is_first"]
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        if (
            token in _NOT_FLAGS
            and before not in _COMPARISONS
            and after not in {*_COMPARISONS, "in", "not", "between"}
        ):
            raise _Mistake(f"the condition compares {token} with nothing. {_EXAMPLE}")
        depth += (token == "(") - (token == ")")
        if depth < 0 or (token == "," and depth == 0):
            break
        if token.startswith("'"):
            _require_among(token, [f"'{race}'" for race in RACES], "race")
        elif token not in _SYMBOLS and token not in populations.KEYWORDS and not token.isdecimal():
            _require_among(token, columns, "column")
    else:
        if depth == 0:
            return " ".join(tokens).replace("( ", "(").replace(" )", ")").replace(" ,", ",")
    raise _Mistake(f"the condition {text!r} has a stray parenthesis or comma. {_EXAMPLE}")


def _require_among(token: str, known: list[str], what: str) -> None:
    if token not in known:
        guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(token, known, 1))
        raise _Mistake(f"the condition has {token}, which is no {what}.{guess} Use {', '.join(known)}.")


def _rows(path: Path) -> Iterator[tuple[str, list[str]]]:
    """Each row's place and its five fields, or all its fields if there are too many."""
    if source_files([path]) != [path]:
        raise InputError(f"{path}: is a folder. Give --controls one CSV file.")
    source = Source(path, is_named=True)
    sheet = find_header(source, first_lines(source), lambda found: len({*found.headers} & {*_COLUMNS}) > 2)
    if sheet is None:
        raise InputError(f"{path}: has no header row. Begin the CSV with: {','.join(_COLUMNS).lower()}")
    if lacking := ", ".join(column.lower() for column in _COLUMNS if column not in sheet.headers):
        raise InputError(f"{path}, line {sheet.header_line}: the header lacks {lacking}. Add each column.")
    # The sheet's own reader would trim the quotation marks that end a condition.
    text = b"".join(chunk.data for chunk in chunks(source)).decode()
    lines = [f"{line}\n" for line in text.split("\n")[sheet.header_line :]]
    reader = csv.reader(lines, delimiter=sheet.separator, skipinitialspace=True)
    try:
        for fields in reader:
            fields = [field.replace("\n", " ").strip() for field in fields]
            if any(fields):
                named = dict(zip(sheet.headers, fields, strict=False))
                row = [named.get(column, "") for column in _COLUMNS] + list(
                    filter(None, fields[len(sheet.headers) :])
                )
                yield f"{path}, line {sheet.header_line + reader.line_num}", row
    except csv.Error as error:
        raise InputError(
            f"{path}, line {sheet.header_line + reader.line_num}: {error}. Mend the line."
        ) from None
