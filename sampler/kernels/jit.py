"""The decorators that compile the sampler's kernels with Numba.

For speed they use some of Numba's internals, which any release may change. Each is looked for first, and
is done without if it is missing. At worst a kernel is compiled by plain `numba.njit`, which takes longer
to compile and to run, and gives the same results.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

from blocksynth.sampler.kernels.cache import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])
# Numba does not promise to keep these. They change only how fast a kernel compiles and runs.
_INTERNAL_OPTIONS = ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")


@functools.cache
def _unknown_options() -> tuple[str, ...]:
    """The internal options that this Numba lacks. It would refuse them only later, at the first call."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return _INTERNAL_OPTIONS
    return tuple(name for name in _INTERNAL_OPTIONS if not hasattr(CPUTargetOptions, name))


def _compile_plainly(function: Callable[..., Any], cache: bool, **options: Any) -> Any:
    return numba.njit(cache=cache, **options)(function)


@functools.cache
def _compiler() -> Callable[..., Any]:
    """`compile_both_ways` if this Numba has all that it needs, and otherwise `_compile_plainly`."""
    if {"no_cfunc_wrapper", "no_cpython_wrapper"} & set(_unknown_options()):
        return _compile_plainly
    try:
        from blocksynth.sampler.kernels.within_callers import compile_both_ways, require_internals

        require_internals()
    except (ImportError, AttributeError, TypeError):
        return _compile_plainly
    return compile_both_ways


def _compile(function: Function, **internal_options: Any) -> Function:
    options = {name: value for name, value in internal_options.items() if name not in _unknown_options()}
    options |= {"nogil": True, "error_model": "numpy"}
    if not hasattr(numba.config, "CACHE_DIR"):
        # A cache in a folder of Numba's choosing could go stale, which is worse than having none.
        return _compiler()(function, False, **options)
    # None of these is part of Numba's own cache key.
    variant = f"{getattr(numba.config, 'BOUNDSCHECK', None)} {_compiler().__name__} {_unknown_options()}"
    folder = kernel_cache(Path(inspect.getfile(function)).parent, variant)
    # Numba reads this setting as it decorates. It is restored so that other packages keep their own folder.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return _compiler()(function, folder is not None, **options)
    finally:
        numba.config.CACHE_DIR = theirs


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays. It releases the GIL."""
    return _compile(function, _nrt=True)


def leaf(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays.

    Such a function can do without reference counting, which otherwise costs more than a step of a chain does.
    """
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a `leaf` that is always merged into its caller. It is for the few lines inside hot loops."""
    return _compile(function, _nrt=False, forceinline=True)


@intrinsic
def variable(_: Any, constant: Any) -> Any:
    """Return the argument, but hide from Numba that it is a constant. It works only within a kernel.

    Numba would otherwise compile a callee anew for each constant that is passed to it.
    """
    plain = numba.types.unliteral(constant)
    return plain(plain), lambda _context, _builder, _signature, arguments: arguments[0]
