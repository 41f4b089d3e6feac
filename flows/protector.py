"""Apply swapping or TopDown to one replicate at a time."""

import pyarrow as pa

from blocksynth.errors import BlocksynthError
from blocksynth.sampler.disclosure import budget
from blocksynth.sampler.disclosure.replicates import cell_categories, cell_numbers, replicate_seed
from blocksynth.sampler.disclosure.swapping import Blocks, Households, swap
from blocksynth.sampler.disclosure.topdown import Counts, top_down
from blocksynth.warehouse.checkpoints import Checkpoints
from blocksynth.warehouse.digests import digest_of
from blocksynth.warehouse.protection import replicates
from blocksynth.warehouse.protection.replicates import BlockArrays, HistogramArrays, HouseholdArrays
from blocksynth.warehouse.protection.store import Replicate, Settings, ShownRun
from blocksynth.warehouse.statements import Connection


class Protector:
    """Protects replicates, and saves each result as a checkpoint until it is published.

    Memory therefore holds one replicate at a time, and a command that was interrupted can resume.
    """

    def __init__(self, settings: Settings, checkpoints: Checkpoints) -> None:
        self.settings, self.checkpoints = settings, checkpoints
        self._digests: dict[Replicate, str] = {}

    def protect(self, db: Connection, run: ShownRun, blocks: BlockArrays, replicate: Replicate) -> bool:
        """Protect the replicate, unless an earlier attempt left its checkpoint. Returns whether one did."""
        original: HouseholdArrays | HistogramArrays
        if self.settings.method == "swap":
            original = replicates.read_households(db, replicate, blocks)
        else:
            original = replicates.read_histogram(db, replicate, blocks)
        digest = digest_of(
            (self.settings.digest, f"{replicate.replicate} {run.is_whole_state}", *blocks, *original)
        )
        self._digests[replicate] = digest
        if self.checkpoints.load(digest) is not None:
            return True
        seed = replicate_seed(self.settings.seed, int(run.state), replicate.replicate)
        self.checkpoints.save(digest, [_apply_method(self.settings, run, blocks, original, seed)])
        return False

    def rows(self, replicate: Replicate) -> pa.Table:
        """The saved result for a replicate that `protect` has handled, ready for `store.add_rows`."""
        if saved := self.checkpoints.load(self._digests[replicate]):
            return saved[0]
        raise BlocksynthError(
            f"A checkpoint in {self.checkpoints.folder} was deleted or damaged. Run the command again."
        )


def _apply_method(
    settings: Settings,
    run: ShownRun,
    blocks: BlockArrays,
    original: HouseholdArrays | HistogramArrays,
    seed: int,
) -> pa.Table:
    if isinstance(original, HouseholdArrays):
        assert settings.rate is not None
        pairs = swap(
            Households(original.blocks, original.swap_keys, original.profiles),
            Blocks(blocks.tracts, blocks.populations, blocks.longitudes, blocks.latitudes),
            rate=settings.rate,
            seed=seed,
        )
        return replicates.swap_rows(blocks, original, pairs)
    assert settings.rho is not None
    counts = top_down(
        blocks.geoids,
        blocks.has_housing,
        Counts(original.blocks, cell_numbers(original.categories), original.people),
        top=budget.STATE if run.is_whole_state else budget.COUNTY,
        rho=settings.rho,
        seed=seed,
    )
    protected = HistogramArrays(counts.blocks, cell_categories(counts.cells), counts.people)
    return replicates.histogram_rows(blocks, protected)
