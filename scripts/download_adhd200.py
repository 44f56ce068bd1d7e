"""Download the ADHD-200 series of NYU and Peking.

python scripts/download_adhd200.py [--accept-terms] [--from FOLDER]
"""

import sys

from shared.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["fetch", "adhd200", *sys.argv[1:]]))
