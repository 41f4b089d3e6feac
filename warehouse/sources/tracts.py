"""Tracts have a code, 950102, and a printed number, 9501.02. Tell which of them a column holds."""

from functools import cached_property

import polars as pl

from blocksynth.warehouse.sources.files.numbers import code, decimal, digits
from blocksynth.warehouse.sources.files.problems import Problems, Report
from blocksynth.warehouse.sources.files.sheets import Sheet

_PRINTED = r"^(?:(?i:census )?(?i:tract) )?([0-9]{1,4})(?:[.,]([0-9]{0,2}))?$"
_IN_NAME = r"Census Tract ([0-9.]+)"
_WITH_SUFFIX = r"^[0-9]{1,4}[.,]([1-9][0-9]?|0[1-9])$|(?i:tract)"
_ONLY_A_CODE = r"^[0-9]{5,6}([.,]0*)?$|e\+05$"
_TWO_ZEROS = r"[.,]00$"


class Tracts:
    def __init__(self, sheet: Sheet, column: str, block_column: str) -> None:
        self._sheet, self._column, self._block_column = sheet, column, block_column

    def codes(self, report: Report, frame: pl.DataFrame, stated: pl.Series) -> pl.Series:
        """Six digits or null. `stated` is what a whole GEOID in the row says, if there is one."""
        as_codes = frame.select(code(pl.lit(digits(frame[self._column])), 6)).to_series()
        if (as_codes == stated).fill_null(False).all():
            return as_codes
        text = _plainly(pl.col(self._column))
        named = _printed(pl.col("NAME").str.extract(_IN_NAME)) if "NAME" in frame else None
        readings = frame.select(
            plain=as_codes,
            printed=_printed(text),
            witness=pl.coalesce(pl.lit(stated), named),
            # If block numbers end in .00 too, the decimals are only a number format, and prove nothing.
            has_zeros=text.str.contains(_TWO_ZEROS) & ~pl.col(self._block_column).str.contains(_TWO_ZEROS),
        )
        plain, printed, witness = pl.col("plain"), pl.col("printed"), pl.col("witness")
        sure = pl.coalesce(
            pl.when(plain.is_null() | printed.is_null()).then(pl.coalesce(plain, printed)),
            pl.when((witness == plain) | (witness == printed)).then(witness),
        )
        open_rows = readings.filter(sure.is_null() & plain.is_not_null())
        if open_rows.is_empty():
            return readings.select(sure).to_series()
        has_suffixes, has_codes, codes_have_zeros = self._spellings_in_column
        is_printed = pl.lit(has_suffixes and not has_codes) | (pl.col("has_zeros") & (not codes_have_zeros))
        if not has_codes and (guessed := open_rows.filter(~is_printed)).height:
            example = guessed["plain"][0]
            report.note(
                f"{self._column} {int(example)} is read as the code {example}. If it is the printed number"
                f" of tract {example[2:]}00, write it as {int(example)}.00, or add a GEOID."
            )
        return readings.select(sure.fill_null(pl.when(is_printed).then(printed).otherwise(plain))).to_series()

    @cached_property
    def _spellings_in_column(self) -> tuple[bool, bool, bool]:
        """Whether the whole column has any value like 9501.02, any like 950100, and any like 950100.00."""
        frames = self._sheet.batches(self._sheet.report(Problems(is_kept=False)), [self._column])
        distinct = pl.concat(frame.select(_plainly(pl.col(self._column).unique())) for frame in frames)
        texts = distinct.to_series().str
        is_code = texts.contains(_ONLY_A_CODE)
        return texts.contains(_WITH_SUFFIX).any(), is_code.any(), (is_code & texts.contains(_TWO_ZEROS)).any()


def _plainly(text: pl.Expr) -> pl.Expr:
    """9,501.02 and 9.50102E+03 as 9501.02."""
    ungrouped = text.str.replace(r"^([1-9])[,. '’\xa0\u202f]([0-9]{3}[.,][0-9]{1,2})$", "${1}${2}")
    is_scientific = text.str.contains(r"^[1-9][.,][0-9]{5,}[eE]\+0?[0-3]$")
    return pl.when(is_scientific).then(decimal(text).cast(pl.String)).otherwise(ungrouped)


def _printed(text: pl.Expr) -> pl.Expr:
    suffix = text.str.extract(_PRINTED, 2).fill_null("").str.pad_end(2, "0")
    return text.str.extract(_PRINTED, 1).str.zfill(4) + suffix
