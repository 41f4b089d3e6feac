"""The report's words for the warehouse's codes and numbers."""

from typing import Any

RACES = {
    "white": "White",
    "black": "Black",
    "aian": "Am. Indian, Alaska Native",
    "asian": "Asian",
    "nhpi": "Pacific Islander",
    "other": "Some other race",
    "two_or_more": "Two or more races",
}
TOPICS = {
    "size": ("People in the household", {size: size for size in ("1", "2", "3", "4", "5", "6", "7+")}),
    "race": ("Householder's race", RACES),
    "kind": (
        "Family status",
        {"family": "Family", "alone": "Living alone", "nonfamily": "Other nonfamily"},
    ),
    "mix": ("Members of different races", {"multiracial": "Multiracial"}),
}
STATUSES = {
    "exact": "Every count met, with PUMS households",
    "extended": "Every count met, with some edited households",
    "coarsened": "Only broader counts met",
    "skipped": "Left out: its tables contradict each other",
}
METHODS = {
    "exact": "Direct draw, with no Markov chain",
    "chain": "Markov chain",
    "ilp_chain": "Markov chain, started by an integer program",
    "paper_enumerated": "Drawn from a list of every solution",
    "paper_chain": "The paper's reduced chain",
}
DISTANCES = {
    "tvd_unadjusted": "Unadjusted",
    "tvd_adjusted": "Adjusted for household sizes",
    "tvd_adjusted_exact_blocks": "Adjusted, in exact blocks with no group quarters",
    "tvd_unadjusted_block_average": "Unadjusted, with every block weighted alike",
}


def counted(number: int, one: str, several: str = "") -> str:
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def percent(share: float, digits: int = 1) -> str:
    """A share that is only nearly none or all never reads as 0% or 100%."""
    least = 10.0 ** -(digits + 2)
    if 0 < share < least / 2:
        return f"<{least:.{digits}%}"
    if 1 - least / 2 < share < 1 - 1e-12:
        return f">{1 - least:.{digits}%}"
    return f"{share:.{digits}%}"


def describe_profile(profile: dict[str, Any]) -> str:
    """Such as "2 White + 1 Asian; 1 Hispanic; 2 adults, 1 child"."""
    children = sum(profile[race] for race in RACES) - profile["adults"]
    ages = [counted(profile["adults"], "adult")] * (profile["adults"] > 0)
    ages += [counted(children, "child", "children")] * (children > 0)
    parts = [" + ".join(f"{profile[race]} {name}" for race, name in RACES.items() if profile[race])]
    parts += [f"{profile['hispanic']} Hispanic"] * (profile["hispanic"] > 0)
    return "; ".join([*parts, ", ".join(ages)])
