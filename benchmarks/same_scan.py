"""SameScanNet beside lingam and PCMCI+ at 50 regions and 10 subjects, and at ten times the size.

python -m benchmarks.same_scan --peers PYTHON

Times are CPU seconds on one thread, without imports or compiling. The 50 regions are five sets of
NetSim's 10-region simulation, from different subjects, side by side.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.process import ROOT, run
from granger_joint import SameScanNet
from granger_joint.baselines.peers import PEERS, PeerMissing, add_peers_argument, run_peer
from granger_joint.experiments.known_networks import arrow_scores
from granger_joint.same_scan.simulate import random_arrows, simulate_scans
from shared.cli.main import exit_code
from shared.datasets import ground_truth
from shared.files import write_text

LARGE = ((1000, 36), (116, 3700))  # regions and subjects, of 172 scans each
REPEATS = 5


def time_ours(series: list[np.ndarray], repeats: int) -> tuple[np.ndarray, float]:
    SameScanNet().fit([one[:, :5] for one in series[:10]])  # loads the compiled code
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        fit = SameScanNet().fit(series)
        seconds.append(time.process_time() - start)
    return fit.adjacency_, min(seconds)


def against_peers(python: str | None) -> pd.DataFrame:
    known = ground_truth.netsim(2)
    series = [np.hstack(known.series[subject::10]) for subject in range(10)]
    truth = np.kron(np.eye(5), known.arrows) != 0
    results = {"jointconn": time_ours(series, REPEATS)}
    for peer in PEERS:
        try:
            # The small cohort takes the peer's own start-up costs.
            arrows, seconds = run_peer(peer, [known.series[:2], series], python)
            results[peer] = arrows[1], seconds[1]
        except PeerMissing as error:
            print(error)
    ours = results["jointconn"][1]
    return pd.DataFrame(
        {"method": name, "seconds": seconds, "ratio": seconds / ours, **arrow_scores(truth, arrows)}
        for name, (arrows, seconds) in results.items()
    )


def one_large_fit(n_regions: int, n_subjects: int) -> None:
    rng = np.random.default_rng(0)
    coef = random_arrows(n_regions, (0.3, 0.6), rng)
    arrows, seconds = time_ours(simulate_scans(coef, n_subjects, 172, rng), 1)
    print(seconds, arrow_scores(coef.T != 0, arrows)["F1 of arrows"])


def at_scale() -> pd.DataFrame:
    rows = []
    for size in LARGE:
        usage = run([sys.executable, "-m", "benchmarks.same_scan", "--size", *size])
        rows.append((*size, *map(float, usage.output.split()), usage.megabytes))
    return pd.DataFrame(rows, columns=["regions", "subjects", "seconds", "F1", "megabytes"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_peers_argument(parser)
    parser.add_argument("--only", choices=("peers", "scale"))
    parser.add_argument("--size", nargs=2, type=int, help="time one fit of REGIONS SUBJECTS")
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "benchmarks")
    args = parser.parse_args()
    if args.size:
        one_large_fit(*args.size)
        return
    for name, measure in (("peers", lambda: against_peers(args.peers)), ("scale", at_scale)):
        if args.only in (None, name):
            table = measure()
            print(table.round(3).to_string(index=False), flush=True)
            write_text(args.out / f"same_scan_{name}.csv", table.to_csv(index=False))


if __name__ == "__main__":
    sys.exit(exit_code(main))
