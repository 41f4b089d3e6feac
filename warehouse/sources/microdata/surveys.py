"""Which columns each source of microdata uses, and how they are coded."""

from collections.abc import Mapping
from dataclasses import dataclass

from blocksynth.warehouse.sources.files.sheets import Sheet
from blocksynth.warehouse.sources.microdata import codes

STATE_COLUMNS = ("ST", "STATEFIP", "STATE")


@dataclass(frozen=True)
class Survey:
    name: str
    serial: str
    person_number: str
    person_weight: str
    household_weight: str
    size: str
    # For each of our columns, the source's columns that can give it, best first.
    coded: Mapping[str, Mapping[str, Mapping[int, object]]]
    # The columns that tell tenure, which a file may lack.
    tenure: Mapping[str, Mapping[int, str]]


ACS = Survey(
    "ACS PUMS",
    serial="SERIALNO",
    person_number="SPORDER",
    person_weight="PWGTP",
    household_weight="WGTP",
    size="NP",
    coded={
        "relationship": {"RELSHIPP": codes.ACS_RELSHIPP, "RELP": codes.ACS_RELP, "REL": codes.ACS_RELP},
        "sex": {"SEX": codes.SEX},
        "age": {"AGEP": codes.AGE},
        "race": {"RAC1P": codes.ACS_RAC1P},
        "is_hispanic": {"HISP": codes.ACS_HISP},
    },
    tenure={"TEN": codes.TENURE},
)
IPUMS = Survey(
    "IPUMS USA",
    serial="SERIAL",
    person_number="PERNUM",
    person_weight="PERWT",
    household_weight="HHWT",
    size="NUMPREC",
    coded={
        "relationship": {"RELATE": codes.IPUMS_RELATE},
        "quarters": {"GQ": codes.IPUMS_GQ},
        "sex": {"SEX": codes.SEX},
        "age": {"AGE": codes.AGE},
        "race": {"RACE": codes.IPUMS_RACE},
        "is_hispanic": {"HISPAN": codes.IPUMS_HISPAN},
    },
    tenure=codes.IPUMS_TENURE,
)
DECENNIAL = Survey(
    "2010 PUMS",
    serial="SERIALNO",
    person_number="PNUM",
    person_weight="PWEIGHT",
    household_weight="HWEIGHT",
    size="PERSONS",
    coded={
        "relationship": {"RELATE": codes.PUMS_RELATE},
        "sex": {"SEX": codes.SEX},
        "age": {"AGE": codes.AGE},
        "race": {"RACESHORT": codes.PUMS_RACESHORT, "RACEDET": codes.PUMS_RACEDET},
        "is_hispanic": {"HISPAN": codes.PUMS_HISPAN},
    },
    tenure={"TENURE": codes.TENURE},
)


def survey_of(sheet: Sheet) -> Survey:
    """IPUMS and the 2010 PUMS share RELATE and HISPAN but not their codes, so other columns decide."""
    if sheet.first_of("SERIAL", "PERNUM"):
        return IPUMS
    if sheet.first_of("RACESHORT", "RACEDET", "HWEIGHT", "PWEIGHT", "PNUM"):
        return DECENNIAL
    return ACS


def is_housing(sheet: Sheet, survey: Survey) -> bool:
    personal = [survey.person_number, *(name for ours in ("sex", "age") for name in survey.coded[ours])]
    return survey is not IPUMS and survey.household_weight in sheet.names and not sheet.first_of(*personal)
