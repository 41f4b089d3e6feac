"""Numbers and codes as spreadsheets spell them. What could mean two things is refused."""

from collections.abc import Mapping, Sequence

import polars as pl

from blocksynth.warehouse.sources.files.problems import Report

_GROUPED = r"^[1-9][0-9]{0,2}((,[0-9]{3})+(\.0*)?|([ '’\xa0\u202f][0-9]{3})+([.,]0*)?|(\.[0-9]{3})+,0+)$"
# Exactly three zeros are left out: 1.000 is one in some countries and a thousand in others.
_ZERO_DECIMALS = r"[.,](0{0,2}|0{4,})$"
_SCIENTIFIC = r"^[0-9]([.,][0-9]+)?[eE]\+?[0-9]+$"
# R writes round numbers exactly, as in 1e+05. A spreadsheet's rounding has a capital E and more digits.
_ROUND_IN_R = r"^[1-9](e\+0[5-9]|\.[1-9]e\+0[7-9])$"


def whole_numbers(
    report: Report, frame: pl.DataFrame, columns: Sequence[str], labels: Mapping[str, str] | None = None
) -> pl.DataFrame:
    """The frame with these columns as Int32. Values that are empty or not whole are reported, and null."""
    schema = frame.schema
    texts = [name for name in columns if schema[name] == pl.String]
    parsed = frame.with_columns(pl.col(texts).cast(pl.Int32, strict=False)) if texts else frame
    odd = [name for name in columns if parsed[name].has_nulls()]
    if spelled := [name for name in odd if name in texts]:
        mark = _mark_of_three_decimals(frame.select(spelled))
        parsed = parsed.with_columns(_respelled(frame[name], mark) for name in spelled)
    for name in odd:
        wrong = frame.select("line", value=name).filter(parsed[name].is_null())
        label = (labels or {}).get(name, name)
        wrong = report.refuse(
            wrong,
            pl.col("value").is_null(),
            f"column {label} is empty",
            "Fill in the value (0 for a count of none), or download the file again.",
        )
        report.rows(
            wrong,
            f"column {label} holds '{{value}}', which is not surely a whole number in range",
            "Write it in plain digits, or download the file again.",
        )
    return parsed


def _mark_of_three_decimals(texts: pl.DataFrame) -> str | None:
    """A value of 0.000 cannot be a grouping of thousands, so it shows that 1.000 beside it means one."""
    for mark in ".,":
        if texts.select(pl.any_horizontal((pl.all() == f"0{mark}000").any())).item():
            return mark
    return None


def _respelled(column: pl.Series, mark: str | None) -> pl.Series:
    # Counts repeat, so each distinct spelling is worked out once.
    text = pl.col("text").str.strip_suffix(f"{mark}000") if mark else pl.col("text")
    ungrouped = text.str.replace(r"^(.*,.*)\.0*$|^(.*[^0-9,].*),0*$", "${1}${2}").str.replace_all(
        r"[^0-9]", ""
    )
    digits = pl.when(text.str.contains(_GROUPED)).then(ungrouped).otherwise(_without_decimals(text))
    spellings = column.unique().to_frame("text").with_columns(number=digits.cast(pl.Int32, strict=False))
    return column.replace_strict(spellings["text"], spellings["number"], return_dtype=pl.Int32)


def _without_decimals(text: pl.Expr) -> pl.Expr:
    """12.0 as 12, and scientific notation written out if it has kept every digit."""
    mantissa = text.str.extract(r"^([0-9.,]+)[eE]").str.replace(r"[.,]", "")
    length = text.str.extract(r"[eE]\+?([0-9]{1,2})$").cast(pl.Int64) + 1
    is_exact = (
        text.str.contains(_SCIENTIFIC)
        & (mantissa.str.len_bytes() >= length)
        & mantissa.str.slice(length).str.contains("^0*$")
    )
    return pl.coalesce(
        pl.when(is_exact | text.str.contains(_ROUND_IN_R)).then((mantissa + "0" * 9).str.head(length)),
        text.str.replace(_ZERO_DECIMALS, ""),
    )


def digits(column: pl.Series) -> pl.Series:
    """A code's digits, without the decimals or grouping that it gained as a number. Other text is kept."""
    if column.str.contains(r"^[0-9A-Z]+$").all():
        return column
    text = pl.col(column.name)
    grouped = text.str.contains(
        r"^[1-9][0-9]{0,2}((,[0-9]{3})+|([ '’\xa0\u202f][0-9]{3})+|(\.[0-9]{3}){2,})$"
    )
    plain = pl.when(grouped).then(text.str.replace_all("[^0-9]", "")).otherwise(_without_decimals(text))
    return column.to_frame().select(plain.alias(column.name)).to_series()


def code(text: pl.Expr, width: int) -> pl.Expr:
    """Digits with their leading zeros put back, or null if they cannot be a code of this width."""
    return pl.when(text.str.contains(f"^[0-9]{{1,{width}}}$")).then(text.str.zfill(width))


def decimal(text: pl.Expr) -> pl.Expr:
    """A finite number with either decimal mark, or null."""
    number = text.str.replace("−", "-").str.replace(",", ".").cast(pl.Float64, strict=False)
    return pl.when(number.is_finite()).then(number)


def weights(column: pl.Series) -> pl.Series:
    """Numbers that may have decimals or grouping. 1.234 is null unless the column shows which it is."""
    text = pl.col(column.name).str.replace_all(r"[ '’\xa0\u202f]([0-9]{3})", "${1}")

    def is_decimal_mark(mark: str) -> pl.Expr:
        return text.str.contains(f"^0[{mark}]|[{mark}]([0-9]{{1,2}}|[0-9]{{4,}})$").any()

    commas_group = text.str.contains(r"^[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?$") & ~is_decimal_mark(",")
    number = decimal(pl.when(commas_group).then(text.str.replace_all(",", "")).otherwise(text))
    points_divide = is_decimal_mark(".") | text.str.contains(".", literal=True).all()
    is_sure = points_divide | ~text.str.contains(r"^[1-9][0-9]{0,2}\.[0-9]{3}$")
    return column.to_frame().select(pl.when(is_sure).then(number)).to_series()
