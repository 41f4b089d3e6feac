"""The tables of the mixing study. Each schema and field has a `description` in its metadata."""

import pyarrow as pa

SMALL, LARGE = "small", "large"
SIMPLE, REDUCED, AUTO = "simple", "reduced", "auto"
DONE, TOO_LARGE = "done", "too large"


def _column(name: str, kind: pa.DataType, description: str, *, nullable: bool = False) -> pa.Field:
    return pa.field(name, kind, nullable=nullable, metadata={"description": description})


def _measure(name: str, description: str) -> pa.Field:
    return _column(name, pa.float64(), description, nullable=True)


_LABEL = _column("label", pa.int64(), "The block.")
_HOUSEHOLDS = _column("households", pa.int64(), "The block's number of households, m.")

BLOCKS = pa.schema(
    [
        _LABEL,
        _column("selection", pa.string(), "The range of households it was sampled from: small or large."),
        _HOUSEHOLDS,
        _column("solutions", pa.int64(), "The number of multisets of households that meet its counts."),
        _column("fitting_types", pa.int64(), "The number of household types that fit within its counts."),
        _column("start_probability", pa.float64(), "π of its likeliest solution, where chains start."),
    ],
    metadata={"description": "One row for each block sampled for the mixing study."},
)

CHAINS = pa.schema(
    [
        _LABEL,
        _column("chain", pa.string(), "The Markov chain: simple (small blocks only), reduced or auto."),
        _measure("gamma", "The simple chain's inverse temperature γ; null for other chains."),
        _column("k", pa.int64(), "Households swapped by the reduced chain; null for others.", nullable=True),
        _column("status", pa.string(), "Either done, or too large if the matrix exceeds the budget."),
        _column("states", pa.int64(), "The size of the chain's state space, if known.", nullable=True),
        _column("components", pa.int64(), "Connected components of the state space.", nullable=True),
        _column(
            "widest_move",
            pa.int64(),
            "The widest move in the auto chain's matrix; wider ones exceed the budget and are left out.",
            nullable=True,
        ),
        _measure("lambda_2", "The second largest eigenvalue of the transition matrix; 1 if disconnected."),
        _measure("relaxation_time", "1 / (1 − λ₂), in steps; null if disconnected."),
        _column("precise", pa.bool_(), "False if λ₂ did not converge, and may be higher.", nullable=True),
        _measure("solution_density", "The stationary probability of meeting the counts exactly."),
        _measure("lower_bound", "The paper's lower bound on steps for a draw within ε = 1/(2e) of π."),
        _measure("upper_bound", "The paper's upper bound on steps for a draw within ε = 1/(2e) of π."),
        _measure("hybrid_bound", "The reduced chain's upper bound when started among the best solutions."),
        _measure("seconds_per_step", "Processor time for one step; the only column that varies by run."),
    ],
    metadata={"description": "One row for each sampled block, chain and value of γ or k."},
)

SOLUTION_COUNTS = pa.schema(
    [
        _LABEL,
        _HOUSEHOLDS,
        _column("solutions", pa.int64(), "Its number of solutions, or a lower bound if censored."),
        _column("censored", pa.bool_(), "Whether counting stopped at the cap or at its budget."),
    ],
    metadata={"description": "One row for each block in a random sample of all blocks."},
)
