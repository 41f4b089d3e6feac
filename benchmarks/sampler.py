"""The sampler alone, on one core: what chain length buys, and what giant blocks cost.

python benchmarks/sampler.py bias --sf1 PATH --pums PATH [--replicates N]
python benchmarks/sampler.py giants --sf1 PATH --pums PATH
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from blocksynth.sampler import auto
from blocksynth.sampler.batch import block_seeds, solve_batch
from blocksynth.sampler.model import Model, Recipe
from blocksynth.warehouse import exchange
from blocksynth.warehouse.inputs import gather_inputs
from blocksynth.warehouse.options import checked_options
from blocksynth.warehouse.staging import Staging
from blocksynth.warehouse.statements import RACES

REFERENCE_EFFORT = 3.0


def encode(sf1: Path, pums: Path) -> tuple[Model, np.ndarray, list[str]]:
    """The model, each block's counts, and the names of the dimensions."""
    with tempfile.TemporaryDirectory() as folder:
        staging = Staging(checked_options(), Path(folder), threads=2)
        staging.load(gather_inputs(None, [], [sf1], [pums]))
        staging.compare_tables()
        staging.encode()
        staging.begin_pass(first_pass=False, batch_size=10**6)
        counts = np.vstack([batch.counts for batch in exchange.pull_batches(staging)])
        return exchange.read_model(staging), counts, [control.name for control in staging.controls]


def block_totals(model: Model, counts: np.ndarray, values: np.ndarray, recipe: Recipe) -> np.ndarray:
    """Replicates × blocks: the sum of a value of each type over the block's draw, or NaN without a chain."""
    seeds = block_seeds(recipe, np.arange(len(counts)))
    draws = auto.draw_blocks(model.catalog, counts, seeds, auto.PER_BLOCK, recipe.effort)
    totals = np.add.reduceat(values[draws.households], draws.start[:-1], axis=1)
    return np.where((draws.outcomes == auto.CHAIN).all(axis=1), totals, np.nan)


def bias(model: Model, counts: np.ndarray, names: list[str], replicates: int) -> None:
    """Excess multiracial households, against long chains, in standard errors of one run against the truth."""
    vectors = model.catalog.types.vectors
    races = [
        sum(vectors[:, names.index(f"{o}hispanic_{race}_people")] for o in ("", "non_")) for race in RACES
    ]
    multiracial = (np.count_nonzero(races, axis=0) > 1).astype(float)
    reference = block_totals(model, counts, multiracial, Recipe(99, replicates, REFERENCE_EFFORT))
    error = np.sqrt(2 * np.nansum(reference.var(axis=0, ddof=1)))
    print(f"One standard error is {error:.0f} households. Each figure is itself ±{replicates**-0.5:.2f}.")
    for seed, effort in enumerate([0, 0.1, 0.25, 0.5, 1]):
        totals = block_totals(model, counts, multiracial, Recipe(seed, replicates, effort))
        excess = np.nansum(totals.mean(axis=0) - reference.mean(axis=0))
        print(
            f"effort {effort:<4} excess {excess:+6.0f} households, {excess / error:+.2f} standard errors",
            flush=True,
        )


def giants(model: Model, counts: np.ndarray, names: list[str]) -> None:
    """Blocks made of the PUMS's own households and residents, against an average block of the state."""
    rng, is_home = np.random.default_rng(0), model.vectors[:, names.index("households")] > 0

    def units(among: np.ndarray, n: int) -> np.ndarray:
        return rng.multinomial(n, model.weights * among / (model.weights * among).sum()) @ model.vectors

    def seconds(blocks: np.ndarray) -> float:
        start = time.process_time()
        solved = solve_batch(model, Recipe(), np.arange(len(blocks)), blocks)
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
    parser.add_argument("--replicates", type=int, default=8)
    arguments = parser.parse_args()
    state = encode(arguments.sf1, arguments.pums)
    if arguments.what == "bias":
        bias(*state, arguments.replicates)
    else:
        giants(*state)


if __name__ == "__main__":
    main()
