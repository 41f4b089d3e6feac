"""The offline page that says how far to trust a run."""
