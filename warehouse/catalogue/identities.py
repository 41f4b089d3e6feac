"""The identities that a block's tables must satisfy (`sql/identities.txt`)."""

import re
from collections.abc import Collection
from typing import NamedTuple

from blocksynth.warehouse.catalogue.controls import tables_in
from blocksynth.warehouse.statements import render


class Identity(NamedTuple):
    text: str
    left: str
    right: str


def identities_among(tables: Collection[str]) -> list[Identity]:
    """Those that use no other tables than these."""
    lines = [line.strip() for line in render("identities.txt").splitlines() if line.strip()]
    return [
        Identity(line, *re.split(" [<>]?= ", line)) for line in lines if set(tables_in([line])) <= set(tables)
    ]
