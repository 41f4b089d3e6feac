"""How one state's run is carried out and recorded. Its data pass from stage to stage as arguments."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from blocksynth.flows.request import Execution
from blocksynth.flows.workers.pool import Pool
from blocksynth.warehouse.checkpoints import Checkpoints
from blocksynth.warehouse.published.runs import RunRecord


class Run:
    """A plain class: Prefect searches the fields of a dataclass each time one is passed to a task."""

    def __init__(self, execution: Execution, record: RunRecord, checkpoints: Checkpoints, pool: Pool) -> None:
        self.execution, self.record = execution, record
        self.checkpoints, self.pool = checkpoints, pool

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start, seconds = time.perf_counter(), self.record.stage_seconds
        try:
            yield
        finally:
            seconds[stage] = seconds.get(stage, 0.0) + time.perf_counter() - start
