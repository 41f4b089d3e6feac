"""Whole synthetic households in census blocks. docs/reference.md lists what is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from blocksynth.errors import BlocksynthError, GateFailed, InputError, UsageError

if TYPE_CHECKING:
    from blocksynth.warehouse.exports.reading import read
    from blocksynth.warehouse.protection.bias import bias

__version__ = "0.3.0"
__all__ = ["BlocksynthError", "GateFailed", "InputError", "UsageError", "__version__", "bias", "read"]

# These load on first use, so that importing the package does not wait for DuckDB.
_MODULE_OF = {"bias": "protection.bias", "read": "exports.reading"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.warehouse.{_MODULE_OF[name]}"), name)
