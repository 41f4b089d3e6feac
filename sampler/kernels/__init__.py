"""Compiled code that every method shares: random streams, hash keys, the index of types, reduced blocks."""
