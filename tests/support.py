"""Helpers that tests in several folders share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def census_sample(relative):
    """A file of the optional Census samples, which BLOCKSYNTH_SAMPLES points to."""
    folder = os.environ.get("BLOCKSYNTH_SAMPLES")
    if not folder or not (Path(folder) / relative).exists():
        pytest.skip(f"needs {relative} in the folder that BLOCKSYNTH_SAMPLES names")
    return Path(folder) / relative
