"""The options that affect which rows a run produces."""

import os
import re
from dataclasses import dataclass
from typing import Any

from blocksynth.errors import UsageError
from blocksynth.warehouse.catalogue.controls import Control
from blocksynth.warehouse.catalogue.selection import Selection
from blocksynth.warehouse.catalogue.tables import CATALOGUE, PRODUCTS, UNUSABLE, family_of, listed_briefly

DEFAULT_WAREHOUSE = "blocksynth.duckdb"
DEFAULT_WAIT_SECONDS = 120.0
# This county name is how both users and later runs recognise the demo's rows.
DEMO_COUNTY = "Larkspur County (invented)"
PAPER_DEFAULTS = {"top_n": 5_000, "k": 3, "steps": 100_000}


@dataclass(frozen=True)
class Options:
    """In canonical form, so that equal options mean equal rows. Build it with `checked_options`."""

    seed: int
    replicates: int
    counties: tuple[str, ...]
    effort: float
    method: str
    top_n: int | None
    k: int | None
    steps: int | None
    fallback: str
    smoothing: float | None
    multiracial_boost: float
    matched_tables: tuple[str, ...]
    skip_bad_blocks: bool
    product: str | None = None
    borrow_pums: bool = False
    ignored_tables: tuple[str, ...] = ()
    controls: tuple[Control, ...] = ()
    held_out_tables: tuple[str, ...] = ()

    @property
    def selection(self) -> Selection:
        is_paper_method = self.method == "paper"
        return Selection(
            self.matched_tables, self.ignored_tables, self.controls, is_paper_method, self.held_out_tables
        )

    def as_row(self) -> dict[str, Any]:
        """The options to store. The product is stored with the run, and the user's controls in `controls`."""
        stored = {name: value for name, value in vars(self).items() if name not in ("product", "controls")}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in stored.items()}


def checked_options(
    *,
    seed: int = 0,
    replicates: int = 1,
    county: str | list[str] | None = None,
    effort: float = 1.0,
    method: str = "auto",
    top_n: int | None = None,
    k: int | None = None,
    steps: int | None = None,
    fallback: str = "extend",
    reweight: float | None = None,
    multiracial_boost: float = 1.0,
    match: str | list[str] | None = None,
    skip_bad_blocks: bool = False,
    product: str | None = None,
    borrow_pums: bool = False,
    ignore: str | list[str] | None = None,
    controls: tuple[Control, ...] = (),
    hold_out: str | list[str] | None = None,
) -> Options:
    """Options from the parameters of `synthesize`. Raises UsageError."""
    require(1 <= replicates <= 10_000, "--replicates must be from 1 to 10,000")
    require(0 < effort <= 1e6, "--effort must be above 0 and at most 1,000,000")
    require(method in ("auto", "paper"), "--method must be auto or paper")
    require(fallback in ("extend", "coarsen"), "--fallback must be extend or coarsen")
    require(
        reweight is None or 1e-12 <= reweight <= 1e12,
        "--reweight must be from 1e-12 to 1e12, such as 0.00001",
    )
    require(1e-6 <= multiracial_boost <= 1e6, "--multiracial-boost must be from 0.000001 to 1,000,000")
    if method == "paper":
        top_n = PAPER_DEFAULTS["top_n"] if top_n is None else top_n
        k = PAPER_DEFAULTS["k"] if k is None else k
        steps = PAPER_DEFAULTS["steps"] if steps is None else steps
        require(1 <= top_n <= 10**7, "--top-n must be from 1 to 10,000,000")
        require(k in (2, 3, 4), "--k must be 2, 3 or 4")
        require(0 <= steps < 2**62, "--steps must not be negative")
        require(effort == 1, "--effort does not apply to --method paper: use --steps")
    else:
        require((top_n, k, steps) == (None, None, None), "--top-n, --k and --steps need --method paper")
    require(product is None or product in PRODUCTS, f"--product must be one of {', '.join(PRODUCTS)}")
    named = {"--match": match, "--ignore": ignore, "--hold-out": hold_out}
    tables = {flag: _table_names(flag, given, product) for flag, given in named.items()}
    for one, other in (("--match", "--ignore"), ("--match", "--hold-out"), ("--hold-out", "--ignore")):
        both = [name for name in tables[one] if {name, family_of(name)} & set(tables[other])]
        require(not both, f"{one} and {other} both name {', '.join(both)}. Keep one of them")
    matched, ignored, held_out = tables.values()
    return Options(
        checked_seed(seed),
        replicates,
        tuple(sorted({county_code(text) for text in as_list(county)})),
        float(effort),
        method,
        top_n,
        k,
        steps,
        fallback,
        reweight,
        float(multiracial_boost),
        matched,
        skip_bad_blocks,
        product,
        borrow_pums,
        ignored,
        controls,
        held_out,
    )


def checked_seed(seed: int) -> int:
    require(0 <= seed < 2**63, "--seed must be a whole number from 0 to 2^63 - 1")
    return seed


def checked_workers(workers: int | None) -> int:
    """By default, all the cores that this process may use."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    require(1 <= workers <= 4096, "--workers must be from 1 to 4,096")
    return workers


def memory_limit() -> str:
    """The memory that a run's database may use before it spills to disk. It does not affect the rows."""
    limit = os.environ.get("BLOCKSYNTH_MEMORY_LIMIT") or "1500MB"
    require(
        bool(re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)? ?[MGT]i?B", limit, re.IGNORECASE)),
        f"BLOCKSYNTH_MEMORY_LIMIT takes a size such as 800MB or 4GB, not {limit!r}",
    )
    return limit


def require(condition: bool, message: str) -> None:
    if not condition:
        raise UsageError(message)


def as_list(value: Any) -> list[Any]:
    """A repeatable parameter may be given as nothing, one value or several."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def county_code(text: object) -> str:
    code = str(text).strip()
    require(
        bool(re.fullmatch("[0-9]{1,3}", code)),
        f"--county takes a county's three digits, such as 003, not {code!r}",
    )
    return code.zfill(3)


def _table_names(flag: str, given: str | list[str] | None, product: str | None) -> tuple[str, ...]:
    products = [name for name in CATALOGUE if product in (None, name)]
    known = {table for name in products for table in CATALOGUE[name]}
    reasons = {name: table.reason for each in products for name, table in UNUSABLE[each].items()}
    offer = f"{product or 'sf1'} has {listed_briefly(CATALOGUE[product or 'sf1'])}"
    for text in as_list(given):
        name = text.strip().upper()
        if name in reasons and name not in known:
            require(flag == "--ignore", f"{flag} cannot take {name}, because {reasons[name]}")
        else:
            require(name in known, f"{flag} takes a table's name, not {text!r}. {offer}")
    return tuple(sorted({text.strip().upper() for text in as_list(given)}))
