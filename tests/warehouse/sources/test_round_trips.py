"""A written file reads back the same, however it is saved. A damaged one reads soundly or gives our error."""

import gzip
import io
from functools import cache
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import file_forms as forms
from blocksynth.demo import write_pums, write_sf1_zip
from blocksynth.warehouse.sources.files import text
from file_forms import (
    assert_sound_or_refused,
    blocks_of,
    counties,
    county,
    damages,
    examples,
    people_of,
    resavings,
    save,
    save_zip,
)

chunk_sizes = st.sampled_from([1501, text.CHUNK_BYTES])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("""it's a "folder" [1] {0} """)


def as_parquet(frame):
    stream = io.BytesIO()
    frame.write_parquet(stream)
    return stream.getvalue()


@pytest.mark.parametrize("form", forms.BLOCK_FORMS)
@examples(10)
@given(counties, resavings() | st.just(as_parquet), chunk_sizes)
def test_block_tables_read_back(folder, form, invented, resave, size):
    path = save(folder / "blocks", resave(form(invented)))
    with mock.patch.object(text, "CHUNK_BYTES", size * (8 if form is forms.tidycensus_long else 1)):
        found = blocks_of(path)
    forms.assert_same_blocks(found, invented)
    described = {forms.nhgis: invented.geography.columns, forms.api: ["state_name"]}.get(
        form, ["name", "county_name"]
    )
    forms.assert_same(found.geography.select(described), invented.geography.select(described))


@examples(5)
@given(
    counties,
    st.sampled_from(["sf1", "ur1"]),
    st.sampled_from([b"\n", b"\r\n"]),
    st.randoms(use_true_random=True),
)
def test_raw_files_read_back(folder, invented, release, ending, random):
    members = forms.members_of(write_sf1_zip(invented, folder / "raw.zip", release))
    for name, data in members.items():
        lines = data.splitlines()
        members[name] = ending.join([*random.sample(lines, len(lines)), b""])
    found = blocks_of(save_zip(folder / "raw.zip", members))
    forms.assert_same_blocks(found, invented)
    forms.assert_same(found.geography, invented.geography)


@examples(12)
@given(
    counties, st.sampled_from(["ascii", "utf-8-sig", "utf-16"]), st.sampled_from(["\n", "\r\n"]), st.data()
)
def test_pums_reads_back(folder, invented, encoding, ending, data):
    lines = write_pums(invented, folder / "pums").read_text().splitlines()
    trim, pack = (
        data.draw(st.sampled_from([str, str.rstrip])),
        data.draw(st.sampled_from([bytes, gzip.compress])),
    )
    path = save(folder / "pums", pack(ending.join(map(trim, lines)).encode(encoding)))
    with mock.patch.object(text, "CHUNK_BYTES", 3 * data.draw(chunk_sizes)):
        forms.assert_same(forms.described(people_of(path).persons), invented.pums)


@examples(10)
@given(counties, resavings() | st.just(as_parquet))
def test_acs_reads_back(folder, invented, resave):
    people = save(folder / "people", resave(forms.acs_people(invented)))
    housing = save(folder / "housing", resave(forms.acs_housing(invented)))
    forms.assert_same_people(people_of(people, housing), invented)


@examples(10)
@given(counties, resavings() | st.just(as_parquet))
def test_ipums_reads_back(folder, invented, resave):
    forms.assert_same_people(people_of(save(folder / "usa", resave(forms.ipums(invented)))), invented)


@cache
def intact(form, pack):
    return pack(form(county()))


def as_csv(frame):
    return frame.write_csv().encode()


def as_gzip(frame):
    return gzip.compress(as_csv(frame), mtime=0)


packings = st.sampled_from([as_csv, as_csv, as_csv, as_gzip, as_parquet])


@pytest.mark.long
@pytest.mark.parametrize("form", forms.BLOCK_FORMS)
@examples(25)
@given(packings, damages())
def test_damaged_block_tables(folder, form, pack, damage):
    assert_sound_or_refused(blocks_of, save(folder / "damaged", damage(intact(form, pack))))


@pytest.mark.long
@pytest.mark.parametrize("form", [forms.acs_people, forms.ipums])
@examples(25)
@given(packings, damages())
def test_damaged_person_tables(folder, form, pack, damage):
    assert_sound_or_refused(people_of, save(folder / "damaged", damage(intact(form, pack))))


@pytest.mark.long
@examples(15)
@given(packings, damages())
def test_damaged_housing_tables(folder, pack, damage):
    housing = save(folder / "damaged", damage(intact(forms.acs_housing, pack)))
    assert_sound_or_refused(people_of, housing, save(folder / "people", intact(forms.acs_people, as_csv)))


@pytest.fixture(scope="module")
def pums(folder):
    return write_pums(county(), folder / "intact.txt").read_bytes()


@pytest.mark.long
@examples(30)
@given(damages())
def test_damaged_pums(folder, pums, damage):
    assert_sound_or_refused(people_of, save(folder / "damaged", damage(pums)))


@pytest.fixture(scope="module")
def raw_zip(folder):
    return write_sf1_zip(county(), folder / "intact.zip")


@pytest.mark.long
@examples(35)
@given(st.sampled_from([None, "algeo2010.sf1", "al000032010.sf1"]), damages())
def test_damaged_raw_files(folder, raw_zip, member, damage):
    if member is None:
        path = save(folder / "damaged", damage(raw_zip.read_bytes()))
    else:
        members = forms.members_of(raw_zip)
        path = save_zip(folder / "damaged", members | {member: damage(members[member])})
    assert_sound_or_refused(blocks_of, path)
