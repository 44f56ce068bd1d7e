"""`jointconn reproduce`: run the papers' scripts, and show ours beside the published numbers."""

import argparse
from pathlib import Path

from shared.cli.options import add_run_arguments, positive_integer
from shared.errors import InputError
from shared.reproduce.catalog import choose_scripts, paper_folders

HELP = "regenerate the papers' tables and figures, and write one page that scores them"
EXAMPLE = "jointconn reproduce granger/table2b symmetric --out results"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "items",
        nargs="*",
        metavar="PAPER[/ITEM]",
        help=f"what to run (default: all). The papers are {', '.join(paper_folders())}",
    )
    add("--paper", action="append", default=[], help=argparse.SUPPRESS)
    add("--full", action="store_true", help="the papers' own sizes; an interrupted run resumes")
    add("--replicates", type=positive_integer, metavar="N", help="this many in every simulation")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="default: results")
    add("--accept-terms", action="store_true", help="accept the data's terms, and download them")
    add("--from", dest="source", metavar="FOLDER", help="a local copy of the data")
    add_run_arguments(parser)


def run(args: argparse.Namespace) -> None:
    scripts = choose_scripts([*args.items, *args.paper])
    if args.out.exists() and not args.out.is_dir():
        raise InputError(f"--out {args.out} is a file. Name a folder.")

    from shared.reproduce import batch, index

    batch.get_data(scripts, args)
    failures = batch.run_scripts(scripts, args)
    # What earlier runs left in this folder stays on the page.
    shown = [
        script
        for script in choose_scripts([])
        if script in scripts or (args.out / script.parent.name / f"{script.stem}.json").is_file()
    ]
    print(f"Wrote {index.write_index(args.out, shown, failures)}\n")
    print(index.scoreboard_text(index.read_items(args.out, scripts, failures)))
    if failures:
        raise SystemExit(f"{len(failures)} of {len(scripts)} scripts failed.")
