"""The one driver of the sampler: it keeps a pool's workers supplied with batches, and collects their rows."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import pyarrow as pa

from blocksynth.flows.jobs import Job
from blocksynth.flows.workers.pool import Order, Pool
from blocksynth.sampler.batches.model import DrawSettings
from blocksynth.warehouse.checkpoints import Checkpoints
from blocksynth.warehouse.digests import code_digest, digest_of
from blocksynth.warehouse.stages.arrays import Batch

# Entering it gives a function that adds to the number of blocks done.
Progress = AbstractContextManager[Callable[[int], None]]


def run_batches(
    pool: Pool,
    job: Job,
    model: Any,
    settings: DrawSettings,
    batches: Iterable[Batch],
    keep: Callable[[Sequence[pa.Table]], None],
    *,
    progress: Progress | None = None,
    checkpoints: Checkpoints | None = None,
) -> int:
    """Do the job on every batch, and pass each one's rows to `keep`, in the order in which they finish.

    With `checkpoints`, the batches that an earlier try finished are reused. Returns their number of blocks.
    """
    job_digest, resumed = digest_of((job.task_name, code_digest(), model, settings)), 0
    with progress or nullcontext(lambda _: None) as advance:

        def collect_one() -> None:
            (digest, blocks), rows = pool.collect()
            if checkpoints:
                checkpoints.save(digest, rows)
            keep(rows)
            advance(blocks)

        for batch in batches:
            digest, blocks = digest_of((job_digest, batch)), len(batch.geoids)
            if checkpoints and (rows := checkpoints.load(digest)) is not None:
                keep(rows)
                advance(blocks)
                resumed += blocks
                continue
            pool.submit((digest, blocks), model, Order(job, settings, batch))
            while pool.is_full:
                collect_one()
        while pool.pending:
            collect_one()
    return resumed
