"""Can I trust this run? The answer in plain words."""

from typing import NamedTuple

from blocksynth.report.facts import Facts
from blocksynth.report.words import counted, percent

# No gate bounds the distance, since a small area differs from its state by chance. Past this, we caution.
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
    points = [*_counts(facts), *_gates(facts), *_mixing(facts), *_likeness(facts), *_standing(facts)]
    if any(point.tone == "caution" for point in points):
        return Verdict("caution", "Use this run with care: read the cautions below.", points)
    met = "every count of people" if facts.departures else "every count"
    return Verdict("good", f"This run is sound: {met} is met and every check passed.", points)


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
            f"Only broader counts are met in {counted(coarsened, 'block')}. --fallback extend meets them all."
        )
        points.append(Point("caution", text))
    if skipped:
        text = (
            f"Nobody is drawn in {counted(skipped, 'block')} with contradictory tables, so totals fall short."
        )
        points.append(Point("caution", text))
    return points


def _edited(facts: Facts, extended: int) -> str:
    """A block counts as extended if it is so in any replicate, but households are counted in the first."""
    outside, households = facts.summary["outside_pums"], facts.summary["households"]
    blocks = counted(extended, "block")
    edited = f"{counted(outside, 'household')} ({percent(outside / max(households, 1), 2)} of all)"
    if facts.run["replicates"] == 1:
        return f"To meet them in {blocks}, {edited} had to be edited from real ones."
    return f"Some replicate had to edit real households in {blocks}. The first edited {edited}."


def _unknowns(facts: Facts) -> list[Point]:
    points = []
    if facts.departures:
        text = (
            f"Noise in the 2020 tables keeps {counted(facts.summary['departures'], 'housing count')}"
            f" from being met, in {counted(facts.summary['departed_blocks'], 'block')}."
        )
        points.append(Point("note", text))
    if facts.run["left_free"]:
        points.append(Point("note", f"No table decides {', '.join(facts.run['left_free'])}."))
    return points


def _gates(facts: Facts) -> list[Point]:
    failed = [check for check in facts.checks if not check["passed"]]
    if not failed:
        return [
            Point("good", f"All {len(facts.checks)} checks passed, from the inputs to the published rows.")
        ]
    return [
        Point("caution", f"A check gave a warning. It expects: “{check['expected']}”.")
        for check in failed
        if check["stage"] != "mixing"
    ]


def _mixing(facts: Facts) -> list[Point]:
    chained = sum(row["blocks"] for method, row in facts.methods.items() if "chain" in method)
    checks = [check for check in facts.checks if check["stage"] == "mixing"]
    blocks, points = counted(chained, "block"), []
    if any(not check["passed"] for check in checks):
        text = f"The Markov chains that drew {blocks} may not have mixed. Run again with a higher --effort."
        points.append(Point("caution", text))
    elif chained and checks:
        points.append(
            Point("good", f"Markov chains drew {blocks}, and show no sign of having stopped too soon.")
        )
    elif chained:
        points.append(
            Point("note", f"Markov chains drew {blocks}. With --method paper, mixing is not checked.")
        )
    if cut_short := facts.summary["cut_short"]:
        points.append(
            Point("note", f"The search for a start was cut short in {counted(cut_short, 'block')}.")
        )
    return points


def _likeness(facts: Facts) -> list[Point]:
    if "tvd_adjusted" not in facts.figures:
        return [Point("note", "There are no households to compare with the PUMS.")]
    distance = facts.figures["tvd_adjusted"]["mean"]
    text = (
        f"The mix of households is {percent(distance)} away from the Bureau's sample (PUMS),"
        " allowing for their sizes."
    )
    if distance <= NOTABLE_TVD:
        return [Point("note", text)]
    if facts.run["borrow_pums"]:
        return [Point("note", f"{text} The sample is borrowed, so it need not resemble this area.")]
    why = "A small or unusual area gives such a gap; in a whole state, check that the PUMS is the right one."
    return [Point("caution", f"{text} {why}")]


def _standing(facts: Facts) -> list[Point]:
    points = []
    if facts.run["replicates"] == 1:
        text = "One replicate cannot show how much a result owes to chance. Draw several with --replicates."
        points.append(Point("note", text))
    if replaced := sum(county["shown_run_id"] != facts.run["run_id"] for county in facts.counties):
        text = (
            f"A later run has replaced this one in {counted(replaced, 'county', 'counties')}."
            " The figures here are of this whole run."
        )
        points.append(Point("note", text))
    return points
