"""Write an invented state as a raw SF1 zip with every table filled in, and its PUMS.

python benchmarks/simulate_sf1.py FOLDER [--blocks N] [--seed N]
"""

import argparse
from pathlib import Path

from blocksynth import demo


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--blocks", type=int, default=25_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    state = demo.invent_county(
        arguments.seed,
        arguments.blocks,
        counties=4,
        by_life_stage=True,
        pums_households=int(1.4 * arguments.blocks),  # about a tenth of the households, as in 2010
    )
    arguments.folder.mkdir(parents=True, exist_ok=True)
    print(demo.write_sf1_zip(state, arguments.folder / "sf1.zip"))
    print(demo.write_pums(state, arguments.folder / "pums.txt"))


if __name__ == "__main__":
    main()
