"""The paper's table of TVDs with and without reweighting, and its doubling of multiracial households.

python benchmarks/reweighting.py --sf1 PATH --pums PATH [run's options]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import blocksynth

SETTINGS = {
    "none": [],
    "λ = 10⁻³": ["--reweight", "0.001"],
    "λ = 10⁻⁵": ["--reweight", "0.00001"],
    "λ = 10⁻⁵, doubled": ["--reweight", "0.00001", "--multiracial-boost", "2"],
}
FIGURES = """
    select avg(unadjusted), avg(adjusted), avg(adjusted_exact_blocks), avg(synthetic), avg(pums)
    from tvd join multiracial_rates using (run_id, replicate)
"""


def main() -> None:
    print("| Reweighting | Unadjusted | Adjusted | Exact blocks | Multiracial | In the PUMS |")
    print("| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        warehouse = Path(folder) / "reweighting.duckdb"
        for name, options in SETTINGS.items():
            run = [
                sys.executable,
                "-m",
                "blocksynth",
                "run",
                *sys.argv[1:],
                *options,
                "--warehouse",
                str(warehouse),
            ]
            subprocess.run(run, check=True, stdout=subprocess.DEVNULL)
            *distances, synthetic, pums = blocksynth.read(FIGURES, warehouse).row(0)
            cells = [name, *(f"{distance:.4f}" for distance in distances), f"{synthetic:.2%}", f"{pums:.2%}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
