"""Whole commands on ADHD-200, from the .1D files to the report, on all cores."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from benchmarks.process import ROOT, run
from shared.cli.main import exit_code
from shared.datasets import adhd200, locate
from shared.files import write_text

COMMAND = Path(sys.executable).with_name("jointconn")
IMPORTS = [sys.executable, "-c", "import numpy, numba, pandas, sklearn.base"]
FIRST_RUN = "granger, common"  # the job that is also timed with nothing compiled
SMALL_FIT = (
    "import numpy as np; from granger_joint import CommonGrangerNet; "
    "CommonGrangerNet().fit(list(np.random.default_rng(0).normal(size=(5, 100, 10))))"
)


def jobs(data: Path) -> Iterator[tuple[str, list[Any]]]:
    """Each job's name and arguments."""
    by_group = [data, "--select", "snwmrda*rest_1*", "--group", "group"]
    by_group += ["--participants", data / "cohort_granger.csv"]
    for model in ("common", "differential", "fused", "same-scan"):
        yield f"granger, {model}", ["granger", *by_group, "--model", model]
    for detrend in ("var", "dcs"):
        yield (
            f"symmetric, {detrend}",
            ["symmetric", adhd200.run_path("0010023"), "--detrend", detrend],
        )
    cohort = [data, "--select", "snwmrda*", "--run-column", "run", "--site", "site"]
    cohort += ["--participants", data / "cohort_jlmdn.csv"]
    yield "differential", ["differential", *cohort, "--group", "label"]
    yield "associate", ["associate", *cohort, "--outcome", "age"]


def measure(args: argparse.Namespace, work: Path) -> Iterator[dict[str, Any]]:
    """The median of several runs, each divided by a run of the imports just before it."""
    commands = {"--help": [COMMAND, "--help"], "small fit": [sys.executable, "-c", SMALL_FIT]}
    for name, words in jobs(locate("adhd200")):
        commands[name] = [COMMAND, *words, "--out", work / "out", "--force"]
    for name, command in commands.items():
        if args.only and not any(part in name for part in args.only):
            continue
        run(command)  # compiles
        rounds = [(run(IMPORTS).seconds, run(command)) for _ in range(args.rounds)]
        row = {"job": name, "seconds": median(usage.seconds for _, usage in rounds)}
        row["over_imports"] = median(usage.seconds / imports for imports, usage in rounds)
        row["megabytes"] = max(usage.megabytes for _, usage in rounds)
        if name == FIRST_RUN:
            cold = run(command, {"NUMBA_CACHE_DIR": str(work / "empty")})
            row["compiling_seconds"] = cold.seconds - median(usage.seconds for _, usage in rounds)
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", help="jobs whose name contains one of these")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "benchmarks")
    args, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as work:
        for row in measure(args, Path(work)):
            print(row, flush=True)
            rows.append(row)
    write_text(args.out / "commands.csv", pd.DataFrame(rows).to_csv(index=False))


if __name__ == "__main__":
    sys.exit(exit_code(main))
