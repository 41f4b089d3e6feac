"""Invented geography: in each county a town of tight streets, thinning out into country."""

import numpy as np
import polars as pl

from blocksynth.warehouse.states import state_name

_BLOCKS_IN_GROUP = 25
_GROUPS_IN_TRACT = 3
_TOWN_RADIUS_DEGREES = 0.06


def lay_out_town(rng: np.random.Generator, blocks: int, state: str, county: int, name: str) -> pl.DataFrame:
    """One row a block, in GEOID order. `x` and `y` run from about -1 to 1, with the centre at 0."""
    x, y = _street_grid(rng, blocks)
    tract, block = _number_blocks(x, y)
    return pl.DataFrame(
        {
            "geoid": [
                f"{state}{2 * county + 1:03}{100 * (t + 1):06}{b}" for t, b in zip(tract, block, strict=True)
            ],
            "name": [f"Block {number}" for number in block],
            "county_name": name,
            "state_name": state_name(state),
            "county_subdivision": [f"{90010 + 10 * (t // 3):05}" for t in tract],
            "latitude": np.round(39 + _TOWN_RADIUS_DEGREES * (y + 2.8 * (county // 4)), 7),
            "longitude": np.round(-75.6 + 1.3 * _TOWN_RADIUS_DEGREES * (x + 2.8 * (county % 4)), 7),
            "x": x,
            "y": y,
        }
    ).sort("geoid")


def _street_grid(rng: np.random.Generator, blocks: int) -> tuple[np.ndarray, np.ndarray]:
    side = int(np.sqrt(blocks) * 1.3) + 3
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, side)] * 2))
    # The town reaches out along its roads, so its edge is lobed.
    reach = np.hypot(x, y) * (1 + 0.15 * np.sin(5 * np.arctan2(y, x) + rng.uniform(0, 6)))
    kept = np.argsort(reach + rng.normal(0, 0.03, len(x)))[:blocks]
    x, y = x[kept], y[kept]
    radius = np.hypot(x, y)
    stretch = 0.6 + 0.7 * radius**2
    x, y = (axis * stretch + rng.normal(0, 0.5 / side, blocks) * radius**2 for axis in (x, y))
    river = 0.15 + 0.12 * np.sin(4 * x)
    return x, y + 0.035 * np.sign(y - river)


def _number_blocks(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tracts are wedges around the centre, and block groups are rings within them."""
    tract = np.argsort(np.argsort(np.arctan2(y, x))) // (_BLOCKS_IN_GROUP * _GROUPS_IN_TRACT)
    outward = np.argsort(np.lexsort((np.hypot(x, y), tract))) % (_BLOCKS_IN_GROUP * _GROUPS_IN_TRACT)
    return tract, 1000 * (1 + outward // _BLOCKS_IN_GROUP) + outward % _BLOCKS_IN_GROUP
