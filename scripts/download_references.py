"""Download the reference files of the papers' authors.

python scripts/download_references.py [--accept-terms] [--from FOLDER]
"""

import sys

from shared.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["fetch", "granger-networks", "symmetric-example", *sys.argv[1:]]))
