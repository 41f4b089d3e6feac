"""--controls: each mistake gets its line and its cure."""

import pytest

from blocksynth import InputError
from blocksynth.warehouse.sources.controls_file import read_controls

HEADER = "name,cells,universe,counted,condition\n"
GOOD = "asian_homes,My_Homes - 2 * other,households,households,householder_race = 'asian'\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.csv").write_text(text, encoding=encoding, newline="")
    return read_controls(tmp_path / "mine.csv")


def test_a_file_reads_the_same_however_it_was_saved(tmp_path):
    (plain,) = read(tmp_path, HEADER + GOOD)
    assert (str(plain.cells), plain.condition) == ("MY_HOMES - 2 * OTHER", "householder_race = 'asian'")
    saved = "My controls\n\n" + (HEADER.title() + GOOD.replace("'asian'", "‘Asian’") + ",,,,\n").replace(
        ",", ";"
    )
    assert read(tmp_path, saved.replace("\n", "\r\n"), "utf-16") == (plain,)


def test_a_line_break_inside_a_cell_is_a_space(tmp_path):
    (control,) = read(tmp_path, HEADER + '"two\nwords",a,households,households,"is_family and\nsize = 2"\n')
    assert (control.name, control.condition) == ("two words", "is_family and size = 2")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("x,a,homes,people,true", "Write one of households, group_quarters, everyone"),
        ("x,a,everyone,persons,true", "Write people or households"),
        ("x,a,everyone,households,true", "write households as its universe"),
        (",a,everyone,people,true", "the name is empty"),
        ("households,a,everyone,people,true", "one of blocksynth's own"),
        (GOOD.strip(), "used twice"),
        ("x,,everyone,people,true", "joined by + and -"),
        ("x,a / 2,everyone,people,true", "joined by + and -"),
        ("x,a,everyone,people,is_adlut", "Did you mean is_adult?"),
        ("x,a,everyone,people,race = 'whyte'", "Did you mean 'white'?"),
        ("x,a,everyone,people,size in (1, 2)", "Put double quotes around"),
        ("x,a,households,households,size = 8", "size 7 means 7 or more"),
        ("x,a,everyone,people,is_adult and", "cannot be read"),
        ("x,a,everyone,people,is_adult and size", "compares size with nothing"),
        ("x,a,everyone,people,true) or (true", "stray parenthesis"),
        ("x,a,everyone,people,true; drop table blocks", "which is no column"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, row, words):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, f"{HEADER}{GOOD}\n{row}\n")
    assert "mine.csv, line 4: " in str(refusal.value) and words in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GOOD, "no header row"),
        (HEADER, "no controls"),
        ("name,cells,universe,counted\n", "line 1: .* lacks condition"),
    ],
)
def test_a_file_without_header_or_rows_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
