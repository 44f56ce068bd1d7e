"""Download the two benchmarks of fMRI with known networks.

python scripts/download_benchmarks.py [--from FOLDER]
"""

import sys

from shared.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["fetch", "netsim", "feedback", *sys.argv[1:]]))
