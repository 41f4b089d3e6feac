"""An invented county, written in the real file formats. No Census data goes into it."""

from blocksynth.demo.county import Invented, invent_county
from blocksynth.demo.nhgis import write_nhgis
from blocksynth.demo.products import as_product
from blocksynth.demo.pums import write_pums
from blocksynth.demo.raw_zip import write_raw_zip, write_sf1_zip
from blocksynth.demo.tabulation import DETAIL_TABLES, PAPER_TABLES, tabulate

__all__ = [
    "DETAIL_TABLES",
    "PAPER_TABLES",
    "Invented",
    "as_product",
    "invent_county",
    "tabulate",
    "write_nhgis",
    "write_pums",
    "write_raw_zip",
    "write_sf1_zip",
]
