"""Can I trust this run? The answer in plain words."""

from typing import NamedTuple

from blocksynth.report.facts import Facts
from blocksynth.report.words import counted, percent
from blocksynth.warehouse.catalogue.tables import listed_briefly
from blocksynth.warehouse.published.summary import describe_misfit

# No check limits the distance from the PUMS, because a small area can differ from its state by chance.
# Above this value the verdict is a caution.
NOTABLE_TVD = 0.15


class Point(NamedTuple):
    tone: str  # good, note, caution or failed
    text: str


class Verdict(NamedTuple):
    tone: str
    headline: str
    points: list[Point]


def judge_run(facts: Facts) -> Verdict:
    if facts.run["status"] != "published":
        stopped = [check for check in facts.checks if not check["passed"] and check["severity"] == "error"]
        points = [Point("failed", f"It failed the check “{check['expected']}”.") for check in stopped]
        return Verdict("failed", "This run failed, and published nothing.", points)
    points = [
        *_counts(facts),
        *_near_tables(facts),
        *_gates(facts),
        *_mixing(facts),
        *_likeness(facts),
        *_standing(facts),
    ]
    if any(point.tone == "caution" for point in points):
        return Verdict("caution", "Use this run with care: read the cautions below.", points)
    met = "every matched count of people" if facts.departures else "every matched count"
    near = ", the calibrated tables are nearly met," if facts.tables_used_as("calibrated") else ""
    return Verdict("good", f"This run is sound: {met} is met{near} and every check passed.", points)


def _counts(facts: Facts) -> list[Point]:
    exact, extended = facts.blocks_with("exact"), facts.blocks_with("extended")
    coarsened, skipped = facts.blocks_with("coarsened"), facts.blocks_with("skipped")
    populated = counted(facts.summary["populated_blocks"], "populated block")
    scope = f"{exact + extended:,} of {populated}" if coarsened or skipped else f"all {populated}"
    counts = "counts of people" if facts.departures else "counts"
    points = [Point("good", f"The matched census {counts} are met exactly in {scope}."), *_unknowns(facts)]
    if extended:
        points.append(Point("note", _edited(facts, extended)))
    if coarsened:
        text = (
            f"Only broader counts are met in {counted(coarsened, 'block')}."
            " To meet every count, run again with --fallback extend."
        )
        points.append(Point("caution", text))
    if skipped:
        text = (
            f"The run leaves out {counted(skipped, 'block')} whose tables contradict each other,"
            " so its totals are below the published ones."
        )
        points.append(Point("caution", text))
    return points


def _near_tables(facts: Facts) -> list[Point]:
    points = []
    for usage, words in (
        ("calibrated", "Calibrated, and so not met exactly"),
        ("held_out", "Held out as a test"),
    ):
        if tables := facts.tables_used_as(usage):
            others = [table["table_name"] for table in facts.table_fit if table not in tables]
            names = listed_briefly([table["table_name"] for table in tables], others)
            points.append(Point("note", f"{words}: {names}, with {describe_misfit(tables)}."))
    return points


def _edited(facts: Facts, extended: int) -> str:
    """`extended` counts the blocks of any replicate, but edited households are counted only in the first."""
    number, households = facts.summary["outside_pums"], facts.summary["households"]
    blocks = counted(extended, "block")
    edited = f"{counted(number, 'household')} ({percent(number / max(households, 1), 2)} of all)"
    if facts.run["replicates"] == 1:
        return (
            f"Households from the sample could not meet the counts of {blocks}, so {edited} had to be edited."
        )
    return (
        f"In {blocks}, households from the sample had to be edited to meet the counts, in at least one"
        f" replicate. In replicate 1, this affected {edited}."
    )


def _unknowns(facts: Facts) -> list[Point]:
    points = []
    if facts.departures:
        text = (
            "The noise in the 2020 tables makes some housing counts contradict the counts of people."
            f" As a result, {counted(facts.summary['departures'], 'housing count')}"
            f" in {counted(facts.summary['departed_blocks'], 'block')} could not be met."
        )
        points.append(Point("note", text))
    if facts.run["left_free"]:
        text = (
            f"The matched tables do not give these: {'; '.join(facts.run['left_free'])}."
            " They are inferred or follow the sample, and may be far from this area's."
        )
        points.append(Point("note", text))
    return points


def _gates(facts: Facts) -> list[Point]:
    failed = [check for check in facts.checks if not check["passed"]]
    if not failed:
        return [
            Point("good", f"All {len(facts.checks)} checks passed, from the inputs to the published rows.")
        ]
    return [
        Point("caution", f"This check was not met, and gave a warning: “{check['expected']}”.")
        for check in failed
        if check["stage"] != "mixing"
    ]


def _mixing(facts: Facts) -> list[Point]:
    chained = sum(row["blocks"] for method, row in facts.methods.items() if "chain" in method)
    checks = [check for check in facts.checks if check["stage"] == "mixing"]
    blocks, points = counted(chained, "block"), []
    if any(not check["passed"] for check in checks):
        text = (
            f"The Markov chains that drew {blocks} may have stopped too soon, which can bias the mix of"
            " households. Run again with a higher --effort."
        )
        points.append(Point("caution", text))
    elif chained and checks:
        points.append(
            Point("good", f"Markov chains drew {blocks}, and show no sign of having stopped too soon.")
        )
    elif chained:
        text = f"Markov chains drew {blocks}. --method paper does not check that they ran for long enough."
        points.append(Point("note", text))
    if cut_short := facts.summary["cut_short"]:
        text = (
            f"In {counted(cut_short, 'block')}, the search for the likeliest sets of households was cut"
            " short, so the Markov chain may have started from a less likely one."
        )
        points.append(Point("note", text))
    return points


def _likeness(facts: Facts) -> list[Point]:
    if "tvd_adjusted" not in facts.figures:
        return [Point("note", "There are no households to compare with the PUMS.")]
    distance = facts.figures["tvd_adjusted"]["mean"]
    text = (
        f"After allowing for household sizes, {percent(distance)} of the households would have to change"
        " for their mix to equal that of the Bureau's sample (PUMS)."
    )
    if distance <= NOTABLE_TVD:
        return [Point("note", text)]
    if facts.run["borrow_pums"]:
        return [Point("note", f"{text} With --borrow-pums, the sample need not resemble this area.")]
    why = (
        "A gap of this size is normal in a small or unusual area."
        " If this is a whole state, check that the PUMS is the right one."
    )
    return [Point("caution", f"{text} {why}")]


def _standing(facts: Facts) -> list[Point]:
    points = []
    if facts.run["replicates"] == 1:
        text = "One replicate cannot show how much a result owes to chance. Draw several with --replicates."
        points.append(Point("note", text))
    if replaced := sum(county["shown_run_id"] != facts.run["run_id"] for county in facts.counties):
        text = (
            f"A later run has replaced this one in {counted(replaced, 'county', 'counties')}."
            " The figures here still cover all of this run."
        )
        points.append(Point("note", text))
    return points
