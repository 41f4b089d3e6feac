"""The stages of a run: load, encode, reconcile, draw, calibrate and assemble.

Each has a module here, a folder of `sql/` and a schema of the run's database, all of one name. A stage reads
only its own schema and those of earlier stages, and writes only its own.
"""
