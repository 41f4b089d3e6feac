import pytest

from blocksynth.report.words import RACES, describe_profile, percent


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0.0%"), (1e-5, "<0.1%"), (0.1234, "12.3%"), (0.99999, ">99.9%"), (1, "100.0%")]
)
def test_rounding_hides_neither_a_few_nor_a_shortfall(share, text):
    assert percent(share) == text


def test_a_profile_reads_as_its_members():
    profile = dict.fromkeys(RACES, 0) | {"white": 2, "asian": 1, "hispanic": 1, "adults": 2}
    assert describe_profile(profile) == "2 White + 1 Asian; 1 Hispanic; 2 adults, 1 child"
