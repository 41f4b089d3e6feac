"""Validate the arguments of `protect`. This module imports little, so that a mistake is reported at once."""

import math
from dataclasses import dataclass
from pathlib import Path

from blocksynth.warehouse.options import (
    DEFAULT_WAIT_SECONDS,
    DEFAULT_WAREHOUSE,
    checked_seed,
    memory_limit,
    require,
)

DEFAULT_RATE = 0.02
DEFAULT_RHO = 2.556


@dataclass(frozen=True)
class ProtectRequest:
    method: str
    name: str
    rate: float | None
    rho: float | None
    seed: int
    points: Path | None
    warehouse: Path
    wait: float


def checked_protection(
    method: str,
    *,
    name: str | None = None,
    rate: float | None = None,
    rho: float | None = None,
    seed: int = 0,
    points: Path | str | None = None,
    warehouse: Path | str = DEFAULT_WAREHOUSE,
    wait: float = DEFAULT_WAIT_SECONDS,
) -> ProtectRequest:
    """The arguments of `flows.protect` in a standard form. Raises UsageError if one is not valid."""
    require(method in ("swap", "topdown"), f"The method must be swap or topdown, not {method!r}")
    if method == "swap":
        require(rho is None, "--rho is for topdown. Swapping takes --rate.")
        rate = DEFAULT_RATE if rate is None else float(rate)
        require(0 <= rate <= 1, "--rate is a share of households from 0 to 1, such as 0.02 for 2%")
    else:
        require(rate is None and points is None, "--rate and --points are for swap. TopDown takes --rho.")
        rho = DEFAULT_RHO if rho is None else float(rho)
        require(
            1e-6 <= rho <= 1e12, f"--rho must be from 0.000001 to 1e12. The 2020 census used {DEFAULT_RHO}."
        )
    name = method if name is None else name
    require(
        0 < len(name) <= 100 and name.isprintable() and name == name.strip(),
        "--name takes 1 to 100 printable characters, with no space at either end",
    )
    require(0 <= wait < math.inf, "--wait must not be negative")
    memory_limit()
    file = None if points is None else Path(points).expanduser()
    return ProtectRequest(
        method, name, rate, rho, checked_seed(seed), file, Path(warehouse).expanduser().resolve(), wait
    )
