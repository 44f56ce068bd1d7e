"""The test of association beside nilearn and bctpy, and its peak memory at ten times the size.

All get the same correlations of the 369 children, one thread and 999 permutations. bctpy takes no
confounders, and its time is scaled up from a few permutations.
"""

import argparse
import contextlib
import io
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.process import ROOT, run
from diff_networks import NetworkAssociation
from diff_networks.experiments.association_peers import children, correlations
from diff_networks.features.matrices import edge_matrices
from shared.files import write_text
from shared.inference import make_design
from shared.parallel import one_blas_thread

N_PERMUTATIONS, BCTPY_PERMUTATIONS = 999, 10
SIZES = ((370, 116), (3700, 116), (370, 1000))  # subjects and regions


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


@one_blas_thread()
def beside_peers() -> pd.DataFrame:
    from bct import nbs_bct
    from nilearn.mass_univariate import permuted_ols

    cohort, table = children()
    values = correlations([subject.stacked() for subject in cohort])
    matrices, male = edge_matrices(values), (table["sex"] == "M").to_numpy()
    given = (male, table["site"], table[["age", "ADHD"]])
    design = make_design(cohort.ids, *given)

    def ours(data: object, **settings: object) -> float:
        model = NetworkAssociation(n_permutations=N_PERMUTATIONS).set_params(**settings)
        return seconds(lambda: model.fit(data, *given), repeats=4)

    def nbs(count: int) -> float:
        with contextlib.redirect_stdout(io.StringIO()):
            return seconds(lambda: nbs_bct(matrices[male].T, matrices[~male].T, 3.1, count, seed=0))

    options = {"model_intercept": False, "n_perm": N_PERMUTATIONS, "random_state": 0, "verbose": 0}
    nilearn = seconds(lambda: permuted_ols(design.tested, values, design.nuisance, **options))
    setup = nbs(1)
    bctpy = setup + (nbs(1 + BCTPY_PERMUTATIONS) - setup) * N_PERMUTATIONS / BCTPY_PERMUTATIONS
    same = {"measures": "precomputed"}
    rows = [
        ("edges only", ours(matrices, subnetworks=False, **same), "permuted_ols", nilearn),
        ("with subnetworks", ours(matrices, **same), "bctpy's NBS", bctpy),
        ("the default: two measures, from the series", ours(cohort), "bctpy's NBS", bctpy),
    ]
    found = pd.DataFrame(rows, columns=["job", "seconds", "peer", "peer_seconds"])
    return found.assign(ratio=found["peer_seconds"] / found["seconds"])


def time_one(n_subjects: int, n_regions: int) -> float:
    """The wall time of a default fit on all cores, to runs of 172 scans."""
    rng, index = np.random.default_rng(0), np.arange(n_subjects)
    series = [rng.standard_normal((172, n_regions)) for _ in index]
    for case in series[1::2]:
        case[:, :20:2] += 0.05 * case[:, 1:20:2]
    NetworkAssociation().fit([scans[:, :8] for scans in series[:20]], index[:20] % 2)
    start = time.perf_counter()
    NetworkAssociation(n_jobs=-1).fit(series, index % 2, index // 2 % 2, rng.random(n_subjects))
    return time.perf_counter() - start


def growth() -> pd.DataFrame:
    rows = []
    for size in SIZES:
        usage = run([sys.executable, "-m", "benchmarks.association", "--size", *size])
        rows.append((*size, float(usage.output), usage.megabytes))
    return pd.DataFrame(rows, columns=["subjects", "regions", "seconds", "megabytes"])


def main() -> None:
    jobs = {"peers": beside_peers, "scale": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=jobs, default=list(jobs))
    parser.add_argument("--size", type=int, nargs=2, help="time one fit of this size, here")
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "benchmarks")
    args = parser.parse_args()
    if args.size:
        print(time_one(*args.size))
        return
    for name in args.only:
        table = jobs[name]()
        print(table.to_string(index=False), flush=True)
        write_text(args.out / f"association_{name}.csv", table.to_csv(index=False))


if __name__ == "__main__":
    main()
