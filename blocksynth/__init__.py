"""Whole synthetic households in census blocks. docs/reference.md lists what is public."""

from blocksynth.errors import BlocksynthError, GateFailed, InputError, UsageError

__version__ = "0.1.0"
__all__ = ["BlocksynthError", "GateFailed", "InputError", "UsageError", "__version__"]
