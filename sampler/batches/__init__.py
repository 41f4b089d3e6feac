"""Solve a run's batches of blocks, by any method and fallback, down to each household's donor."""
