"""An invented county, written in the real file formats. No Census data goes into it."""

from blocksynth.demo.county import Invented, invent_county
from blocksynth.demo.pums import write_pums
from blocksynth.demo.raw_zip import write_sf1_zip
from blocksynth.demo.tabulation import DETAIL_TABLES, PAPER_TABLES, tabulate

__all__ = [
    "DETAIL_TABLES",
    "PAPER_TABLES",
    "Invented",
    "invent_county",
    "tabulate",
    "write_pums",
    "write_sf1_zip",
]
