"""Paths, archives and the limits on them."""

import gzip
import subprocess
import sys
import tracemalloc
import zipfile

import pytest

from blocksynth.errors import UsageError
from blocksynth.warehouse import limits
from blocksynth.warehouse.sources import source_files
from blocksynth.warehouse.states import postal_code, state_code, state_name
from file_forms import assert_same_blocks, blocks_of, county, nhgis, refusal, save, save_zip

CSV = nhgis(county()).write_csv().encode()


def test_folders_expand_in_order_and_each_file_counts_once(tmp_path):
    b, a, deep = (save(tmp_path / name, "x") for name in ("b.csv", "a.csv", "sub/c.csv"))
    save(tmp_path / ".DS_Store", "x")
    (tmp_path / "sub" / "loop").symlink_to(tmp_path)
    assert source_files([tmp_path, b]) == [a, b, deep]


def test_every_missing_path_is_named(tmp_path):
    message = refusal(source_files, [tmp_path / "one", tmp_path / "two"])
    assert "one: no such file" in message and "two: no such file" in message


def test_member_names_never_choose_where_a_file_is_written(tmp_path):
    (tmp_path / "inner").mkdir()
    path = save_zip(
        tmp_path / "inner" / "a.zip", {"../escaped.csv": CSV, str(tmp_path / "absolute.txt"): "x"}
    )
    assert_same_blocks(blocks_of(path), county())
    assert sorted(tmp_path.rglob("*")) == [tmp_path / "inner", path]


def test_zips_nest_to_a_limit(tmp_path):
    path = save_zip(tmp_path / "a.zip", {"a.csv.gz": gzip.compress(CSV)})
    save_zip(path, {"a.zip": path.read_bytes()})
    assert_same_blocks(blocks_of(path), county())
    assert "nested more than 2 deep" in refusal(blocks_of, save_zip(path, {"a.zip": path.read_bytes()}))


def test_truncated_archives(tmp_path):
    for data in (gzip.compress(CSV), save_zip(tmp_path / "a.zip", {"a.csv": CSV}).read_bytes()):
        assert "cut: is truncated or damaged" in refusal(blocks_of, save(tmp_path / "cut", data[:-30]))


def test_a_workbook_is_told_from_a_zip(tmp_path):
    path = save_zip(tmp_path / "a.xlsx", {"[Content_Types].xml": "<Types/>"})
    assert "Save the sheet as CSV" in refusal(blocks_of, path)


def test_the_limit_on_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", len(CSV) - 1)
    for path in (save_zip(tmp_path / "a.zip", {"a.csv": CSV}), save(tmp_path / "a.gz", gzip.compress(CSV))):
        assert "unpacks to more than the limit" in refusal(blocks_of, path)


def test_a_zip_that_packs_too_well_is_refused_unopened(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b"0" * (limits.SMALL_UNPACKED_BYTES + 1))
    assert "500 times its own size" in refusal(blocks_of, tmp_path / "a.zip")


def test_an_endless_line_is_refused_in_little_memory(tmp_path):
    path = save(tmp_path / "a.gz", gzip.compress(CSV) + gzip.compress(b"1" * 2**20) * 500)
    tracemalloc.start()
    message = refusal(blocks_of, path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert "line 14: is longer than the limit" in message
    assert peak < 8 * limits.MAX_LINE_BYTES


@pytest.mark.parametrize("text", ["DE", "de", "10", " delaware "])
def test_spellings_of_a_state(text):
    assert state_code(text) == "10"


def test_states_by_code_and_name():
    assert (state_code("1"), state_code("New_Mexico"), state_code("D.C.")) == ("01", "35", "11")
    assert (state_name("11"), postal_code("02")) == ("District of Columbia", "AK")
    with pytest.raises(UsageError, match="'03' is not a state"):
        state_code("03")


def test_importing_the_package_loads_nothing_heavy():
    code = (
        "import sys, blocksynth.warehouse.sources; print({'polars', 'pyarrow', 'httpx'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
