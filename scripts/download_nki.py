"""Download the NKI1 series.

python scripts/download_nki.py [--accept-terms] [--from FOLDER]
"""

import sys

from shared.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["fetch", "nki", *sys.argv[1:]]))
