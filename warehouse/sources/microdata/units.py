"""Join people to their households' records, and check that each household is whole."""

from dataclasses import dataclass, field

import polars as pl

from blocksynth.warehouse import limits
from blocksynth.warehouse.sources.files.problems import Problems, Report
from blocksynth.warehouse.sources.microdata.codes import GROUP_QUARTERS
from blocksynth.warehouse.sources.microdata.filtered import sign_of_filter

_PERSON = {
    "line": pl.UInt32,
    "state": pl.String,
    "unit": pl.String,
    "pums_serial": pl.String,
    "pums_person": pl.Int32,
    "person_number": pl.Int32,
    "relationship": pl.String,
    "sex": pl.String,
    "age": pl.Int16,
    "race": pl.String,
    "is_hispanic": pl.Boolean,
    "person_weight": pl.Float64,
    # What a person's own row says of their household, where it does.
    "household_weight": pl.Float64,
    "size": pl.Int32,
    "tenure": pl.String,
}
_HOUSING = {name: _PERSON[name] for name in ("line", "state", "unit", "household_weight", "size", "tenure")}
_RESULT = (
    "unit",
    "person_number",
    "weight",
    "in_group_quarters",
    "relationship",
    "sex",
    "age",
    "race",
    "is_hispanic",
    "tenure",
    "pums_state",
    "pums_serial",
    "pums_person",
)
_WHOLE = "Give every person of every household: download the file again, without selecting cases."
_ONCE = "Give each record once, and one sample at a time."

_is_householder = pl.col("relationship") == "householder"
_in_quarters = pl.col("in_group_quarters")


@dataclass
class Units:
    """Records as the readers find them. Each remembers its file and line, for messages."""

    problems: Problems
    _reports: list[Report] = field(default_factory=list)
    _people: list[pl.DataFrame] = field(default_factory=list)
    _housing: list[pl.DataFrame] = field(default_factory=list)

    def add_people(self, report: Report, frame: pl.DataFrame) -> None:
        if frame.height:
            self._people.append(self._conformed(report, frame, _PERSON))

    def add_housing(self, report: Report, frame: pl.DataFrame) -> None:
        if frame.height:
            self._housing.append(self._conformed(report, frame, _HOUSING))

    def batches(self) -> int:
        return len(self._people) + len(self._housing)

    def has_people(self) -> bool:
        return bool(self._people)

    def persons(self) -> pl.DataFrame:
        """One row for each person, in order. Raises InputError unless every unit is complete and valid."""
        people = self._without_copies(pl.concat(self._people))
        housing = self._without_copies(pl.concat(self._housing)) if self._housing else people.clear()
        people, housing = _with_distinct_units(people, housing)
        people = _numbered(people)
        self._refuse(
            people.filter(~pl.struct("unit", "person_number").is_first_distinct()),
            "person {person_number} of unit {unit} is a duplicate",
            _ONCE,
        )
        self.problems.stop_if_any()
        people = self._with_housing(people, housing)
        people = people.with_columns(in_group_quarters=pl.col("relationship").is_in(GROUP_QUARTERS))
        people = people.sort("unit", ~_is_householder, "person_number")
        self._check_unfiltered(people.filter(~_in_quarters))
        self._check_households(people)
        people = self._weighted(people)
        self.problems.stop_if_any()
        tenure = pl.when(~_in_quarters).then(_of_householder("tenure"))
        people = people.with_columns(pums_state="state", tenure=tenure)
        return people.select(_RESULT).cast({"person_number": pl.Int16, "pums_person": pl.Int16})

    def _conformed(
        self, report: Report, frame: pl.DataFrame, schema: dict[str, type[pl.DataType]]
    ) -> pl.DataFrame:
        if report not in self._reports:
            self._reports.append(report)
        columns = (
            (pl.col(n) if n in frame else pl.lit(None)).cast(dtype).alias(n) for n, dtype in schema.items()
        )
        return frame.select(*columns, file=pl.lit(self._reports.index(report), pl.UInt16))

    def _without_copies(self, records: pl.DataFrame) -> pl.DataFrame:
        """A folder may hold one file in two formats."""
        if records["file"].n_unique() == 1:
            return records
        kept: list[pl.DataFrame] = []
        for rows in records.partition_by("file"):
            source, content = self._reports[rows["file"][0]].source, rows.drop("file", "line")
            first = next((other for other in kept if other.drop("file", "line").equals(content)), None)
            if first is None or source.is_named:
                kept.append(rows)
            else:
                self.problems.set_aside(source, f"is a copy of {self._reports[first['file'][0]].source}.")
        return pl.concat(kept)

    def _with_housing(self, people: pl.DataFrame, housing: pl.DataFrame) -> pl.DataFrame:
        self._refuse(housing.filter(~pl.col("unit").is_first_distinct()), "unit {unit} is a duplicate", _ONCE)
        self.problems.stop_if_any()
        self._refuse(
            housing.filter(pl.col("size") > 0).join(people, on="unit", how="anti", maintain_order="left"),
            "household {unit} should have {size} people, but they are missing",
            _WHOLE,
        )
        # One borrowed state may come with its housing records, and another without.
        housed = people.join(housing.select("origin").unique(), on="origin", how="semi")
        self._refuse(
            housed.join(housing, on="unit", how="anti"),
            "this person's unit, {unit}, has no housing record",
            "Give the whole housing and person records of one year and state.",
        )
        facts = ("household_weight", "size", "tenure")
        people = people.join(housing.select("unit", "file", "line", *facts), on="unit", how="left")
        return people.with_columns(pl.coalesce(f"{name}_right", name).alias(name) for name in facts)

    def _check_unfiltered(self, members: pl.DataFrame) -> None:
        if not (sign := sign_of_filter(members)):
            return
        files = ", ".join(str(self._reports[file].source) for file in members["file"].unique().sort())
        if members.select((pl.col("size").eq_missing(pl.len().over("unit"))).all()).item():
            self.problems.note(f"{files}: the households {sign}, so anyone else will have to be made up.")
        else:
            self.problems.add(f"{files}: the households {sign}, so the sample has been filtered. {_WHOLE}")
            self.problems.stop_if_any()

    def _check_households(self, people: pl.DataFrame) -> None:
        # A fault in a unit's size is shown at its housing record, where there is one.
        place = {name: pl.coalesce(f"{name}_right", name).first() for name in ("file", "line")}
        units = people.group_by("unit", maintain_order=True).agg(
            **place,
            found=pl.len(),
            size=pl.col("size").max(),
            last=pl.col("person_number").max(),
            householders=_is_householder.sum(),
            residents=_in_quarters.sum(),
            weights=pl.col("household_weight").min() != pl.col("household_weight").max(),
        )
        found, in_household = pl.col("found"), pl.col("residents") == 0
        units = units.with_columns(size=pl.coalesce("size", "last"))
        faults = {
            f"household {{unit}} is above the limit of {limits.MAX_HOUSEHOLD_SIZE} people": (
                pl.max_horizontal("found", "size", "last") > limits.MAX_HOUSEHOLD_SIZE,
                "Check that the serial numbers are intact, or download the file again.",
            ),
            "household {unit} should have {size} people but has {found}: some are missing": (
                in_household & (found < pl.col("size")),
                _WHOLE,
            ),
            "unit {unit} should have {size} people but has {found}": (found > pl.col("size"), _ONCE),
            "household {unit} has {householders} householders, not one": (
                in_household & (pl.col("householders") != 1),
                _WHOLE,
            ),
            "unit {unit} has a resident of group quarters and other people too": (
                ~in_household & (found > 1),
                _ONCE,
            ),
            "the people of household {unit} have different household weights": (pl.col("weights"), _ONCE),
        }
        for what, (is_wrong, cure) in faults.items():
            self._refuse(units.filter(is_wrong), what, cure)
            units = units.filter(~is_wrong.fill_null(False))

    def _weighted(self, people: pl.DataFrame) -> pl.DataFrame:
        own = _of_householder("person_weight")
        weight = pl.when(_in_quarters).then("person_weight").otherwise(pl.coalesce("household_weight", own))
        people = people.with_columns(weight=weight)
        stand_ins = people.filter(_is_householder & pl.col("household_weight").is_null())
        for file in stand_ins["file"].unique().sort():
            self._reports[file].note(
                "has no household weights, so each householder's person weight (PWGTP or PERWT) stands "
                "in. For the real ones, add the ACS housing file (WGTP), or HHWT to an IPUMS extract."
            )
        if weightless := people.filter(pl.col("weight") == 0)["unit"].n_unique():
            self.problems.note(f"{weightless:,} of the microdata's units have weight 0, and are left out.")
        return people.filter(pl.col("weight") > 0)

    def _refuse(self, rows: pl.DataFrame, what: str, cure: str) -> None:
        for (file,), some in rows.sort("file", "line").partition_by("file", as_dict=True).items():
            self._reports[file].rows(some, what, cure)


def _of_householder(column: str) -> pl.Expr:
    """The householder's row comes first in each unit."""
    first_row = pl.when(pl.col("unit").is_first_distinct()).then(pl.int_range(pl.len())).forward_fill()
    return pl.col(column).gather(first_row)


def _with_distinct_units(people: pl.DataFrame, housing: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Serials start again in each state, so with several states a unit's name begins with its `origin`."""
    heads = people.filter(pl.col("state").is_null() & _is_householder).select("unit", "file").unique()
    # Files that name no state and share serials must be of different states.
    unknown = pl.format("file{}", "file") if heads["unit"].is_duplicated().any() else pl.lit("unknown")
    origin = pl.coalesce("state", unknown)
    if people.select(origin.n_unique()).item() == 1 and housing["state"].drop_nulls().n_unique() <= 1:
        named = {"origin": pl.lit("")}
    else:
        named = {"origin": origin, "unit": pl.format("{}-{}", origin, "unit")}
    return people.with_columns(**named), housing.with_columns(**named)


def _numbered(people: pl.DataFrame) -> pl.DataFrame:
    """Where the source has no person numbers, number people by their attributes, never by row order.

    Only `pums_person` follows the row order, since that is the only way to find the record again.
    """
    if not people["person_number"].has_nulls():
        return people
    rank = pl.int_range(1, pl.len() + 1, dtype=pl.Int32).over("unit")
    people = people.with_columns(pl.col("pums_person").fill_null(rank))
    people = people.sort(
        ~_is_householder, -pl.col("age"), "relationship", "sex", "race", "is_hispanic", "pums_person"
    )
    return people.with_columns(pl.col("person_number").fill_null(rank))
