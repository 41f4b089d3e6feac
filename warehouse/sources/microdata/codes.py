"""Each microdata source's codes, as the words that blocksynth uses."""

from collections.abc import Iterable, Mapping

import polars as pl

from blocksynth.warehouse.limits import MAX_AGE
from blocksynth.warehouse.sources.files.problems import Report

GROUP_QUARTERS = ("institutional_gq", "noninstitutional_gq")


def _words(**codes: int | Iterable[int]) -> dict[int, str]:
    return {
        code: word for word, some in codes.items() for code in ([some] if isinstance(some, int) else some)
    }


def _origins(not_hispanic: int, last: int) -> dict[int, bool]:
    return {code: code != not_hispanic for code in range(not_hispanic, last + 1)}


SEX = _words(male=1, female=2)
AGE = {age: age for age in range(MAX_AGE + 1)}
# The 2010 PUMS's TENURE and the ACS's TEN. Living rent free (4) is renting, as in table H4.
TENURE = _words(mortgage=1, owned=2, rented=(3, 4))

PUMS_RELATE = _words(
    householder=1,
    spouse=2,
    child=(3, 4, 5),
    sibling=6,
    parent=7,
    grandchild=8,
    parent_in_law=9,
    child_in_law=10,
    other_relative=11,
    boarder=12,
    housemate=13,
    unmarried_partner=14,
    other_nonrelative=15,
    institutional_gq=16,
    noninstitutional_gq=17,
)
PUMS_RACESHORT = _words(white=1, black=2, aian=(3, 4, 5), asian=6, nhpi=(7, 8, 9), other=10, two_or_more=11)
PUMS_RACEDET = _words(
    white=1, black=2, aian=range(3, 40), asian=range(40, 63), nhpi=range(63, 73), other=73, two_or_more=74
)
PUMS_HISPAN = _origins(1, 25)

# Up to 2007. In-laws (6) are not told apart.
ACS_REL = _words(
    householder=0,
    spouse=1,
    child=2,
    sibling=3,
    parent=4,
    grandchild=5,
    other_relative=(6, 7),
    boarder=8,
    housemate=9,
    unmarried_partner=10,
    other_nonrelative=(11, 12),
    institutional_gq=13,
    noninstitutional_gq=14,
)
# From 2008 to 2018. The 2010 census's codes less one, until foster children (14) get a code of their own.
ACS_RELP = {code - 1: word for code, word in PUMS_RELATE.items() if code <= 15} | _words(
    other_nonrelative=15, institutional_gq=16, noninstitutional_gq=17
)
ACS_RELSHIPP = _words(
    householder=20,
    spouse=(21, 23),
    unmarried_partner=(22, 24),
    child=(25, 26, 27),
    sibling=28,
    parent=29,
    grandchild=30,
    parent_in_law=31,
    child_in_law=32,
    other_relative=33,
    housemate=34,
    other_nonrelative=(35, 36),
    institutional_gq=37,
    noninstitutional_gq=38,
)
ACS_RAC1P = _words(white=1, black=2, aian=(3, 4, 5), asian=6, nhpi=7, other=8, two_or_more=9)
ACS_HISP = _origins(1, 24)

IPUMS_RELATE = _words(
    householder=1,
    spouse=2,
    child=3,
    child_in_law=4,
    parent=5,
    parent_in_law=6,
    sibling=7,
    other_relative=(8, 10),
    grandchild=9,
    other_nonrelative=(11, 12),
    institutional_gq=13,
)
# The detailed codes that say more than the general ones.
IPUMS_RELATED = _words(unmarried_partner=1114, housemate=1115, boarder=1241)
IPUMS_GQ = _words(household=(1, 2, 5), institutional_gq=3, noninstitutional_gq=4)
# Code 6 is Asian or Pacific Islander, which only RACED tells apart.
IPUMS_RACE = _words(white=1, black=2, aian=3, asian=(4, 5, 6), other=7, two_or_more=(8, 9))
IPUMS_RACED_NHPI = (*range(630, 635), *range(680, 700))
IPUMS_HISPAN = _origins(0, 4)
# Each column gives only part of tenure. An owner's tenure is null unless a column tells of the mortgage.
IPUMS_TENURE = {
    "OWNERSHPD": _words(owned=12, mortgage=13, rented=(20, 21, 22)),
    "OWNERSHP": _words(rented=2),
    "MORTGAGE": _words(owned=1, mortgage=(2, 3, 4)),
}


def decoded(report: Report, frame: pl.DataFrame, column: str, meanings: Mapping[int, object]) -> pl.Series:
    """What a column of whole numbers means. Unknown codes are reported, and null."""
    meaning = frame[column].replace_strict(meanings, default=None)
    report.rows(
        frame.select("line", value=column).filter(meaning.is_null() & frame[column].is_not_null()),
        f"{column} is {{value}}, which is not one of its codes ({min(meanings)} to {max(meanings)})",
        "Keep the source's own numeric codes, or download the file again.",
    )
    return meaning
