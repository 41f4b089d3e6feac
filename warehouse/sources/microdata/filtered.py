"""Detect a sample from which some people were filtered out, though its households may look complete."""

from collections.abc import Iterator

import polars as pl

# With this many households, chance would explain each sign less than once in a thousand samples.
_FEWEST = {"householders": 12, "sex": 15, "adults": 35, "infants": 150}


def sign_of_filter(members: pl.DataFrame) -> str | None:
    """What is strange about the people who live in households, if anything."""
    if members.is_empty():
        return None
    households = members["unit"].n_unique()
    return next((sign for name, sign in _signs(members) if households >= _FEWEST[name]), None)


def _signs(members: pl.DataFrame) -> Iterator[tuple[str, str]]:
    youngest = members.select(pl.col("age").min()).item()
    if (members["relationship"] == "householder").all():
        yield "householders", "hold only householders"
    if members["sex"].n_unique() == 1:
        yield "sex", f"hold only {members['sex'][0]}s"
    if youngest >= 5:
        yield "adults" if youngest >= 15 else "infants", f"hold nobody under {youngest}"
