"""Compile a kernel that other kernels call only within those callers, which is several times quicker.

Numba usually wraps, optimises and emits machine code for every function, and then does so again within
each caller, at every depth. Here each kernel has a second version, its *callee*, which other kernels call.
A callee has no wrapper, and is optimised and emitted only within the kernel that Python calls.

This leans on Numba's internals. jit.py does without this module if the import or `require_internals` fails.
"""

import gc
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher, cpu_target

# What the classes below override or use, besides what is imported above.
_INTERNALS = {
    JITCodeLibrary: (
        "_optimize_final_module",
        "_finalize_final_module",
        "_get_module_for_linking",
        "_finalized",
    ),
    Compiler: ("define_pipelines",),
    CPUDispatcher: ("compile", "_numba_type_"),
    binding.ModuleRef: ("global_variables",),
    binding: ("parse_assembly",),
}


def require_internals() -> None:
    """Raise AttributeError or TypeError unless this Numba has all that this module overrides or uses."""
    for owner, names in _INTERNALS.items():
        for name in names:
            getattr(owner, name)
    if not hasattr(_new_library(), "_final_module"):
        raise AttributeError("Numba's code libraries have no _final_module")


class _CalleeLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for callers to link, and emit only the variables that Numba goes on to set."""
        self._finalized = True
        variables = self._get_module_for_linking().global_variables
        environments = "\n".join(str(variable) for variable in variables if "NumbaEnv" in variable.name)
        self._final_module = binding.parse_assembly(environments)
        super()._finalize_final_module()


def _new_library() -> _CalleeLibrary:
    return _CalleeLibrary(cpu_target.target_context.codegen(), "callee")


class _CalleeCompiler(Compiler):
    def define_pipelines(self) -> Any:
        # Only a compiler at work has a state, so `require_internals` cannot look for it. Without our
        # library, Numba makes its own and compiles the callee in full.
        if hasattr(getattr(self, "state", None), "library"):
            self.state.library = _new_library()
        return super().define_pipelines()


class _KernelWithCallee(CPUDispatcher):
    callee: Any

    def compile(self, *arguments: Any, **keywords: Any) -> Any:
        # Compiling makes millions of small objects, and looking for garbage among them is slow.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(*arguments, **keywords)
        finally:
            if collecting:
                gc.enable()

    @property
    def _numba_type_(self) -> Any:
        """What Numba takes this kernel for when it meets it in another kernel."""
        return self.callee._numba_type_


def compile_both_ways(function: Callable[..., Any], cache: bool, **options: Any) -> Any:
    """A kernel for Python to call, with a callee for other kernels. Each is compiled when first needed."""
    whole = numba.njit(cache=cache, no_cfunc_wrapper=True, **options)(function)
    if type(whole) is CPUDispatcher:  # it is not if NUMBA_DISABLE_JIT is set
        whole.__class__ = _KernelWithCallee
        bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _CalleeCompiler}
        whole.callee = numba.njit(**bare, **options)(function)
    return whole
