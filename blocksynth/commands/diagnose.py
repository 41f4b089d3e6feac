"""`blocksynth diagnose`"""

import math
import sys
from pathlib import Path

from blocksynth.commands.arguments import Commands, add_command, add_warehouse
from blocksynth.commands.sql import sql
from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.options import checked_seed, checked_workers, require


def register(commands: Commands) -> None:
    parser = add_command(commands, "diagnose", diagnose, "redo the paper's mixing study on blocks of a run")
    add = parser.add_argument
    add("--run", dest="run_id", type=int, metavar="N", help="the run to study (default: the latest)")
    add("--blocks", type=int, metavar="N", help="blocks in each of the two selections (default 100)")
    add("--seed", type=int, metavar="N", help="decides which blocks (default 0)")
    add("--budget", type=float, metavar="F", help="multiplies the limits on a matrix's size (default 1)")
    add("--workers", type=int, metavar="N", help="default: all cores")
    add("--plots", type=Path, metavar="FOLDER", help="also write the plots there; the report has them too")
    add_warehouse(parser)


def diagnose(
    warehouse: Path,
    run_id: int | None = None,
    blocks: int = 100,
    seed: int = 0,
    budget: float = 1.0,
    workers: int | None = None,
    plots: Path | None = None,
) -> None:
    require(blocks >= 1, "--blocks must be at least 1")
    require(0 < budget < math.inf, "--budget must be above 0")
    seed, workers = checked_seed(seed), checked_workers(workers)

    from blocksynth.flows.mixing_study import study_mixing
    from blocksynth.warehouse.statements import render

    studied = study_mixing(warehouse, run_id, blocks=blocks, seed=seed, budget=budget, workers=workers)
    print(f"Run {studied.run_id}: {studied.blocks} blocks studied. Times and bounds are in steps.")
    sql(render("study/overview", run_id=studied.run_id), "table", warehouse)
    print("The tables mixing_blocks, mixing_chains and solution_counts have each block.")
    if plots:
        _write_plots(warehouse, studied.run_id, plots)


def _write_plots(warehouse: Path, run_id: int, folder: Path) -> None:
    from blocksynth.report.study_plots import study_figures
    from blocksynth.warehouse.published.study import read_study

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, figure in study_figures(*read_study(warehouse, run_id)).items():
            figure.savefig(folder / f"{name}.png", dpi=150)
    except OSError as error:
        raise BlocksynthError(
            f"Could not write the plots: {error}. Give --plots a writable folder."
        ) from None
    print(f"The plots are in {folder}", file=sys.stderr)
