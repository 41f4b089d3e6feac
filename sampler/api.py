"""`sample`, the sampler's public function. Kernels are imported only once a method needs them."""

from __future__ import annotations

import contextlib
import math
import numbers
import secrets
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from blocksynth.sampler.errors import GaveUp

if TYPE_CHECKING:
    from blocksynth.sampler.kernels.type_index import TypeIndex

_KEYWORDS = {
    "auto": ("effort",),
    "exact": (),
    "chain": ("effort",),
    "paper": ("top_n", "k", "steps"),
    "reduced": ("top_n", "k", "steps", "log_weight"),
    "simple": ("gamma", "steps", "tries"),
    "rejection": ("tries",),
}
_INT32, _INT64 = 2**31 - 1, 2**63 - 1
_WHOLE_RANGES = {"top_n": (1, _INT32), "k": (2, 4), "steps": (0, _INT64), "tries": (1, _INT64)}
_MOST_HOUSEHOLDS = 10_000_000


def sample(
    types: ArrayLike,
    counts: ArrayLike,
    weights: ArrayLike,
    draws: int = 1,
    seed: int | None = None,
    method: str = "auto",
    *,
    top_n: int | None = None,
    k: int | None = None,
    steps: int | None = None,
    gamma: float | None = None,
    tries: int | None = None,
    log_weight: Callable[[np.ndarray], float] | None = None,
    effort: float | None = None,
) -> np.ndarray:
    """Draw sets of households that add up exactly to the given counts.

    A draw is a vector x, where x_i is the number of households of type i. It is a *solution*, which means
    that `x @ types == counts`. Solutions are drawn with probability

        π(x) ∝ m! / ∏ x_i! · ∏ p_i ^ x_i, where m = Σx and p is the weights divided by their sum.

    That is the distribution of households drawn independently by weight, given that they meet the counts. A
    *direct* draw follows π with no Markov chain. A chain's draw meets the counts too, but follows π only
    approximately.

    The options after `method` default to None, which stands for the default given below.

    Args:
        types: An n × d array of non-negative integers. Row i says what one household of type i adds to each
            of d controls, such as the number of adults. No row may be all zero.
        counts: The d non-negative integers that the households must add up to. If all are zero, the one
            solution has no households.
        weights: n non-negative numbers, in proportion to how common each type is. A type of zero weight is
            never drawn.
        draws: How many independent draws to make. Asking for more leaves the first ones unchanged.
        seed: An integer from 0 to 2**64 − 1 that decides the draws, or None for a fresh one.
        method: How to draw. `auto` makes a direct draw where that is cheap, and otherwise runs a chain.
            `exact` makes only direct draws, by dynamic programming, and gives up on a large problem. `chain`
            always runs the chain. The other four are the algorithms of Dwork, Greenewald and Raghavan's
            paper: `rejection` sampling, the `simple` chain, the `reduced` chain, and the final algorithm,
            `paper`. docs/paper.md compares them.
        top_n: How many solutions `paper` and `reduced` list, to choose their start from. They list those with
            the greatest Σ x_i log p_i. The default is 5,000.
        k: How many households `paper` and `reduced` replace in one step: 2, 3 or 4. The default is 3.
        steps: The length of the chain in `paper`, `reduced` and `simple`. The default is 100,000.
        gamma: How strongly `simple` is pulled towards the counts. A state's probability is multiplied by
            exp(−gamma) for each unit by which it falls short of them. The default is 0.8.
        tries: How many attempts `simple` and `rejection` make at each draw before they give up. The defaults
            are 1,000 and 10,000,000.
        log_weight: A distribution for `reduced` to draw from in place of π. It is a function that takes a
            solution x and returns its log-probability up to a constant, or -inf to rule it out. The types of
            positive weight must then be distinct.
        effort: Multiplies the length of the chain in `auto` and `chain`, and the number of rejection trials
            that `auto` makes first. More effort brings a chain's draws nearer to π. It must be above 0 and at
            most 1,000,000. The default is 1.

    Returns:
        A `draws` × n array of integers. Each row is one solution x.

    Raises:
        Infeasible: It has been proved that there is no solution.
        GaveUp: The method reached a limit on its work or memory. There may still be a solution.
        ValueError: An argument is malformed, or is an option that the method does not take.
    """
    vectors, totals, shares = _check_problem(types, counts, weights)
    options = _check_options(
        method, top_n=top_n, k=k, steps=steps, gamma=gamma, tries=tries, log_weight=log_weight, effort=effort
    )
    draws = _whole("draws", draws, 0, _INT32)
    seed = secrets.randbits(64) if seed is None else _whole("seed", seed, 0, 2**64 - 1)
    x = np.zeros((draws, len(vectors)), np.int64)
    if not totals.any() or not draws:
        return x

    from blocksynth.sampler.kernels.streams import branch_seeds, open_stream
    from blocksynth.sampler.kernels.type_index import TypeIndex, choose_each

    type_index, seeds = TypeIndex(vectors, shares), branch_seeds(np.uint64(seed), np.arange(draws))
    if log_weight is not None:
        options["log_weight"] = _over_rows(log_weight, type_index, len(vectors))
    if type_index.slots(totals[None]).sum() > _MOST_HOUSEHOLDS:
        raise GaveUp(f"the counts allow more than {_MOST_HOUSEHOLDS:,} households, too many to hold")
    for i, households in enumerate(_draw(method, type_index, totals, seeds, options)):
        # No method opens a stream with a negative label, so this choice among equal rows is independent.
        rows = choose_each(type_index.rows, households, open_stream(seeds[i], -1))
        x[i] = np.bincount(rows, minlength=len(vectors))
    used = x.any(axis=0)
    if (x[:, used] @ vectors[used] != totals).any():
        raise AssertionError("a draw misses its counts: this is a fault in blocksynth")
    return x


def _draw(
    method: str, type_index: TypeIndex, counts: np.ndarray, seeds: np.ndarray, options: dict[str, Any]
) -> list[np.ndarray]:
    from blocksynth.sampler.auto.solver import draw_block, first_solution

    if method == "paper":
        from blocksynth.sampler.paper.hybrid import draw_paper

        return draw_paper(type_index, counts, seeds, None, **options).households
    if method == "reduced":
        from blocksynth.sampler.paper.reduced import draw_reduced

        return draw_reduced(type_index, counts, seeds, **options)
    if method in ("simple", "rejection"):
        from blocksynth.sampler.paper.rejection import draw_rejection
        from blocksynth.sampler.paper.simple import draw_simple

        # Neither can tell by itself that there is no solution.
        with contextlib.suppress(GaveUp):
            first_solution(type_index, counts)
        if method == "simple":
            return draw_simple(type_index, counts, seeds, **options)
        return draw_rejection(type_index, counts, seeds, **options)
    return draw_block(type_index, counts, seeds, method, **options)


def _over_rows(
    log_weight: Callable[[np.ndarray], float], type_index: TypeIndex, n: int
) -> Callable[[np.ndarray], float]:
    """Turn the caller's function of x into a function of an array with each household's type."""
    if (np.diff(type_index.rows.start) > 1).any():
        raise ValueError("with log_weight, no two types of positive weight may be equal")
    return lambda households: log_weight(np.bincount(type_index.rows.items[households], minlength=n))


def _check_problem(
    types: ArrayLike, counts: ArrayLike, weights: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    vectors, totals = _whole_array("types", types, 2), _whole_array("counts", counts, 1)
    shares = _real_array("weights", weights, 1)
    if vectors.size == 0:
        raise ValueError(f"types needs at least one row and one column, but has shape {vectors.shape}")
    if len(totals) != vectors.shape[1]:
        raise ValueError(f"counts has {len(totals)} entries, but types has {vectors.shape[1]} columns")
    if len(shares) != len(vectors):
        raise ValueError(f"weights has {len(shares)} entries, but types has {len(vectors)} rows")
    if not vectors.any(axis=1).all():
        raise ValueError(f"types[{vectors.any(axis=1).argmin()}] is all zero, so any number of it would fit")
    if not shares.any():
        raise ValueError("weights are all zero")
    if shares[shares > 0].min() / shares.max() < 1e-305:
        raise ValueError("weights span too wide a range to normalise; set the smallest to zero")
    return vectors, totals, shares


def _real_array(name: str, values: ArrayLike, dimensions: int) -> np.ndarray:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if array.ndim != dimensions:
        raise ValueError(f"{name} must be {dimensions}-dimensional, but has shape {array.shape}")
    _refuse(name, array, ~np.isfinite(array), "finite")
    _refuse(name, array, array < 0, "non-negative")
    return array


def _whole_array(name: str, values: ArrayLike, dimensions: int) -> np.ndarray:
    array = _real_array(name, values, dimensions)
    _refuse(name, array, array != np.floor(array), "whole numbers")
    _refuse(name, array, array > _INT32, f"at most {_INT32:,}")
    return np.ascontiguousarray(array, np.int32)


def _refuse(name: str, array: np.ndarray, wrong: np.ndarray, rule: str) -> None:
    if wrong.any():
        place = np.argwhere(wrong)[0].tolist()
        raise ValueError(f"{name} must be {rule}, but {name}{place} is {array[tuple(place)]:.15g}")


def _check_options(method: str, **keywords: Any) -> dict[str, Any]:
    """The keywords that were given, as plain Python values."""
    if not isinstance(method, str) or method not in _KEYWORDS:
        raise ValueError(f"method must be one of {', '.join(_KEYWORDS)}, not {method!r}")
    options = {name: value for name, value in keywords.items() if value is not None}
    for name, value in options.items():
        if name not in _KEYWORDS[method]:
            takers = ", ".join(other for other, names in _KEYWORDS.items() if name in names)
            raise ValueError(f"method {method!r} does not take {name}, which is for {takers}")
        if name in _WHOLE_RANGES:
            options[name] = _whole(name, value, *_WHOLE_RANGES[name])
        elif name != "log_weight":
            options[name] = _real(name, value)
        elif not callable(value):
            raise ValueError(f"log_weight must be a function of a solution, not {value!r}")
    if not 0 < options.get("effort", 1.0) <= 1e6:
        raise ValueError(f"effort must be positive and at most 1,000,000, not {options['effort']}")
    return options


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} must be an integer from {least} to {most:,}, not {value!r}")
    return int(value)


def _real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(value)
