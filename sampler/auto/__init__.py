"""The default method: an exact draw where that is cheap, and otherwise a chain."""
