"""The steps of a draw that both `run` and `check` take. They need no Prefect."""

from functools import partial

import numpy as np

from blocksynth.flows import jobs
from blocksynth.flows.batches import Progress, run_batches
from blocksynth.flows.workers.pool import Pool
from blocksynth.sampler.batches.inputs import block_counts
from blocksynth.sampler.batches.model import DrawSettings, Model
from blocksynth.warehouse.checkpoints import Checkpoints
from blocksynth.warehouse.options import PAPER_DEFAULTS, Options
from blocksynth.warehouse.stages import draw

# Households in a batch, at the default effort. A batch's overhead is that of drawing a few thousand.
_SMALLEST_BATCH, _LARGEST_BATCH = 2_000, 100_000
_BATCHES = 32  # so that no worker waits long for the last one


def draw_settings(options: Options, is_first_pass: bool = False) -> DrawSettings:
    paper = {name: getattr(options, name) for name in PAPER_DEFAULTS if options.method == "paper"}
    replicates = 1 if is_first_pass else options.replicates
    # The draw must not share random numbers with its first pass, or it would repeat that one's chance errors.
    stage = int(options.smoothing is not None and not is_first_pass)
    return DrawSettings(
        options.seed, replicates, options.effort, options.method, options.fallback, stage=stage, **paper
    )


def default_batch_size(units: int, settings: DrawSettings) -> int:
    """It does not depend on the workers, so that a run can be resumed with more or fewer."""
    cost = settings.replicates * max(settings.effort, 1) * (20 if settings.method == "paper" else 1)
    return max(int(np.clip(units / _BATCHES, _SMALLEST_BATCH / cost, _LARGEST_BATCH / cost)), 50)


def draw_blocks(
    pool: Pool,
    queued: draw.Queued,
    model: Model,
    settings: DrawSettings,
    progress: Progress,
    checkpoints: Checkpoints | None = None,
) -> int:
    """Draw every queued block, and say why any cannot be filled. Returns the number of blocks resumed."""
    keep, batches = partial(draw.add_solutions, queued), draw.batches(queued)
    resumed = run_batches(
        pool, jobs.DRAW, model, settings, batches, keep, progress=progress, checkpoints=checkpoints
    )
    for batch in draw.impossible_blocks(queued):
        from blocksynth.sampler.editing.conceivable import Conceivable  # HiGHS is seldom needed

        search = Conceivable(model.categories)
        blocks = block_counts(model, len(batch.geoids), batch.tables["targets"])
        draw.add_conflicts(
            queued, batch, [{j: counts[j] for j in search.conflict(counts)} for counts in blocks]
        )
    return resumed
