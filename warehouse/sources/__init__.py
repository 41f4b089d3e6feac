"""Read the user's census files, in any of the accepted formats, into tidy frames."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from blocksynth.warehouse.sources.files.archives import source_files

if TYPE_CHECKING:
    from blocksynth.warehouse.sources.blocks.reader import (
        BlockTables,
        block_product,
        block_states,
        read_blocks,
    )
    from blocksynth.warehouse.sources.downloads.census import download_microdata, download_tables
    from blocksynth.warehouse.sources.microdata.reader import Microdata, microdata_states, read_microdata

__all__ = [
    "BlockTables",
    "Microdata",
    "block_product",
    "block_states",
    "download_microdata",
    "download_tables",
    "microdata_states",
    "read_blocks",
    "read_microdata",
    "source_files",
]

# These load on first use, so that parsing a command line does not wait for Polars, Arrow or httpx.
_MODULE_OF = {
    **dict.fromkeys(("BlockTables", "block_product", "block_states", "read_blocks"), "blocks.reader"),
    **dict.fromkeys(("Microdata", "microdata_states", "read_microdata"), "microdata.reader"),
    **dict.fromkeys(("download_microdata", "download_tables"), "downloads.census"),
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
