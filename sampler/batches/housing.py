"""Apply the rules of `editing/housing.py` to all the housing counts of a run's blocks."""

import numpy as np

from blocksynth.sampler.editing import housing


def reconcile_housing(
    *,
    published: dict[str, np.ndarray],
    geoids: np.ndarray,
    households: np.ndarray,
    people: np.ndarray,
    adults: tuple[np.ndarray, np.ndarray],
    children: tuple[np.ndarray, np.ndarray],
    largest: int,
) -> dict[str, np.ndarray]:
    """Counts like those `published` that fit each block's `households` and its `people` in households.

    Each group of counts is an array of blocks × counts, with no columns if the tables do not give it.
    """
    sizes = housing.reconcile_sizes(published["sizes"], households, people, largest)
    candidates = housing.Candidates(*adults), housing.Candidates(*children)
    in_small_households = sizes[:, :6] @ np.arange(1, 7) if sizes.size else 0
    # A family needs a second member, and someone who is known to live alone has none.
    shared = np.minimum(households - (sizes[:, 0] if sizes.size else 0), people - households)
    reconciled = {
        "households": households[:, None],
        "sizes": sizes,
        "householders": housing.reconcile_householders(published["householders"], households, *candidates),
        "families": np.minimum(published["families"], shared[:, None]),
        "people_in_large_households": (people - in_small_households)[:, None],
        "tenures": housing.reconcile_shares(published["tenures"], households, geoids),
    }
    return {name: counts[:, : published[name].shape[1]] for name, counts in reconciled.items()}
