"""A run's own database, and its traffic with the sampler."""
