"""Users' Census files, in whatever form they come, as tidy frames."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from blocksynth.warehouse.sources.files import source_files
from blocksynth.warehouse.sources.states import postal_code, state_code, state_name

if TYPE_CHECKING:
    from blocksynth.warehouse.sources.blocks import BlockTables, block_states, read_blocks
    from blocksynth.warehouse.sources.download import download_pums, download_sf1
    from blocksynth.warehouse.sources.microdata import Microdata, microdata_states, read_microdata

__all__ = [
    "BlockTables",
    "Microdata",
    "block_states",
    "download_pums",
    "download_sf1",
    "microdata_states",
    "postal_code",
    "read_blocks",
    "read_microdata",
    "source_files",
    "state_code",
    "state_name",
]

# These load on first use, so that parsing a command line does not wait for Polars, Arrow or httpx.
_MODULE_OF = {
    **dict.fromkeys(("BlockTables", "block_states", "read_blocks"), "blocks"),
    **dict.fromkeys(("Microdata", "microdata_states", "read_microdata"), "microdata"),
    **dict.fromkeys(("download_pums", "download_sf1"), "download"),
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
