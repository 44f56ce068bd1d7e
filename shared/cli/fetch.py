"""`jointconn fetch`."""

import argparse
import sys

from shared.datasets import DATASETS, DataUnavailable, fetch

HELP = "download a public data set, or take it from a local copy"
EXAMPLE = "jointconn fetch adhd200 --accept-terms"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "datasets",
        nargs="+",
        choices=DATASETS,
        metavar="DATASET",
        help="; ".join(f"{name}: {dataset.title}" for name, dataset in DATASETS.items()),
    )
    parser.add_argument("--accept-terms", action="store_true", help="accept the terms shown")
    parser.add_argument(
        "--from", dest="source", metavar="FOLDER", help="copy from this folder, with no network"
    )
    parser.add_argument("--quiet", action="store_true", help="print only the folders")


def run(args: argparse.Namespace) -> None:
    """Print each data set's folder alone on standard output, for use in a shell."""
    for name in dict.fromkeys(args.datasets):
        print(fetch(name, args.accept_terms, args.source, verbose=not args.quiet))
    if {"adhd200", "nki"} & set(args.datasets) and "atlases" not in args.datasets:
        try:
            fetch("atlases", source=args.source, verbose=not args.quiet)
        except DataUnavailable as error:
            print(f"warning: figures will have no glass brain. {error}", file=sys.stderr)
