"""Write invented microdata in the 2010 PUMS layout. Fields that nothing reads are zeros."""

from pathlib import Path

import polars as pl

from blocksynth._codes import TENURES
from blocksynth.demo.county import Invented

RELATE = {
    "householder": 1,
    "spouse": 2,
    "child": 3,
    "sibling": 6,
    "parent": 7,
    "grandchild": 8,
    "parent_in_law": 9,
    "child_in_law": 10,
    "other_relative": 11,
    "boarder": 12,
    "housemate": 13,
    "unmarried_partner": 14,
    "other_nonrelative": 15,
    "institutional_gq": 16,
    "noninstitutional_gq": 17,
}
RACESHORT = {"white": 1, "black": 2, "aian": 3, "asian": 6, "nhpi": 7, "other": 10, "two_or_more": 11}
RACEDET = {"white": 1, "black": 2, "aian": 3, "asian": 40, "nhpi": 63, "other": 73, "two_or_more": 74}
_LINE_WIDTH = 74

# A field is its first position, its width and its value.
_Field = tuple[int, int, pl.Expr]


def write_pums(invented: Invented, path: Path) -> Path:
    """Each unit's H line and then its P lines. Serial numbers that `invented.pums` skips are vacant units."""
    people = invented.pums.with_columns(serial=pl.col("unit").cast(pl.Int64))
    lines = pl.concat([_unit_lines(people, invented.state), _person_lines(people)])
    lines = lines.sort("serial", maintain_order=True)
    path.write_bytes("".join(f"{line}\n" for line in lines["line"]).encode("ascii"))
    return path


def _unit_lines(people: pl.DataFrame, state: str) -> pl.DataFrame:
    tenure = pl.col("tenure") if "tenure" in people else pl.lit(None, pl.String)
    people = people.with_columns(tenure=tenure.replace_strict(TENURES, (1, 2, 3), default=None))
    facts = pl.col("weight", "in_group_quarters", "tenure").first()
    occupied = people.group_by("serial").agg(facts, size=pl.len())
    serials = people.select(serial=pl.int_range(pl.col("serial").min(), pl.col("serial").max() + 1))
    in_quarters, size = pl.col("in_group_quarters").fill_null(False), pl.col("size").fill_null(0)
    fields = [
        (2, 7, pl.col("serial")),
        (9, 2, pl.lit(int(state))),
        (13, 5, pl.lit(100)),
        (48, 2, pl.when(in_quarters).then(0).otherwise(pl.col("weight").fill_null(10))),
        (50, 2, size),
        (52, 1, in_quarters),
        (54, 1, size == 0),
        (56, 1, pl.col("tenure").fill_null(0)),
    ]
    return serials.join(occupied, on="serial", how="left").select(
        "serial", line=_line("H", fields, _LINE_WIDTH)
    )


def _person_lines(people: pl.DataFrame) -> pl.DataFrame:
    relate = pl.col("relationship").replace_strict(RELATE)
    fields = [
        (2, 7, pl.col("serial")),
        (9, 2, pl.col("person_number")),
        (12, 2, pl.col("weight")),
        (14, 2, relate),
        (19, 1, 1 + (pl.col("sex") == "female").cast(pl.Int64)),
        (22, 2, pl.col("age")),
        (26, 2, 1 + pl.col("is_hispanic").cast(pl.Int64)),
        (37, 2, pl.col("race").replace_strict(RACESHORT)),
        (39, 2, pl.col("race").replace_strict(RACEDET)),
        (45, 1, (relate - 15).clip(0)),
    ]
    return people.select("serial", line=_line("P", fields, 46).str.pad_end(_LINE_WIDTH))


def _line(record_type: str, fields: list[_Field], width: int) -> pl.Expr:
    parts, position = [pl.lit(record_type)], 2
    for start, digits, value in fields:
        parts += [pl.lit("0" * (start - position)), value.cast(pl.Int64).cast(pl.String).str.zfill(digits)]
        position = start + digits
    return pl.concat_str(parts).str.pad_end(width, "0")
