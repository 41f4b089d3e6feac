"""Compiled parts that every method shares: random streams, keys, the catalog of types, open blocks."""
