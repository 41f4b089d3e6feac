"""Where blocksynth keeps things between runs. BLOCKSYNTH_HOME moves them all."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Downloads and compiled kernels: safe to delete."""
    home = os.environ.get("BLOCKSYNTH_HOME")
    return Path(home).absolute() / "cache" if home else platformdirs.user_cache_path("blocksynth")


def data_folder() -> Path:
    """Prefect's history of runs."""
    home = os.environ.get("BLOCKSYNTH_HOME")
    return Path(home).absolute() / "data" if home else platformdirs.user_data_path("blocksynth")
