"""The default method: a direct draw where that is cheap, and otherwise a Markov chain."""
