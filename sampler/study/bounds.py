"""The paper's bounds on the steps needed for a draw within ε of π in total variation."""

import math

EPSILON = 1 / (2 * math.e)


def lower_bound(relaxation: float) -> float:
    """The lower bound from the worst start, for a chain with this relaxation time."""
    return max(relaxation - 1, 0.0) * math.log(1 / (2 * EPSILON))


def upper_bound(relaxation: float, start: float) -> float:
    """The upper bound for a chain that starts at a solution of probability `start`."""
    return relaxation * math.log(1 / (EPSILON * start))


def hybrid_bound(relaxation: float, best: float) -> float:
    """The upper bound for a chain that starts at a draw among solutions of total probability `best`."""
    return relaxation * math.log(1 / (2 * EPSILON * math.sqrt(best)))


def simple_lower_bound(relaxation: float, density: float) -> float:
    """The lower bound on the steps of all the simple chain's tries together.

    `density` is the stationary probability that its state is a solution.
    """
    walk = max(relaxation - 1, 0.0) * math.log(3 / (4 * EPSILON * density))
    return walk / ((1 + 2 * EPSILON / 3) * density)


def simple_upper_bound(relaxation: float, density: float, start: float) -> float:
    walk = relaxation * (math.log(3 / (2 * EPSILON * density)) - math.log(start))
    return walk / ((1 - 2 * EPSILON / 3) * density)
