"""The work behind `blocksynth diagnose`. It is a plain function, so it needs no Prefect server."""

from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.progress import Progress

from blocksynth.flows.workers.compiling import announce_compiling
from blocksynth.sampler.kernels.type_index import TypeIndex
from blocksynth.sampler.study import study_blocks
from blocksynth.warehouse.published.study import read_study_problem, store_study


class StudiedRun(NamedTuple):
    run_id: int
    blocks: int


def study_mixing(
    warehouse: Path, run_id: int | None, *, blocks: int, seed: int, budget: float, workers: int
) -> StudiedRun:
    """Measure how fast the chains mix on a sample of a run's blocks, and store the results with the run."""
    problem, console = read_study_problem(warehouse, run_id), Console(stderr=True)
    console.print(f"Studying up to {2 * blocks:,} blocks of run {problem.run_id}", highlight=False)
    announce_compiling()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Building transition matrices", total=None)
        study = study_blocks(
            TypeIndex(problem.vectors, problem.weights),
            problem.counts,
            problem.labels,
            sample=blocks,
            seed=seed,
            budget=budget,
            workers=workers,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    store_study(warehouse, problem.run_id, [study.blocks, study.chains, study.solution_counts])
    return StudiedRun(problem.run_id, len(study.blocks))
