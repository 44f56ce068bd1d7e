"""Our solvers and their peers in one run: the same problem, to the same accuracy."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import problems
from benchmarks.plot import plot_ratios
from shared.cli.main import exit_code
from shared.files import atomic_path, write_text
from shared.parallel import execution
from shared.report.figures import render

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Job:
    """A peer with several interfaces is timed on each, and its best counts."""

    title: str
    build: Callable[[], problems.Problem]
    ours: str
    peers: dict[str, tuple[str, ...]]


_COMMON = {"adelie": ("adelie_common", "adelie_common_sparse"), "skglm": ("skglm_common",)}
_GLASSO = {
    "scikit-learn": ("sklearn_glasso",),
    "GGLasso": ("gglasso_glasso",),
    "R glasso": ("r_glasso",),
}
_HIGHS = {"HiGHS": ("highs_clime", "highs_clime_warm")}
_SKGLM = {"skglm": ("skglm_logistic",)}
JOBS = {
    "cgn-small": Job(
        "CGN path, 20 x 5, simulated", partial(problems.common, False), "common", _COMMON
    ),
    "cgn-real": Job("CGN path, 116 x 18, real", partial(problems.common, True), "common", _COMMON),
    "glasso": Job("graphical lasso", problems.glasso, "glasso", _GLASSO),
    "glasso-filtered": Job(
        "graphical lasso, band-passed", partial(problems.glasso, True), "glasso", _GLASSO
    ),
    "symmetric": Job(
        "symmetric graphical lasso", partial(problems.glasso, fusion=0.05), "glasso", {}
    ),
    "clime": Job("CLIME, one penalty", partial(problems.clime, False), "clime", _HIGHS),
    "clime-dens": Job("CLIME, Dens rule", partial(problems.clime, True), "clime_dens", _HIGHS),
    "group": Job(
        "group logistic path",
        partial(problems.logistic, 0.0),
        "logistic",
        {"adelie": ("adelie_logistic",), **_SKGLM},
    ),
    "sparse-group": Job(
        "sparse group logistic path", partial(problems.logistic, 0.5), "logistic", _SKGLM
    ),
}


def timed(python: str, solver: str, problem: Path, threads: int, first: float) -> dict[str, Any]:
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
    environment = os.environ | dict.fromkeys(names, str(threads))
    command = [python, "-m", "benchmarks.measure", solver, str(problem), str(threads), str(first)]
    output = subprocess.check_output(command, cwd=ROOT, env=environment, text=True)
    return json.loads(output.splitlines()[-1])


def run_job(name: str, args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    job, problem = JOBS[name], args.out.resolve() / "problems" / f"{name}.npz"
    with atomic_path(problem) as unfinished, unfinished.open("wb") as file:
        np.savez(file, **job.build())
    solvers: dict[str, tuple[str, list[str]]] = {
        "jointconn": (sys.executable, [f"ours:{job.ours}"])
    }
    for peer, interfaces in job.peers.items() if args.peers else ():
        if peer.startswith("R ") and not _has_r_glasso():
            print("R's glasso is left out. On Debian: apt-get install r-cran-glasso")
        else:
            solvers[peer] = args.peers, [f"peers:{interface}" for interface in interfaces]
    # With more threads, each solver starts from the interface and tolerance that suited it before.
    # A peer that ran out of time is not tried again, and one that they slow keeps its earlier time.
    first = dict.fromkeys(solvers, 1.0)
    results: dict[str, dict[str, Any]] = {}
    for threads in args.threads:
        earlier, results = results, {}
        for solver, (python, ways) in solvers.items():
            runs = {
                way: timed(python, f"benchmarks.{way}", problem, threads, first[solver])
                for way in ways
            }
            ways[:] = [min(runs, key=lambda way: _merit(runs[way]))]
            tried = [runs[ways[0]]]
            if solver != "jointconn" and solver in earlier:
                tried.append(earlier[solver])
            results[solver] = min(tried, key=_merit)
            first[solver] = results[solver]["tolerance"]
        ours = results["jointconn"]
        solvers = {k: v for k, v in solvers.items() if results[k]["solved"] or k == "jointconn"}
        for solver, result in results.items():
            ratio = result["seconds"] / ours["seconds"] if ours["solved"] else np.nan
            state = "" if result["solved"] else f" (unsolved: excess {result['excess']:.1e})"
            timing = f"{result['seconds']:.4g} s, {ratio:.1f} x ours{state}"
            print(f"{job.title}, {threads} thread(s), {solver}: {timing}", flush=True)
            yield {"job": job.title, "threads": threads, "solver": solver, "ratio": ratio, **result}


def _merit(result: dict[str, Any]) -> tuple[bool, float]:
    return not result["solved"], result["seconds"]


def _has_r_glasso() -> bool:
    check = ["Rscript", "-e", "library(glasso)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", metavar="PYTHON", help="the interpreter that has the peers")
    parser.add_argument("--only", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--threads", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--out", type=Path, default=ROOT / "results" / "benchmarks")
    args = parser.parse_args()
    with execution(checkpoints=args.out / ".checkpoints"):
        table = pd.DataFrame([row for name in args.only for row in run_job(name, args)])
    write_text(args.out / "solvers.csv", table.to_csv(index=False))
    if args.peers:
        (args.out / "solvers.png").write_bytes(render(plot_ratios(table))["png"])
    print(f"Wrote {args.out / 'solvers.csv'}")


if __name__ == "__main__":
    sys.exit(exit_code(main))
