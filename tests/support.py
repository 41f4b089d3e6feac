"""Helpers that tests in several folders share."""

import io
import os
import pkgutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import duckdb
import pytest

import simulated
from blocksynth import demo
from blocksynth.cli import main

ROOT = Path(__file__).resolve().parent.parent


def census_sample(relative):
    """A file of the optional Census samples: in BLOCKSYNTH_SAMPLES, or else in ../shared."""
    folder = Path(os.environ.get("BLOCKSYNTH_SAMPLES") or ROOT.parent / "shared")
    if not (folder / relative).exists():
        # Where there are samples, CI must not pass by skipping.
        stop = pytest.fail if folder.is_dir() and os.environ.get("CI") else pytest.skip
        stop(f"needs {relative} in the folder that BLOCKSYNTH_SAMPLES names")
    return folder / relative


class Town(NamedTuple):
    invented: demo.Invented
    sf1: Path
    pums: Path

    @property
    def arguments(self):
        return ["--sf1", self.sf1, "--pums", self.pums]


def write_town(folder, invented=None, **invention):
    """Invented blocks as an NHGIS extract and a 2010 PUMS."""
    invented = invented or demo.invent_county(**invention)
    folder.mkdir(parents=True, exist_ok=True)
    return Town(
        invented,
        simulated.write_nhgis(invented, folder / "nhgis_block.csv"),
        demo.write_pums(invented, folder / "pums.txt"),
    )


def plant_fault(monkeypatch, step, statement):
    """Run a statement in the run's database just after a step of a stage, such as "draw.finish"."""
    target = f"blocksynth.warehouse.stages.{step}"
    real = pkgutil.resolve_name(target)

    def faulty(*arguments):
        result = real(*arguments)
        result.db.execute(statement)
        return result

    monkeypatch.setattr(target, faulty)


def cli_command(*arguments):
    return [sys.executable, "-m", "blocksynth", *map(str, arguments)]


def cli(*arguments, **options):
    """Run the real command line in a process of its own."""
    return subprocess.run(cli_command(*arguments), capture_output=True, text=True, timeout=600, **options)


def cli_here(*arguments, cwd="."):
    """As `cli`, in this process, which spares its imports."""
    out, err = io.StringIO(), io.StringIO()
    with chdir(cwd), redirect_stdout(out), redirect_stderr(err):
        code = main(list(map(str, arguments)))
    return subprocess.CompletedProcess(arguments, code, out.getvalue(), err.getvalue())


def query(warehouse, sql, *parameters):
    """Rows from a warehouse, through a plain read-only DuckDB client."""
    with duckdb.connect(str(warehouse), read_only=True) as db:
        return db.execute(sql, parameters).fetchall()


def frame(warehouse, sql):
    with duckdb.connect(str(warehouse), read_only=True) as db:
        return db.sql(sql).pl()


def persons_to_tabulate(warehouse, replicate):
    """A replicate's people, with the `tenure` and `unit` that `demo.tabulate` needs."""
    return frame(
        warehouse,
        "select persons.*, tenure, concat(household_id, '/', if(in_group_quarters, person_id, 0)) as unit"
        " from persons left join households using (geoid, replicate, household_id)"
        f" where replicate = {replicate} order by geoid, person_id",
    )


def drawn_rows(warehouse, where="true"):
    """Every shown household and person, without the run's id: equal for runs that drew the same."""
    return [
        query(warehouse, f"select * exclude (run_id) from {table} where {where} order by all")
        for table in ("households", "persons")
    ]


def recount(warehouse, replicate=1):
    """SF1's cells from the published persons, by code that shares nothing with the run."""
    persons = frame(
        warehouse,
        "select *, concat(geoid, '/', household_id, '/', if(in_group_quarters, person_id, 0)) as unit"
        f" from persons where replicate = {replicate} order by geoid, person_id",
    )
    return demo.tabulate(persons)
