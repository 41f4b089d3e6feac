"""Gather counts that arrive in any order, split by block or by table, and notice repeats and gaps."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from blocksynth.warehouse.sources.files.problems import Report

GEOGRAPHY = {
    "name": pl.String,
    "county_name": pl.String,
    "county_subdivision": pl.String,
    "latitude": pl.Float64,
    "longitude": pl.Float64,
}
_DUPLICATE_CURE = "Give each block once: keep the row that is right, or one version of the file."


class CellStore:
    """Blocks are numbered as they are met. Each cell is an array over them, of the narrowest type that fits.

    An array holds the count plus one, so that 0 can mean "not given". Most cells need one byte a block.
    """

    def __init__(self) -> None:
        self._numbers: dict[int, int] = {}
        self._cells: dict[str, np.ndarray] = {}
        self._reports: list[Report] = []
        # For each block: the file and line that first gave it, and the last file that did.
        self._origins = np.zeros((0, 3), dtype=np.uint32)
        self._geography: list[pl.DataFrame] = []
        self._repeats: Counter[Report] = Counter()

    def __len__(self) -> int:
        return len(self._numbers)

    def has(self, cell: str) -> bool:
        return cell in self._cells

    def is_zero(self, cell: str) -> bool:
        """Whether every block has the cell, as 0."""
        return bool((self._column(cell) == 1).all())

    def forget(self, cells: Iterable[str]) -> None:
        for cell in cells:
            del self._cells[cell]

    def enter(self, report: Report, frame: pl.DataFrame) -> pl.DataFrame:
        """Note the frame's blocks and what it has of GEOGRAPHY. Returns it with their numbers as `block`."""
        if report not in self._reports[-1:]:
            self._reports.append(report)
        file, known = len(self._reports), len(self)
        keys, first, inverse = np.unique(frame["geoid"].cast(pl.Int64).to_numpy(), True, True)
        numbers = np.array(
            [self._numbers.setdefault(key, len(self._numbers)) for key in keys.tolist()], dtype=int
        )
        self._origins = _grown(self._origins, len(self))
        is_new = numbers >= known
        self._origins[numbers[is_new], 0] = file
        self._origins[numbers[is_new], 1] = frame["line"].to_numpy()[first[is_new]]
        described = frame.select("geoid", *(name for name in GEOGRAPHY if name in frame))
        self._geography.append(described[first[self._origins[numbers, 2] != file]])
        self._origins[numbers, 2] = file
        return frame.with_columns(block=numbers[inverse])

    def record(self, report: Report, frame: pl.DataFrame, counts: Mapping[str, np.ndarray]) -> None:
        """Store cells for an entered frame's rows. Rows and files may overlap wherever they agree."""
        blocks = frame["block"].to_numpy()
        # Files are usually in order, and a slice is several times faster than a list of places.
        is_run = len(blocks) and (np.diff(blocks) == 1).all()
        where = slice(blocks[0], blocks[-1] + 1) if is_run else blocks
        _, firsts, inverse = np.unique(blocks, True, True)
        first = firsts[inverse]
        is_again = first != np.arange(len(blocks))
        has_repeats, was_given, clashes = is_again.any(), np.full(len(blocks), bool(counts)), {}
        for cell, given in counts.items():
            values = given + 1
            stored = self._room_for(cell, int(values.max(initial=0)))
            before = stored[where]
            was_given &= before > 0
            if has_repeats or before.any():
                clashes[cell] = np.where(before > 0, before, values[first]) != values
            stored[where] = values
        self._report_overlaps(report, frame, is_again | was_given, clashes)

    def note_repeats(self) -> None:
        for report, count in self._repeats.items():
            report.note(f"{count:,} of its rows repeat earlier ones exactly, and are left out.")

    def gaps(self, cells: Sequence[str]) -> tuple[int, list[str]]:
        """How many blocks lack one of the cells, and the first few, each with where it was met."""
        lacking = np.flatnonzero(~np.logical_and.reduce([self._column(cell) for cell in cells]))
        geoids = list(self._numbers) if len(lacking) else []
        return len(lacking), [f"{geoids[block]:015} ({self._origin(block)})" for block in lacking[:3]]

    def geography(self) -> pl.DataFrame:
        parts = [pl.DataFrame(schema={"geoid": pl.String, **GEOGRAPHY}), *self._geography]
        frame = pl.concat(parts, how="diagonal")
        if frame.height > len(self):
            frame = frame.group_by("geoid").agg(pl.all().drop_nulls().first())
        return frame.sort("geoid")

    def take_counts(self, cells: Sequence[str]) -> pl.DataFrame:
        """The blocks that have any count, in order. This empties the cells, to keep memory low."""
        keys = np.fromiter(self._numbers, np.int64, len(self))
        is_populated = np.zeros(len(self), dtype=bool)
        for cell in cells:
            is_populated |= self._column(cell) > 1
        order = np.argsort(keys)
        order = order[is_populated[order]]

        def columns() -> Iterator[pl.Series]:
            yield pl.Series("geoid", keys[order]).cast(pl.String).str.zfill(15)
            for cell in cells:
                yield pl.Series(cell, self._cells.pop(cell)[order].astype(np.int32) - 1)

        return pl.DataFrame(list(columns()))

    def cells(self) -> list[str]:
        return list(self._cells)

    def positions(self, geoids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of each of these blocks, and whether it has been met at all."""
        numbers = np.array([self._numbers.get(geoid, -1) for geoid in geoids.tolist()], np.int64)
        return np.maximum(numbers, 0), numbers >= 0

    def take(self, cell: str, positions: np.ndarray, is_there: np.ndarray) -> np.ndarray:
        """The cell's count plus one at these positions, or 0 where it is not given. This empties the cell."""
        taken = self._column(cell)[positions] * is_there
        del self._cells[cell]
        return taken

    def _column(self, cell: str) -> np.ndarray:
        return self._room_for(cell, 0)[: len(self)]

    def _room_for(self, cell: str, largest: int) -> np.ndarray:
        stored = _grown(self._cells.get(cell, np.zeros(0, dtype=np.uint8)), len(self))
        self._cells[cell] = stored.astype(
            np.promote_types(stored.dtype, np.min_scalar_type(largest)), copy=False
        )
        return self._cells[cell]

    def _origin(self, block: int) -> str:
        file, line, _ = self._origins[block]
        report = self._reports[file - 1]
        return f"{report.source}, {report.place} {line}"

    def _report_overlaps(
        self, report: Report, frame: pl.DataFrame, is_repeat: np.ndarray, clashes: Mapping[str, np.ndarray]
    ) -> None:
        differs = np.logical_or.reduce([np.zeros_like(is_repeat), *clashes.values()])
        if exact := int((is_repeat & ~differs).sum()):
            self._repeats[report] += exact
        what = "block {geoid} is a duplicate, with other counts"
        self._report(report, frame, is_repeat & differs, what, _DUPLICATE_CURE)
        for cell, clash in clashes.items():
            what = f"{cell} of block {{geoid}} differs from another file's"
            self._report(report, frame, clash & ~is_repeat, what, "Give each table from one source.")

    def _report(self, report: Report, frame: pl.DataFrame, wrong: np.ndarray, what: str, cure: str) -> None:
        if wrong.any():
            rows = frame.select("line", "geoid", "block").filter(wrong)
            rows = rows.with_columns(origin=pl.Series([self._origin(block) for block in rows["block"]]))
            report.rows(rows, what + " (first met in {origin})", cure)


def _grown(array: np.ndarray, length: int) -> np.ndarray:
    if len(array) >= length:
        return array
    grown = np.zeros((length * 3 // 2, *array.shape[1:]), dtype=array.dtype)
    grown[: len(array)] = array
    return grown
