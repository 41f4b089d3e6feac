"""The paper's mixing study. Arrays in, tables out."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from blocksynth.sampler.study.run import Study, study_blocks

__all__ = ["Study", "study_blocks"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that reading `schemas` loads neither Numba nor SciPy.
    if name in __all__:
        from blocksynth.sampler.study import run

        return getattr(run, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
