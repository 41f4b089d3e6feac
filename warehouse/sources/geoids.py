"""Each row's 15-digit block code, from whichever geographic columns the file has."""

import polars as pl

from blocksynth.warehouse.sources.files.numbers import code, digits
from blocksynth.warehouse.sources.files.problems import Report
from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.tracts import Tracts

WHOLE_KEYS = (
    "GISJOIN",
    "GEO_ID",
    "GEOID",
    "GEOID10",
    "GEOID20",
    "GEOCODE",
    "GEO_ID2",
    "BLOCKID10",
    "BLOCKID20",
)
# Keyed by name and width. NHGIS's STATE and COUNTY are names, so its codes come first.
PARTS = {
    ("state", 2): ("STATEA", "STATEFP", "STATEFP10", "STATEFP20", "STATE"),
    ("county", 3): ("COUNTYA", "COUNTYFP", "COUNTYFP10", "COUNTYFP20", "COUNTY"),
    ("tract", 6): ("TRACTA", "TRACTCE", "TRACTCE10", "TRACTCE20", "TRACT"),
    ("block", 4): ("BLOCKA", "BLOCKCE", "BLOCKCE10", "BLOCKCE20", "BLOCK"),
}
BLOCK_LEVELS = ("100", "101", "750")
BLOCKS_NEEDED = "Get the same tables at the Block level, where a GEOID has 15 digits."

_LABEL_OF_A_CODE = r"(?i)geo|gis|id|state|code"
_LEVEL_BY_DIGITS = {5: "counties", 10: "tracts", 11: "tracts", 12: "block groups"}
_LEVEL_BY_CODE = {"040": "states", "050": "counties", "140": "tracts", "150": "block groups"}


class Keys:
    """The columns of a sheet that say which area a row is about."""

    def __init__(self, sheet: Sheet) -> None:
        self.whole = [name for name in WHOLE_KEYS if name in sheet.names]
        found = {part: sheet.first_of(*spellings) for part, spellings in PARTS.items()}
        self.parts = {part: name for part, name in found.items() if name}
        self.codes = [*self.whole, *self.parts.values()]
        self._group = sheet.first_of("BLKGRPA", "BLKGRP", "BLOCK_GROUP", "BLKGRPCE")
        self.columns = self.codes + [
            name for name in ("SUMLEV", "NAME", self._group) if name and name in sheet.names
        ]
        has_parts = len(self.parts) == len(PARTS)
        self._tracts = Tracts(sheet, self.parts["tract", 6], self.parts["block", 4]) if has_parts else None

    def can_name_blocks(self) -> bool:
        return bool(self.whole or self._tracts)

    def is_label(self) -> pl.Expr:
        """Rows of descriptions, and headers repeated where files were joined, have words for every code."""
        first = pl.col(self.codes[0]).str.contains(_LABEL_OF_A_CODE).fill_null(False)
        return first & pl.all_horizontal(pl.col(self.codes).str.contains("[A-Za-z]").fill_null(True))

    def level(self) -> pl.Expr:
        """The summary level that a row states."""
        stated = [pl.col(name).str.extract(r"^([0-9]{3})[0-9A-Z]{2,4}US") for name in self.whole]
        if "SUMLEV" in self.columns:
            stated.append(code(pl.col("SUMLEV").str.replace(r"[.,]0*$", ""), 3))
        return pl.coalesce(*stated, pl.lit(None, pl.String))

    def other_level(self) -> pl.Expr:
        """What a row says it is, if that is not a block."""
        return pl.when(~self.level().is_in(BLOCK_LEVELS)).then(
            self.level().replace_strict(_LEVEL_BY_CODE, default="other areas")
        )

    def apparent_level(self, frame: pl.DataFrame) -> str | None:
        """What the areas are, if no code in the frame is long enough for a block."""
        if not self.whole or (self._tracts and frame[self.parts["block", 4]].count()):
            return None
        lengths = set()
        for name in self.whole:
            text = digits(frame[name]).drop_nulls().str.replace(r"^G(..)0(...)0|^.*US", "${1}${2}")
            lengths |= set(text.str.len_bytes()) if text.str.contains("^[0-9]+$").all() else {15}
        if not lengths or max(lengths) > 12:
            return None
        return _LEVEL_BY_DIGITS.get(max(lengths), "other areas")

    def with_geoid(self, report: Report, frame: pl.DataFrame) -> pl.DataFrame:
        """Adds `geoid` and `state`. Rows whose code is missing or ambiguous are reported and dropped."""
        readings = [_from_whole(digits(frame[name])) for name in self.whole]
        whole = frame.select(
            pl.coalesce(*readings, pl.repeat(None, frame.height, dtype=pl.String))
        ).to_series()
        readings.append(_once(self._from_parts(report, frame, whole)))
        frame = frame.with_columns(geoid=pl.min_horizontal(readings), rival=pl.max_horizontal(readings))
        geoid, shown = pl.col("geoid"), ", ".join(f"{name} '{{{name}}}'" for name in self.codes)
        if frame["geoid"].has_nulls():
            is_rounded = pl.any_horizontal(pl.col(self.codes).str.contains(r"^[0-9.,]+[eE]\+?[0-9]+$|0{9}$"))
            frame = report.refuse(
                frame,
                geoid.is_null() & is_rounded,
                f"a spreadsheet has rounded the block's code ({shown}), and no other column can rebuild it",
                "Download the file again, and import that column as text if you open it in a spreadsheet.",
            )
            frame = report.refuse(frame, geoid.is_null(), f"is not a block ({shown})", BLOCKS_NEEDED)
        frame = report.refuse(
            frame,
            geoid != pl.col("rival"),
            "its columns name two blocks, {geoid} and {rival}",
            "Download the file again: its columns may have been sorted apart.",
        )
        return frame.with_columns(state=geoid.str.head(2))

    def _from_parts(self, report: Report, frame: pl.DataFrame, whole: pl.Series) -> pl.Expr:
        if self._tracts is None:
            return pl.lit(None, pl.String)
        state, county, _, block = (
            code(pl.lit(digits(frame[name])), width) for (_, width), name in self.parts.items()
        )
        if self._group:
            # A block's first digit is its group's, and some files give only the other three.
            group = code(pl.lit(digits(frame[self._group])), 1)
            block = _once(block)
            block = pl.coalesce(pl.when(block.str.starts_with("0")).then(group + block.str.slice(1)), block)
        return pl.concat_str(state, county, self._tracts.codes(report, frame, whole.str.slice(5, 6)), block)


def _from_whole(column: pl.Series) -> pl.Expr:
    text = pl.lit(column).str
    bare = _once(
        pl.when(text.contains(r"^[Gg][0-9]{2}0[0-9]{3}0[0-9]{10}$"))
        .then(pl.concat_str(text.slice(1, 2), text.slice(4, 3), text.slice(8)))
        .otherwise(text.replace(r"^[0-9]{5,7}(?i:US)", ""))
    )
    # A code of 14 digits has lost its state's leading zero. One that ends in nine zeros has been rounded.
    is_block = bare.str.contains(r"^([1-9][0-9]{13}|[0-9]{15})$") & ~bare.str.ends_with("0" * 9)
    return _once(pl.when(is_block).then(bare.str.zfill(15)))


def _once(values: pl.Expr) -> pl.Expr:
    """An expression over literal columns, worked out now. Polars would do it again at each use."""
    return pl.lit(pl.select(values).to_series())
