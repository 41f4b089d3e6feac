"""Whole synthetic households in census blocks. docs/reference.md lists what is public."""

from typing import TYPE_CHECKING, Any

from blocksynth.errors import BlocksynthError, GateFailed, InputError, UsageError

if TYPE_CHECKING:
    from blocksynth.warehouse.exports.reading import read

__version__ = "0.2.0"
__all__ = ["BlocksynthError", "GateFailed", "InputError", "UsageError", "__version__", "read"]


def __getattr__(name: str) -> Any:
    """`read` loads on first use, so that importing the package does not wait for DuckDB."""
    if name != "read":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from blocksynth.warehouse.exports.reading import read

    return read
