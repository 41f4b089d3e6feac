"""Where Numba's internals are not as expected, kernels are compiled plainly and give the same results."""

import subprocess
import sys

import numba
import pytest
from numba.core import codegen, cpu

from blocksynth.sampler.kernels import jit, within_callers

# As if a release of Numba had renamed these two classes. Numba itself has no more need of their names.
RENAMED = """
import numba.core.codegen, numba.core.cpu, numba.core.registry
del numba.core.codegen.JITCodeLibrary, numba.core.cpu.CPUTargetOptions
"""
WAY = """
import numpy as np
from blocksynth.sampler.kernels.streams import uniform
print(hasattr(uniform, "callee"), "_nrt" in uniform.targetoptions)
"""
SMALL_KERNELS = """
from blocksynth.sampler.kernels.alias import build_alias
from blocksynth.sampler.kernels.streams import open_stream
from blocksynth.sampler.kernels.type_index import choose_each, group_choices
weights, group = np.sqrt(np.arange(1.0, 30.0)), np.zeros(29, np.int64)
print([part.tolist() for part in build_alias(weights, np.array([0, 29]))])
choices = group_choices(group, np.arange(29), weights, 1)
print(choose_each(choices, group, open_stream(np.uint64(5), 0)).tolist())
"""
# A small block and a large one, each by a direct draw and by a chain.
DRAWS = """
import itertools
from blocksynth.sampler import sample
types = np.array([(1, *people) for people in itertools.product(range(3), repeat=3)])
for households, method in itertools.product((4, 400), ("auto", "chain")):
    print(sample(types, [households] * 4, np.arange(1, 28), draws=5, seed=3, method=method).tolist())
"""


@pytest.fixture(autouse=True)
def look_at_numba_anew():
    def forget():
        jit._compiler.cache_clear()
        jit._unknown_options.cache_clear()

    forget()
    yield
    forget()


def output_of(code):
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize(
    "code", [SMALL_KERNELS, pytest.param(DRAWS, marks=pytest.mark.long)], ids=["small", "draws"]
)
def test_plain_compilation_gives_the_same_results(code):
    usual_way, *usual = output_of(WAY + code)
    plain_way, *plain = output_of(RENAMED + WAY + code)
    assert (usual_way, plain_way) == ("True True", "False False")
    assert usual and plain == usual


def test_this_numba_has_all_that_we_use():
    """If this fails after an upgrade, results are still right, but compiling or drawing is slower."""
    assert jit._compiler() is within_callers.compile_both_ways
    assert not jit._unknown_options()


@pytest.mark.parametrize(
    ("owner", "name"), [(owner, name) for owner, names in within_callers._INTERNALS.items() for name in names]
)
def test_any_missing_internal_means_plain_compilation(monkeypatch, owner, name):
    for holder in getattr(owner, "__mro__", [owner]):
        if name in vars(holder):
            monkeypatch.delattr(holder, name)
    assert jit._compiler() is jit._compile_plainly


def test_a_library_that_is_made_another_way_means_plain_compilation(monkeypatch):
    monkeypatch.setattr(codegen.JITCodeLibrary, "__init__", lambda self, one_argument: None)
    assert jit._compiler() is jit._compile_plainly


@pytest.mark.parametrize("option", jit._INTERNAL_OPTIONS)
def test_an_option_that_numba_has_dropped_is_not_passed(monkeypatch, option):
    for holder in cpu.CPUTargetOptions.__mro__:
        if option in vars(holder):
            monkeypatch.delattr(holder, option)
    monkeypatch.setattr(jit, "kernel_cache", lambda *_: None)
    double = jit.inline(lambda x: 2 * x)
    assert jit.kernel(lambda x: double(x) + 1)(3) == 7


def test_nothing_is_cached_if_we_cannot_choose_the_folder(monkeypatch):
    monkeypatch.delattr(numba.config, "CACHE_DIR")
    assert jit.leaf(lambda: 1).stats.cache_path is None
