"""Compiled parts that every method shares: random streams, keys, the type_index of types, open blocks."""
