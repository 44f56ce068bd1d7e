"""Time and peak memory as a problem grows to ten times the usual size, with default settings.

Each fit runs in a process of its own, after a small one that loads the compiled code.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.process import ROOT, run
from shared.files import write_text

Fit = Callable[[], object]


def _mirrored_series(n_regions: int) -> np.ndarray:
    """Two equal chains joined at the homologues, with twice as many scans as regions."""
    half = n_regions // 2
    chain = np.eye(half) - 0.3 * (np.eye(half, k=1) + np.eye(half, k=-1))
    precision = np.kron(np.eye(2), chain) - 0.25 * np.kron(1 - np.eye(2), np.eye(half))
    noise = np.random.default_rng(0).standard_normal((2 * n_regions, n_regions))
    return noise @ np.linalg.inv(np.linalg.cholesky(precision))


def symmetric(n_regions: int) -> Fit:
    from symmetric_glasso import SymmetricGraphicalLasso

    series = _mirrored_series(n_regions)
    return lambda: SymmetricGraphicalLasso(n_jobs=-1).fit(series)


def clime(n_regions: int) -> Fit:
    from shared.kernels import clime as solve

    covariance = np.corrcoef(_mirrored_series(n_regions), rowvar=False)
    return lambda: solve(covariance, 0.1, n_jobs=-1)


def _var_series(n_regions: int, n_subjects: int) -> list[np.ndarray]:
    """172 scans of one VAR(1) in which each region has two sources."""
    from granger_joint.simulate import simulate_series

    identity = np.eye(n_regions)
    coef = 0.3 * identity + 0.25 * (np.roll(identity, 1, axis=0) - np.roll(identity, 5, axis=0))
    models = np.broadcast_to(coef, (n_subjects, 1, n_regions, n_regions))
    return simulate_series(models, 172, 0.0, np.random.default_rng(0))


def granger_regions(n_regions: int) -> Fit:
    from granger_joint import DifferentialGrangerNet

    series, groups = _var_series(n_regions, 36), [0, 1] * 18
    return lambda: DifferentialGrangerNet(n_jobs=-1).fit(series, groups=groups)


def granger_subjects(n_subjects: int) -> Fit:
    from granger_joint import CommonGrangerNet

    series = _var_series(116, n_subjects)
    return lambda: CommonGrangerNet(n_jobs=-1).fit(series)


def differential(n_subjects: int) -> Fit:
    from diff_networks import JointDifferentialNetworks

    rng, index = np.random.default_rng(0), np.arange(n_subjects)
    series = [rng.standard_normal((172, 116)) for _ in index]
    for case in series[1::2]:
        case[:, :20:2] += 0.05 * case[:, 1:20:2]
    return lambda: JointDifferentialNetworks(n_jobs=-1).fit(series, index % 2, index // 2 % 2)


@dataclass(frozen=True)
class Growth:
    title: str
    prepare: Callable[[int], Fit]
    sizes: tuple[int, ...]  # the first only loads the code


GROWTH = {
    "symmetric": Growth("symmetric model, regions", symmetric, (20, 100, 316, 1000)),
    "clime": Growth("CLIME at 0.1, regions", clime, (20, 100, 316, 1000)),
    "granger-regions": Growth("DGN on two groups, regions", granger_regions, (10, 100, 200, 400)),
    "granger-subjects": Growth("CGN, subjects", granger_subjects, (2, 36, 114, 360)),
    "differential": Growth("differential model, subjects", differential, (24, 370, 1170, 3700)),
}


def time_one(name: str, size: int) -> float:
    growth = GROWTH[name]
    growth.prepare(growth.sizes[0])()
    fit, start = growth.prepare(size), time.perf_counter()
    fit()
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROWTH, default=list(GROWTH))
    parser.add_argument("--size", type=int, help="time one fit of this size in this process")
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "benchmarks")
    args, rows = parser.parse_args(), []
    if args.size:
        print(time_one(args.only[0], args.size))
        return
    for name in args.only:
        previous = None
        for size in GROWTH[name].sizes[1:]:
            usage = run([sys.executable, "-m", "benchmarks.scale", "--only", name, "--size", size])
            seconds = float(usage.output)
            # The exponent of growth since the previous size.
            power = (
                np.log(seconds / previous[1]) / np.log(size / previous[0]) if previous else np.nan
            )
            row = {"job": GROWTH[name].title, "size": size, "seconds": seconds}
            rows.append(row | {"megabytes": usage.megabytes, "power": float(power)})
            print(rows[-1], flush=True)
            previous = size, seconds
    write_text(args.out / "scale.csv", pd.DataFrame(rows).to_csv(index=False))


if __name__ == "__main__":
    main()
