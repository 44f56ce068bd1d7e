"""Run the papers' scripts, and write one page with ours beside the published numbers."""

import argparse
import sys

from shared.cli import reproduce
from shared.cli.main import exit_code
from shared.reproduce.catalog import default_results

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    reproduce.add_arguments(parser)
    parser.set_defaults(out=default_results())
    args = parser.parse_args()
    sys.exit(exit_code(lambda: reproduce.run(args)))
