"""Arguments that several commands share. One that is not given is left out, so defaults live in one place."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from blocksynth.warehouse.catalogue.tables import PRODUCTS
from blocksynth.warehouse.options import DEFAULT_WAIT_SECONDS, DEFAULT_WAREHOUSE

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    commands: Commands, name: str, action: Callable[..., None], summary: str
) -> argparse.ArgumentParser:
    """`action` is called with the arguments as keywords."""
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    parser.set_defaults(command=action)
    return parser


def add_warehouse(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--warehouse",
        type=Path,
        default=Path(DEFAULT_WAREHOUSE),
        metavar="FILE",
        help="the DuckDB file that holds the results (default %(default)s)",
    )


def add_wait(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wait",
        type=float,
        metavar="SECONDS",
        help=f"how long to wait for a program that is writing the file (default {DEFAULT_WAIT_SECONDS:g})",
    )


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        dest="style",
        choices=["table", "csv", "json"],
        default="table",
        help="how to print the rows (default %(default)s)",
    )


def add_inputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("inputs").add_argument
    add(
        "--tables",
        "--sf1",
        dest="sf1",
        action="append",
        type=Path,
        metavar="PATH",
        help="block tables: a file, an archive or a folder (repeatable)",
    )
    add(
        "--pums",
        action="append",
        type=Path,
        metavar="PATH",
        help="sample of households: a file, an archive or a folder (repeatable)",
    )
    add(
        "--state",
        action="append",
        metavar="ST",
        help="DE, 10 or delaware; downloads the files that are not given (repeatable)",
    )
    add("--county", action="append", metavar="FIPS", help="only this county (three digits; repeatable)")
    add(
        "--product",
        choices=list(PRODUCTS),
        help="the census product of the tables (default: worked out from the files; sf1 to download)",
    )
    add("--borrow-pums", action="store_true", help="use all the microdata given, whatever their states")
    add = parser.add_argument_group("what is matched").add_argument
    add(
        "--match",
        action="append",
        metavar="TABLE",
        help="a table to match in addition to the paper's, such as P25 (repeatable)",
    )
    add(
        "--ignore",
        action="append",
        metavar="TABLE",
        help="a table to leave unread; P12 also covers P12A, P12B and so on (repeatable)",
    )
    add(
        "--hold-out",
        action="append",
        metavar="TABLE",
        help="a table to score without using it, as a test of the result (repeatable)",
    )
    add("--controls", type=Path, metavar="FILE", help="a CSV of further counts that every block must meet")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    add = parser.add_argument_group("what is drawn").add_argument
    add(
        "--seed",
        type=int,
        metavar="N",
        help="the same inputs, options and seed give the same rows (default 0)",
    )
    add("--replicates", type=int, metavar="N", help="independent synthetic populations to draw (default 1)")
    add(
        "--effort",
        type=float,
        metavar="F",
        help="multiplies the length of the Markov chains and of calibration; raise it if either warns"
        " (default 1)",
    )
    add(
        "--method",
        choices=["auto", "paper"],
        help="blocksynth's own algorithm (auto, the default), or that of Dwork, Greenewald and Raghavan",
    )
    add(
        "--top-n",
        type=int,
        metavar="N",
        help="with --method paper: the most solutions to list for a block (default 5000)",
    )
    add(
        "--k",
        type=int,
        metavar="K",
        help="with --method paper: households replaced in each step of the chain (default 3)",
    )
    add("--steps", type=int, metavar="T", help="with --method paper: steps of the chain (default 100000)")
    add(
        "--fallback",
        choices=["extend", "coarsen"],
        help="where no PUMS households can meet a block's counts: edit a few households"
        " (extend, the default), or meet only broader counts (coarsen)",
    )
    add(
        "--reweight",
        type=float,
        metavar="LAMBDA",
        help="draw once, adjust the weights to bring the result closer to the PUMS, and draw again;"
        " a larger LAMBDA adjusts them less",
    )
    add(
        "--multiracial-boost",
        type=float,
        metavar="F",
        help="multiplies the weights of households whose members are of different races (default 1)",
    )
    add(
        "--skip-bad-blocks",
        action="store_true",
        help="leave out and list blocks whose tables contradict each other",
    )
    add = parser.add_argument_group("how it is run").add_argument
    add("--workers", type=int, metavar="N", help="threads that draw blocks (default: all cores)")
    add("--dask", metavar="ADDRESS", help="draw on the Dask cluster with this scheduler")
    add(
        "--batch-size",
        type=int,
        metavar="N",
        help="households in a batch (default: 1/32 of the run, within bounds)",
    )
    add(
        "--force",
        action="store_true",
        help="run even if the warehouse already has a run with the same inputs, options and code",
    )
    add_warehouse(parser)
    add_wait(parser)
