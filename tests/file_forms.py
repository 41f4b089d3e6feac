"""Invented counties in every form that the readers take, and ways to check what comes back."""

import re
import zipfile
from functools import cache

import polars as pl
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from blocksynth.demo import invent_county
from blocksynth.errors import InputError
from blocksynth.warehouse.catalogue.tables import tables_named
from blocksynth.warehouse.catalogue.wanted import Wanted
from blocksynth.warehouse.sources import read_blocks, read_microdata
from simulated import nhgis_frame

NEEDED = ("P5", *(table + letter for table in ("P16", "P28") for letter in "ABCDEFGH"))
# Most tests need no more than these, and narrow files are quick.
FEW = ("P5", "P16A")
COUNTY_NAME = "Doña Ana County"


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@cache
def county(seed=0, state="01", blocks=12, typical_households=11):
    return invent_county(
        seed, blocks, state, 2, COUNTY_NAME, pums_households=60, typical_households=typical_households
    )


counties = st.builds(county, st.integers(0, 3), st.sampled_from(["01", "35"]))


def cells_of(invented, tables):
    return [cell for table in tables_named(tables) for cell in table.known if cell in invented.counts]


def blocks_of(*paths, state=None, required=FEW, product=None, **tables):
    return read_blocks(paths, state=state, product=product, choose=lambda *_: Wanted(required, **tables))


def people_of(*paths, state=None, **options):
    return read_microdata(paths, state=state, **options)


def described(persons):
    """Without what leads back to the file."""
    return persons.select(pl.exclude("^pums_.*$"))


def assert_same_blocks(found, invented, tables=FEW):
    assert found.state == invented.state
    assert found.geography["geoid"].to_list() == invented.geography["geoid"].to_list()
    assert_same(found.counts, invented.counts.select("geoid", *cells_of(invented, tables)))


def assert_same(found, expected):
    assert found.schema == expected.schema
    assert found.rows() == expected.rows()


def assert_sound_or_refused(read, *paths):
    try:
        found = read(*paths)
    except InputError as error:
        assert any(path.name in str(error) for path in paths)
        return
    if read is blocks_of:
        assert found.geography["geoid"].str.contains(r"^\d{15}$").all()
        assert found.geography["geoid"].is_unique().all()
        assert found.counts.select(
            pl.all_horizontal(pl.exclude("geoid").ge(0).all(ignore_nulls=False))
        ).item()
    else:
        heads = found.persons.filter(pl.col("in_group_quarters") | (pl.col("relationship") == "householder"))
        assert heads["unit"].to_list() == found.persons["unit"].unique(maintain_order=True).to_list()
        assert found.persons.drop("tenure").drop_nulls().height == found.persons.height


def refusal(read, *paths, **options):
    with pytest.raises(InputError) as caught:
        read(*paths, **options)
    return str(caught.value)


def nhgis(invented):
    """The context columns and the FEW tables."""
    return nhgis_frame(invented).select(pl.exclude(r"^...\d{3}$"), "^H7Z.*$", "^H9S.*$")


def bureau_counts(invented, tables=FEW):
    def variable(cell):
        table, letter, number = re.fullmatch(r"P(\d+)([A-I]?)_(\d+)", cell).groups()
        return f"P{table:0>3}{letter}{number:0>3}"

    return invented.every_block().select(
        pl.col(cell).alias(variable(cell)) for cell in cells_of(invented, tables)
    )


def tidycensus(invented, tables=FEW):
    name = pl.format("{}, Block Group 1, Census Tract 1, {}, {}", "name", "county_name", "state_name")
    return invented.geography.select(GEOID="geoid", NAME=name).hstack(bureau_counts(invented, tables))


def tidycensus_long(invented, tables=FEW):
    return tidycensus(invented, tables).unpivot(index=["GEOID", "NAME"])


def api(invented, tables=FEW):
    geoid = pl.col("geoid").str
    parts = invented.geography.select(
        state=geoid.slice(0, 2), county=geoid.slice(2, 3), tract=geoid.slice(5, 6), block=geoid.slice(11)
    )
    return bureau_counts(invented, tables).hstack(parts)


def data_census_gov(invented, table):
    frame = tidycensus(invented, [table]).rename({"GEOID": "GEO_ID"}).cast(pl.String)
    frame = frame.with_columns(
        GEO_ID="1000000US" + pl.col("GEO_ID"), **{f"{frame.columns[2]}ERR": pl.lit("null")}
    )
    labels = ["Geography", "Geographic Area Name", *[" !!Total:!!2-person household"] * (frame.width - 2)]
    frame = pl.concat([pl.DataFrame([labels], schema=frame.columns, orient="row"), frame])
    return frame.write_csv(quote_style="always", line_terminator=",\n")


BLOCK_FORMS = (nhgis, api, tidycensus, tidycensus_long)

# Written out apart from the readers' own tables: RELP, RELSHIPP, and IPUMS's RELATED.
_RELATIONSHIP_CODES = {
    "householder": (0, 20, 101),
    "spouse": (1, 21, 201),
    "child": (2, 25, 301),
    "sibling": (5, 28, 701),
    "parent": (6, 29, 501),
    "grandchild": (7, 30, 901),
    "parent_in_law": (8, 31, 601),
    "child_in_law": (9, 32, 401),
    "other_relative": (10, 33, 1001),
    # From 2019 the ACS has no code for boarders.
    "boarder": (11, 36, 1241),
    "housemate": (12, 34, 1115),
    "unmarried_partner": (13, 22, 1114),
    "other_nonrelative": (15, 36, 1260),
    "institutional_gq": (16, 37, 1301),
    "noninstitutional_gq": (17, 38, 1270),
}
# RAC1P, and IPUMS's RACED.
_RACE_CODES = {
    "white": (1, 100),
    "black": (2, 200),
    "aian": (4, 302),
    "asian": (6, 610),
    "nhpi": (7, 680),
    "other": (8, 700),
    "two_or_more": (9, 801),
}
_female, _hispanic = (pl.col("sex") == "female").cast(int), pl.col("is_hispanic").cast(int)
_serial, _in_quarters = pl.col("unit").cast(int), pl.col("in_group_quarters")
household_weight = 20 + _serial % 7
person_weight = 40 + _serial % 5 + pl.col("person_number")
_acs_serial = pl.format("2018{}{}", pl.when(_in_quarters).then(pl.lit("GQ")).otherwise(pl.lit("HU")), "unit")


def _coded(column, table, index):
    return pl.col(column).replace_strict({word: codes[index] for word, codes in table.items()})


def acs_people(invented, relationship="RELP"):
    return invented.pums.select(
        _coded("relationship", _RELATIONSHIP_CODES, ["RELP", "RELSHIPP"].index(relationship)).alias(
            relationship
        ),
        SERIALNO=_acs_serial,
        ST=pl.lit(invented.state),
        SPORDER="person_number",
        PWGTP=person_weight,
        AGEP="age",
        SEX=1 + _female,
        HISP=1 + 23 * _hispanic,
        RAC1P=_coded("race", _RACE_CODES, 0),
    )


def acs_housing(invented):
    units = invented.pums.with_columns(NP=pl.len().over("unit").cast(int)).filter(person_number=1)
    weight = pl.when(_in_quarters).then(0).otherwise(household_weight)
    tenure = pl.col("tenure").replace_strict({"mortgage": 1, "owned": 2, "rented": 3}, default=None)
    occupied = units.select("NP", SERIALNO=_acs_serial, ST=pl.lit(invented.state), WGTP=weight, TEN=tenure)
    return pl.concat(
        [
            occupied,
            pl.DataFrame([(0, "2018HU9999999", invented.state, 9, None)], occupied.schema, orient="row"),
        ]
    )


def ipums(invented):
    related, raced = _coded("relationship", _RELATIONSHIP_CODES, 2), _coded("race", _RACE_CODES, 1)
    return invented.pums.select(
        SAMPLE=201001,
        SERIAL=_serial,
        HHWT=household_weight.cast(float),
        STATEFIP=int(invented.state),
        GQ=pl.col("relationship").replace_strict(
            {"institutional_gq": 3, "noninstitutional_gq": 4}, default=1
        ),
        OWNERSHPD=pl.col("tenure").replace_strict({"mortgage": 13, "owned": 12, "rented": 22}, default=0),
        PERNUM="person_number",
        PERWT=person_weight.cast(float),
        RELATE=related // 100,
        RELATED=related,
        SEX=1 + _female,
        AGE="age",
        RACE=raced // 100,
        RACED=raced,
        HISPAN=_hispanic,
    )


def assert_same_people(found, invented, weight=household_weight, has_tenure=True):
    """Unit ids differ between sources, but each holds the invented serial number."""
    serial = pl.col("unit").str.extract(r"(\d{7})(-1)?$")
    persons = described(found.persons).with_columns(unit=serial).sort("unit", maintain_order=True)
    weights = pl.when(_in_quarters).then(person_weight).otherwise(weight).cast(float)
    assert found.state == invented.state
    expected = invented.pums.with_columns(weight=weights)
    assert_same(persons, expected if has_tenure else expected.with_columns(tenure=pl.lit(None, pl.String)))


def save(path, content, **options):
    if isinstance(content, pl.DataFrame):
        content = content.write_csv(**options)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content.write_csv() if isinstance(content, pl.DataFrame) else content)
    return path


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def with_value(frame, row, column, value):
    """Row 0 is written on line 2."""
    frame = frame.cast({column: pl.String})
    frame[row, column] = value
    return frame


@st.composite
def resavings(draw):
    """A function that writes a frame as some spreadsheet or script might."""
    separator = draw(st.sampled_from(",;\t"))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1", "cp1252"]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    case = draw(st.sampled_from([str.upper, str.lower, str.title]))
    title = draw(st.sampled_from([[], ["Census extract, 2010", ""], [f"sep={separator}"]]))
    quoting = draw(st.sampled_from(["necessary", "always"]))
    random, has_gaps = draw(st.randoms(use_true_random=True)), draw(st.booleans())

    def resave(frame):
        frame = frame.select(random.sample(frame.columns, frame.width)).rename(case)
        header, *rows = frame.write_csv(separator=separator, quote_style=quoting).splitlines()
        rows += ["", separator * (frame.width - 1)] * has_gaps
        random.shuffle(rows)
        return ending.join([*title, header, *rows, ""]).encode(encoding)

    return resave


@st.composite
def damages(draw):
    """A function that cuts bytes off, or drops, repeats or overwrites a few."""
    share, length = draw(st.integers(0, 999)) / 1000, draw(st.integers(1, 90))
    junk = draw(
        st.sampled_from([b'"', b",", b"\n", b"\0", b"-", b"\xff", b"9" * 12, b"{0}"]) | st.binary(max_size=4)
    )
    kind = draw(st.sampled_from(["cut", "drop", "repeat", "overwrite", "insert"]))

    def damage(data):
        at = int(share * len(data))
        rest = {
            "cut": b"",
            "drop": data[at + length :],
            "repeat": data[max(0, at - length) :],
            "overwrite": junk + data[at + len(junk) :],
            "insert": junk + data[at:],
        }
        return data[:at] + rest[kind]

    return damage
