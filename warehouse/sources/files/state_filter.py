"""Pick one state's rows out of files that may hold several."""

import polars as pl

from blocksynth.warehouse.sources.files.problems import Report
from blocksynth.warehouse.states import STATES, state_code


class StateFilter:
    """If no state is asked for, this keeps the first that it meets. The caller refuses if `seen` has more."""

    def __init__(self, asked: str | None, *, keeps_all: bool = False) -> None:
        self.keeps_all = keeps_all
        self.asked = None if asked is None else state_code(asked)
        self.state = self.asked
        self.seen: dict[str, str] = {}

    def wants(self, state: str, file: object) -> bool:
        self.seen.setdefault(state, str(file))
        self.state = self.state or state
        return self.keeps_all or state == self.state

    def keep(self, report: Report, frame: pl.DataFrame) -> pl.DataFrame:
        """The chosen state's rows, by the two-digit column `state`."""
        frame = report.refuse(
            frame,
            ~pl.col("state").is_in(list(STATES)).fill_null(False),
            "'{state}' is not a state's FIPS code",
            "Mend the row, or download the file again.",
        )
        wanted = [self.wants(state, report.source) for state in frame["state"].unique().sort()]
        return frame if all(wanted) else frame.filter(state=self.state)

    def where_seen(self) -> str:
        return "; ".join(f"{STATES[code][1]} ({code}) in {file}" for code, file in sorted(self.seen.items()))
