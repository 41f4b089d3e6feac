"""The sampler alone: how far its draws are from π, and what giant blocks cost.

python benchmarks/sampler.py bias --sf1 PATH --pums PATH [--truths N] [--seed N] [--effort F]...
python benchmarks/sampler.py giants --sf1 PATH --pums PATH
"""

import argparse
import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from blocksynth._codes import RACES
from blocksynth.sampler.auto import solver
from blocksynth.sampler.batches.batch import block_seeds, solve_batch
from blocksynth.sampler.batches.housing import reconcile_housing
from blocksynth.sampler.batches.inputs import block_counts, build_model
from blocksynth.sampler.batches.model import DrawSettings, Model
from blocksynth.warehouse.options import checked_options
from blocksynth.warehouse.sources.run_files import gather_files
from blocksynth.warehouse.stages import draw, encode, load, reconcile
from blocksynth.warehouse.stages.database import open_run_database


def encode_state(sf1: Path, pums: Path) -> tuple[Model, np.ndarray, list[str]]:
    """The model, each block's counts, and the names of the dimensions."""
    with tempfile.TemporaryDirectory() as folder, open_run_database(Path(folder), threads=2) as db:
        loaded = load.load(db, checked_options(), gather_files(None, [], [sf1], [pums]))
        reconciled = reconcile.reconcile(encode.encode(loaded), reconcile_housing)
        queued = draw.begin(reconciled, batch_size=10**6, is_first_pass=False)
        model = build_model(**draw.model_inputs(queued))
        counts = [block_counts(model, len(b.geoids), b.tables["targets"]) for b in draw.batches(queued)]
        return model, np.vstack(counts), [control.name for control in loaded.plan.controls]


def bias(model: Model, counts: np.ndarray, names: list[str], truths: range, efforts: list[float]) -> None:
    """Refill the state's blocks with independent PUMS households, so that the truth is a draw from π, and
    compare it with a draw given its counts. Longer chains are no yardstick: they share a start's faults.
    """
    types = model.type_index.types
    homes = types.weights * types.vectors[:, names.index("households")]
    races = [
        sum(
            types.vectors[:, names.index(f"{origin}_{race}_people")]
            for origin in ("hispanic", "non_hispanic")
        )
        for race in RACES
    ]
    statistics = np.array([np.count_nonzero(races, axis=0) > 1, np.log(types.weights)])
    sizes = counts[:, names.index("households")]
    first = np.cumsum(sizes[sizes > 0]) - sizes[sizes > 0]

    def z_scores(settings: DrawSettings) -> np.ndarray:
        truth = np.random.default_rng(settings.seed).choice(len(homes), sizes.sum(), p=homes / homes.sum())
        blocks = np.add.reduceat(types.vectors[truth], first)
        seeds = block_seeds(settings, np.arange(len(blocks)))
        draws = solver.draw_blocks(model.type_index, blocks, seeds, solver.PER_BLOCK, settings.effort)
        excess = np.add.reduceat(statistics[:, draws.households[0]] - statistics[:, truth], first, axis=1)
        excess = excess[:, draws.outcomes[:, 0] < solver.INFEASIBLE]
        return excess.sum(axis=1) / np.sqrt((excess**2).sum(axis=1))

    print(
        f"Drawn less true, in standard errors of one run: 0 ± {len(truths) ** -0.5:.2f} for a perfect sampler"
    )
    for effort in efforts:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            scores = pool.map(z_scores, [DrawSettings(seed, effort=effort) for seed in truths])
            multiracial, log_weight = np.mean(list(scores), axis=0)
        print(f"effort {effort:<5g} multiracial {multiracial:+.2f}  Σ log p {log_weight:+.2f}", flush=True)


def giants(model: Model, counts: np.ndarray, names: list[str]) -> None:
    """Blocks made of the PUMS's own households and residents, against an average block of the state."""
    rng, is_home = np.random.default_rng(0), model.vectors[:, names.index("households")] > 0

    def units(among: np.ndarray, n: int) -> np.ndarray:
        return rng.multinomial(n, model.weights * among / (model.weights * among).sum()) @ model.vectors

    def seconds(blocks: np.ndarray) -> float:
        start = time.process_time()
        solved = solve_batch(model, DrawSettings(), np.arange(len(blocks)), blocks)
        assert "unsolved" not in solved.status
        return (time.process_time() - start) / len(blocks)

    seconds(counts[:200])
    average = seconds(counts[:: max(len(counts) // 2000, 1)])
    for name, block in {
        "5,000 households": units(is_home, 5_000),
        "15,000 in group quarters and 5 households": units(~is_home, 15_000) + units(is_home, 5),
    }.items():
        taken = seconds(block[None])
        print(f"{name}: {taken:.2f} s, {taken / average:,.0f} × an average block")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["bias", "giants"])
    parser.add_argument("--sf1", type=Path, required=True)
    parser.add_argument("--pums", type=Path, required=True)
    parser.add_argument("--truths", type=int, default=16)
    parser.add_argument("--seed", type=int, default=0, help="of the first truth")
    parser.add_argument("--effort", type=float, action="append")
    arguments = parser.parse_args()
    state = encode_state(arguments.sf1, arguments.pums)
    if arguments.what == "bias":
        bias(*state, range(arguments.seed, arguments.seed + arguments.truths), arguments.effort or [1.0])
    else:
        giants(*state)


if __name__ == "__main__":
    main()
