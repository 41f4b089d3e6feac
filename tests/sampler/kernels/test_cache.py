"""The cache of compiled kernels."""

import os
import runpy
import time

import pytest

from blocksynth.sampler.kernels import cache


def folder_of(root, name, file, days_ago):
    (root / name / file).parent.mkdir(parents=True)
    (root / name / file).touch()
    then = time.time() - days_ago * 24 * 3600
    for path in (root / name / file, root / name):
        os.utime(path, (then, then))


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    return tmp_path / "kernels"


def test_only_our_own_long_unused_kernels_are_pruned(root, tmp_path):
    folder_of(root, "0" * 16, "blocksynth-last-use", 31)
    folder_of(root, "1" * 16, "sampler_1a2b/chain.run-9.py311.nbi", 31)  # as the first release left them
    kept = {
        "2" * 16: ("blocksynth-last-use", 29),
        "3" * 16: ("sampler_1a2b/chain.run-9.py311.nbi", 29),
        "4" * 16: ("theirs_1a2b/f-1.py311.nbi", 400),
        "notes": ("blocksynth-last-use", 400),
    }
    for name, (file, days_ago) in kept.items():
        folder_of(root, name, file, days_ago)
    ours = cache.kernel_cache(tmp_path, "")
    assert {str(path) for path in root.iterdir()} == {ours, *(str(root / name) for name in kept)}


def test_use_keeps_old_kernels(root, tmp_path):
    ours = cache.kernel_cache.__wrapped__(tmp_path, "")
    mark = root / ours / "blocksynth-last-use"
    (root / ours / "kernel.nbc").touch()
    os.utime(mark, (0, 0))
    assert cache.kernel_cache.__wrapped__(tmp_path, "") == ours
    assert (root / ours / "kernel.nbc").exists()


def test_is_cached_follows_compiling_and_edits(root, tmp_path):
    def load(result):
        source = tmp_path / "tiny.py"
        source.write_text(
            f"from blocksynth.sampler.kernels.jit import leaf\n@leaf\ndef tiny():\n    return {result}\n"
        )
        cache.kernel_cache.cache_clear()
        return runpy.run_path(str(source))["tiny"]

    first = load(1)
    assert not cache.is_cached(first)
    assert first() == 1
    assert cache.is_cached(load(1))
    assert not cache.is_cached(load(2))


def test_kernels_compiled_another_way_have_another_folder(root, tmp_path):
    assert cache.kernel_cache(tmp_path, "one way") != cache.kernel_cache(tmp_path, "another")


def test_nothing_is_compiled_ahead_if_numba_does_not_say_where_its_cache_is():
    assert cache.is_cached(lambda: None)
