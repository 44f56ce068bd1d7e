"""Whole selections on the real cohorts: their cost in matrix products, and two cores' gain."""

import argparse
import sys
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.process import ROOT
from diff_networks import JointDifferentialNetworks
from granger_joint import CommonGrangerNet, DifferentialGrangerNet
from shared.cli.main import exit_code
from shared.datasets import adhd200
from shared.files import write_text
from shared.parallel import one_blas_thread
from shared.parallel.threads import fit_threads, thread_map
from symmetric_glasso import SymmetricCohort


def fits() -> dict[str, Callable[[int], object]]:
    """Each takes the number of cores."""
    children, table = adhd200.granger_cohort()
    cohort, labels = adhd200.jlmdn_cohort()
    paper = partial(DifferentialGrangerNet, q=1, standardize=False, selection="ebic")
    return {
        "matrix products alone: the most that this machine gives": _products,
        "convex D2K, the paper's grid": lambda n: paper(n_jobs=n).fit(
            children, groups=table["group"]
        ),
        "DGN on two groups of 18": lambda n: DifferentialGrangerNet(n_jobs=n).fit(
            children, groups=table["group"]
        ),
        "CGN on 18 children": lambda n: CommonGrangerNet(n_jobs=n).fit(children.take(range(18))),
        "symmetric model on 36 children": lambda n: SymmetricCohort(n_jobs=n).fit(children),
        "differential model on 370 children": lambda n: JointDifferentialNetworks(n_jobs=n).fit(
            cohort, labels["label"], labels["site"]
        ),
    }


def _products(cores: int) -> None:
    def multiply(matrices: np.ndarray) -> None:
        for _ in range(1000):
            np.matmul(*matrices)

    with fit_threads(cores):
        thread_map(multiply, np.random.default_rng(0).random((4, 3, 200, 200)))


def product_seconds() -> float:
    a, b, out = np.random.default_rng(0).random((3, 116, 116))
    with one_blas_thread():
        return min(timeit.repeat(lambda: np.matmul(a, b, out=out), number=200, repeat=10)) / 200


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "benchmarks")
    parser.add_argument("--rounds", type=int, default=5, help="default: 5")
    args, rows, product = parser.parse_args(), [], product_seconds()
    for name, fit in fits().items():
        fit(2)
        # A shared machine's speed drifts, so the two take turns and each round gives a ratio.
        rounds = np.array(
            [[timeit.timeit(partial(fit, n), number=1) for n in (1, 2)] for _ in range(args.rounds)]
        )
        (one, two), gains = np.median(rounds, axis=0).tolist(), rounds[:, 0] / rounds[:, 1]
        row = {"job": name, "one_core": one, "two_cores": two, "gain": float(np.median(gains))}
        row |= {"least_gain": float(gains.min()), "most_gain": float(gains.max())}
        rows.append(row | {"products": round(one / product)})
        print(rows[-1], flush=True)
    write_text(args.out / "selection.csv", pd.DataFrame(rows).to_csv(index=False))


if __name__ == "__main__":
    sys.exit(exit_code(main))
