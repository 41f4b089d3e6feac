"""An editable install hides a package or data file that the wheel leaves out."""

import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from support import ROOT


def links_and_litter(folder, names):
    """No installation may depend on the links in blocksynth/, which a checkout on Windows lacks."""
    return [n for n in names if n.startswith((".", "__pycache__")) or Path(folder, n).is_symlink()]


def test_the_wheel_holds_every_source_and_data_file(tmp_path):
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    source, expected = tmp_path / "source", set()
    for package, folder in folders.items():
        shutil.copytree(ROOT / folder, source / folder, ignore=links_and_litter)
        files = [path.relative_to(source / folder) for path in (source / folder).rglob("*") if path.is_file()]
        expected |= {f"{package.replace('.', '/')}/{file.as_posix()}" for file in files}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = f"from setuptools import build_meta; build_meta.build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name} == expected
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(folders.values())
