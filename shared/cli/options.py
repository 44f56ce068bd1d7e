"""Flags that several commands and the scripts share."""

import argparse
from typing import Any


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=_jobs, default=-1, metavar="N", help="cores to use (default: -1, all)"
    )
    add_seed_argument(parser)
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the parallel parts on this Dask scheduler"
    )


def add_seed_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=_seed, default=0, help="random seed (default: 0)")


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="folder to write to")
    parser.add_argument("--force", action="store_true", help="replace an earlier result in DIR")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def add_design_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the flags of a test between subjects. Returns their group, for a command's own."""
    group = parser.add_argument_group("design")
    add = group.add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "COLUMN"}
    add(
        "--site", metavar="COLUMN", help="the table's column of sites; subjects are compared within"
    )
    add("--confounders", default=[], help="columns to adjust for", **several)
    add("--categorical", default=[], help="columns whose numbers are codes", **several)
    add("--drop-incomplete", action="store_true", help="leave out subjects who lack a value")
    add("--alpha", type=float, default=0.05, help="the error rate to hold (default: 0.05)")
    return group


def positive_integer(text: str) -> int:
    return _integer_from(text, 1)


def _seed(text: str) -> int:
    return _integer_from(text, 0)


def _jobs(text: str) -> int:
    return -1 if text == "-1" else _integer_from(text, 1)


def _integer_from(text: str, least: int) -> int:
    if not (text.isdecimal() and int(text) >= least):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
    return int(text)
