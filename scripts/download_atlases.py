"""Download the coordinates of the AAL and Desikan-Killiany regions.

python scripts/download_atlases.py [--accept-terms] [--from FOLDER]
"""

import sys

from shared.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["fetch", "atlases", *sys.argv[1:]]))
