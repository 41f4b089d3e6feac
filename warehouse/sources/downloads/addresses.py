"""Where the Bureau keeps each product's files."""

import os

from blocksynth.warehouse.catalogue.tables import YEARS
from blocksynth.warehouse.states import postal_code, state_name

DEFAULT_BASE_URL = "https://www2.census.gov/census_2010"
# The 2020 census has no PUMS. This is the first five-year ACS that codes race as in 2020 in all its years.
ACS_LAST_YEAR = 2024

_TABLES = {
    "sf1": ("04-Summary_File_1", "2010.sf1.zip"),
    "pl2010": ("01-Redistricting_File--PL_94-171", "2010.pl.zip"),
    "pl2020": ("01-Redistricting_File--PL_94-171", "2020.pl.zip"),
    "dhc": ("demographic-and-housing-characteristics-file", "2020.dhc.zip"),
}


def tables_url(state: str, product: str) -> str:
    folder, ending = _TABLES[product]
    base = _of_2010() if YEARS[product] == 2010 else f"{_surveys()}/decennial/2020/data"
    return f"{base}/{folder}/{_state_file(state)}{ending}"


def microdata_urls(state: str, product: str) -> list[str]:
    """The 2010 PUMS, or for 2020 the ACS's person and housing files."""
    if YEARS[product] == 2010:
        return [f"{_of_2010()}/12-Stateside_PUMS/{_state_file(state)}.2010.pums.01.txt"]
    folder = f"{_surveys()}/acs/data/pums/{ACS_LAST_YEAR}/5-Year"
    return [f"{folder}/csv_{records}{postal_code(state).lower()}.zip" for records in "ph"]


def cached_name(url: str) -> str:
    """The file's name in the cache. The ACS's own names are the same every year, so they do not suffice."""
    name = url.rpartition("/")[2]
    return f"acs{ACS_LAST_YEAR}-5-year-{name}" if name.startswith("csv_") else name


def _of_2010() -> str:
    return (os.environ.get("BLOCKSYNTH_CENSUS_URL") or DEFAULT_BASE_URL).rstrip("/")


def _surveys() -> str:
    return f"{_of_2010().removesuffix('/census_2010')}/programs-surveys"


def _state_file(state: str) -> str:
    return f"{state_name(state).replace(' ', '_')}/{postal_code(state).lower()}"
