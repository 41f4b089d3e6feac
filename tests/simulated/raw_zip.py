"""Write an invented county as the raw zip of the DHC or of a redistricting file."""

from pathlib import Path
from typing import Any

from blocksynth.demo import Invented
from blocksynth.demo.raw_zip import Release, interior_point, line_of_2010, write_zip
from blocksynth.warehouse.catalogue.tables import CATALOGUE


def write_raw_zip(invented: Invented, path: Path) -> Path:
    """The zip of the county's product, with the tables that `as_product` counted."""

    def count(wanted):
        return invented.counts.select("geoid", *(cell for table in wanted for cell in table.cells))

    tables = [table for table in CATALOGUE[invented.product].values() if table.cells[0] in invented.counts]
    return write_zip(invented, path, RELEASES[invented.product], tables, count)


def _line_of_2020(file_id: str, postal: str, area: dict[str, Any]) -> str:
    geoid, level = area["geoid"], area["level"]
    by_field = {
        1: (file_id, postal, level, "00", "00", "000", "00", area["record"], f"{level}0000US{geoid}", geoid),
        13: (geoid[:2], "", geoid[2:5], "", "", area["county_subdivision"]),
        33: (geoid[5:11], geoid[11:12], geoid[11:]),
        88: (area["name"], "", "", str(area["P1_1"]), str(area["H1_1"]), *interior_point(area)),
    }
    fields = [""] * 97
    for first, texts in by_field.items():
        fields[first - 1 : first - 1 + len(texts)] = texts
    return "|".join(fields) + "\n"


RELEASES = {
    "pl2010": Release("pl", "750", {1: 149, 2: 152}, line_of_2010),
    "pl2020": Release("pl", "750", {1: 149, 2: 152, 3: 15}, _line_of_2020),
    "dhc": Release(
        "dhc",
        "100",
        {
            1: 239,
            2: 254,
            3: 144,
            5: 204,
            6: 247,
            **dict.fromkeys(range(8, 13), 250),
            13: 255,
            14: 216,
            15: 105,
        },
        _line_of_2020,
    ),
}
