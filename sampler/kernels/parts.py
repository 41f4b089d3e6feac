"""Compile a kernel as a part of other kernels, which is several times quicker than Numba's usual way.

Numba wraps, optimises and emits every function, and then does it again within each caller, at every depth.
A part has no wrapper, and is optimised and emitted only within the kernel that Python calls.
This leans on Numba's internals; tests/sampler/kernels/test_parts.py says whether they still hold.
"""

import gc
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for callers to link, and emit only the variables that Numba goes on to set."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        environments = "\n".join(str(variable) for variable in variables if "NumbaEnv" in variable.name)
        self._final_module = binding.parse_assembly(environments)
        super()._finalize_final_module()


class _PartCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), "part")
        return super().define_pipelines()


class _KernelWithPart(CPUDispatcher):
    part: Any

    def compile(self, signature: Any) -> Any:
        # Compiling makes millions of small objects, and looking for garbage among them is slow.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if collecting:
                gc.enable()

    @property
    def _numba_type_(self) -> Any:
        return self.part._numba_type_


def compile_both_ways(function: Callable[..., Any], cache: bool, **options: Any) -> Any:
    """A kernel for Python to call, which other kernels see as a part. Each is compiled when first needed."""
    whole = numba.njit(cache=cache, no_cfunc_wrapper=True, **options)(function)
    if isinstance(whole, CPUDispatcher):
        whole.__class__ = _KernelWithPart
        bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _PartCompiler}
        whole.part = numba.njit(**bare, **options)(function)
    return whole
