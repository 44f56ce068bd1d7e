"""The time of `make reproduce FULL=1`, script by script. It takes about an hour on two cores.

The slowest scripts run a share of their replicates. A second run of each, which finds them all
finished, gives the time that does not grow with their number; the rest is scaled up.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.process import ROOT, run
from shared.cli.main import exit_code
from shared.cli.options import positive_integer
from shared.errors import InputError
from shared.files import write_text
from shared.reproduce.catalog import paper_folders, scripts_of

FULL_REPLICATES = 100
# With the figures that reuse their replicates.
SLOWEST = {
    "granger": ("table2c", "table2e", "figure3", "figure5", "figure8"),
    "differential": ("table1", "table2", "figure2", "figure3"),
}


def measure(paper: str, replicates: int, out: Path) -> Iterator[dict[str, Any]]:
    for script in scripts_of(paper):
        scaled = script.stem in SLOWEST.get(paper, ()) and replicates != FULL_REPLICATES
        command = [sys.executable, script, "--out", out / paper]
        command += ["--replicates", replicates] if scaled else []
        seconds = full = run(command).seconds
        if scaled:
            fixed = min(run(command).seconds, seconds)
            full = fixed + (seconds - fixed) * FULL_REPLICATES / replicates
        yield {
            "paper": paper,
            "script": script.stem,
            "seconds": seconds,
            "scaled": scaled,
            "full": full,
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--replicates", type=positive_integer, default=25, help="of the slowest; default: 25"
    )
    parser.add_argument("--paper", nargs="+", choices=paper_folders(), default=paper_folders())
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "benchmarks")
    args, rows = parser.parse_args(), []
    out = args.out.resolve() / "reproduction"
    for paper in args.paper:
        if (out / paper).exists():
            raise InputError(
                f"{out / paper} holds finished work, which would spoil the times. Move it."
            )
    for paper in args.paper:
        for row in measure(paper, args.replicates, out):
            print(row, flush=True)
            rows.append(row)
    write_text(args.out / "reproduction.csv", pd.DataFrame(rows).to_csv(index=False))
    print(f"In full: {sum(row['full'] for row in rows) / 60:.0f} minutes")


if __name__ == "__main__":
    sys.exit(exit_code(main))
