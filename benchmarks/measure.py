"""Time one solver on one problem, in a process of its own and in that solver's environment.

python -m benchmarks.measure benchmarks.peers:adelie_common PROBLEM.npz THREADS FIRST_TOLERANCE

The solver's tolerance is tightened until the judge accepts its solution. It is then timed at that
tolerance, compiled and warm, and the best of several runs is printed as JSON.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from benchmarks.judges import ACCURACY, Problem, excess

TOLERANCES = 10.0 ** np.arange(-0.5, -16.1, -0.5)
MOST_SECONDS_SEARCHING = 60.0
SECONDS_REPEATING = 2.0


@dataclass
class Answer:
    """A solution. A slow solver may cover some `targets` only; its time is then scaled up."""

    solution: np.ndarray
    targets: np.ndarray | None = None
    seconds: float | None = None  # for a solver that runs in another program and times itself


Solve = Callable[[float], Answer]


def measure(solve: Solve, problem: Problem, first: float) -> dict[str, float | bool]:
    def attempt(tolerance: float) -> tuple[float, Answer]:
        start = time.perf_counter()
        answer = solve(tolerance)
        return answer.seconds or time.perf_counter() - start, answer

    attempt(TOLERANCES[0])
    deadline = time.perf_counter() + MOST_SECONDS_SEARCHING
    for tolerance in TOLERANCES[first >= TOLERANCES]:
        seconds, answer = attempt(tolerance)
        error = excess(problem, answer.solution, answer.targets)
        solved = error <= ACCURACY[str(problem["kind"])]
        if solved or time.perf_counter() > deadline:
            break
    deadline = time.perf_counter() + SECONDS_REPEATING
    while solved and seconds < 3 and time.perf_counter() < deadline:
        seconds = min(seconds, attempt(tolerance)[0])
    share = 1.0 if answer.targets is None else len(answer.targets) / problem["bound"].shape[1]
    return {
        "seconds": seconds / share,
        "solved": bool(solved),
        "excess": error,
        "tolerance": float(tolerance),
        "share_run": share,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # loose tolerances are tried on purpose
    module, _, name = sys.argv[1].partition(":")
    with np.load(sys.argv[2]) as arrays:
        loaded = {key: array if array.ndim else array.item() for key, array in arrays.items()}
    prepare = getattr(import_module(module), name)
    print("\n" + json.dumps(measure(prepare(loaded, int(sys.argv[3])), loaded, float(sys.argv[4]))))
