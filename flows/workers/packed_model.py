"""A model as it travels to other machines, with the name of the code that must draw from it."""

import functools
import pickle
import threading
import zlib
from dataclasses import replace
from typing import Any

import blocksynth
from blocksynth.errors import BlocksynthError
from blocksynth.warehouse.digests import code_digest

_opening = threading.Lock()


@functools.cache
def sampler_identity() -> str:
    return f"blocksynth {blocksynth.__version__} (code {code_digest()[:8]})"


class PackedModel:
    def __init__(self, model: Any) -> None:
        self.identity = sampler_identity()
        # `replace` leaves behind what the model has cached.
        self.packed = zlib.compress(pickle.dumps(replace(model)), 1)

    def open(self) -> Any:
        # Workers are checked when a run starts, but one may join later.
        if self.identity != sampler_identity():
            raise BlocksynthError(
                f"A Dask worker has {sampler_identity()}, and this run has {self.identity}."
                " Install the same blocksynth on every worker, and restart them."
            )
        with _opening:
            return _unpack(self.packed)


# A worker's threads share one copy, and with it the indexes that the model builds on first use.
@functools.lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Any:
    return pickle.loads(zlib.decompress(packed))
