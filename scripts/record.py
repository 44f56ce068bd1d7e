"""Keep a full-size run in data/regenerated, and rewrite the docs' tables and figures from it."""

import argparse
import sys
from pathlib import Path

from shared.cli.main import exit_code
from shared.reproduce import manual, records
from shared.reproduce.catalog import choose_scripts, default_results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("items", nargs="*", metavar="PAPER[/ITEM]", help="default: all")
    parser.add_argument("--results", type=Path, default=default_results(), metavar="DIR")
    parser.add_argument("--docs-only", action="store_true", help="keep the record as it is")
    args = parser.parse_args()
    if not args.docs_only:
        for script in choose_scripts(args.items):
            records.keep(script, args.results)
    for page in manual.rewrite_pages():
        print(f"Rewrote {page}")


if __name__ == "__main__":
    sys.exit(exit_code(main))
