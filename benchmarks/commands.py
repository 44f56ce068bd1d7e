"""Whole commands on ADHD-200, from the .1D files to the report, compiled beforehand."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.process import ROOT, run
from shared.cli.main import exit_code
from shared.datasets import adhd200, locate
from shared.files import write_text

COMMAND = Path(sys.executable).with_name("jointconn")
SMALL_FIT = (
    "import numpy as np; from granger_joint import CommonGrangerNet; "
    "CommonGrangerNet().fit(list(np.random.default_rng(0).normal(size=(5, 100, 10))))"
)


def jobs(data: Path) -> Iterator[tuple[str, list[Any], list[Any]]]:
    """Each job's name, its command and settings, and its input."""
    by_group = [data, "--select", "snwmrda*rest_1*", "--group", "group"]
    by_group += ["--participants", data / "cohort_granger.csv"]
    for model in ("common", "differential", "fused"):
        for q in ("1", "0.5"):
            yield f"granger {model}, q = {q}", ["granger", "--model", model, "--q", q], by_group
    for detrend in ("var", "dcs", "henderson"):
        command = ["symmetric", "--detrend", detrend]
        yield f"symmetric, {detrend}", command, [adhd200.run_path("0010023")]
    cohort = [data, "--select", "snwmrda*", "--run-column", "run", "--group", "label"]
    cohort += ["--participants", data / "cohort_jlmdn.csv", "--site", "site"]
    yield "differential", ["differential"], cohort
    uncached = ["differential", "--features", "clime", "--cache", "none"]
    yield "differential, CLIME features", uncached, cohort


def measure(args: argparse.Namespace, work: Path) -> Iterator[dict[str, Any]]:
    starts = {"--help": [COMMAND, "--help"], "small fit": [sys.executable, "-c", SMALL_FIT]}
    for name, command in starts.items():
        usage = min((run(command) for _ in range(4)), key=lambda usage: usage.seconds)
        yield {"job": name, "seconds": usage.seconds, "megabytes": usage.megabytes}

    run([COMMAND, "simulate", "--out", work / "small"])
    small = [work / "small", "--participants", work / "small" / "participants.tsv"]
    for name, command, inputs in jobs(locate("adhd200")):
        if args.only and not any(part in name for part in args.only):
            continue
        out = ["--out", work / "out", "--force"]
        one_file = [work / "small" / "sub-01_timeseries.tsv"]
        warm_up = one_file if command[0] == "symmetric" else [*small, "--group", "group"]
        run([COMMAND, *command, *warm_up, *out])
        for cores in args.cores:
            usage = run([COMMAND, *command, *inputs, *out, "--jobs", cores])
            edges = pd.read_csv(work / "out" / "edges.tsv", sep="\t")["network"].value_counts()
            found = ", ".join(f"{network} {count}" for network, count in edges.items())
            timing = {"seconds": usage.seconds, "megabytes": usage.megabytes}
            yield {"job": name, "cores": cores, **timing, "edges": found or "none"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", help="jobs whose name contains one of these")
    parser.add_argument("--cores", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "benchmarks")
    args, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as work:
        for row in measure(args, Path(work)):
            print(row, flush=True)
            rows.append(row)
    write_text(args.out / "commands.csv", pd.DataFrame(rows).to_csv(index=False))


if __name__ == "__main__":
    sys.exit(exit_code(main))
