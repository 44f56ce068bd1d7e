"""Run lingam or tigramite on saved cohorts. This file runs alone, in the peers' own interpreter.

python peer_worker.py METHOD COHORTS.npz RESULTS.npz

COHORTS holds arrays (subjects, scans, regions). RESULTS gets each one's arrows [source, target]
under the same name, and the CPU seconds of each fit.
"""

import sys
import time
from collections.abc import Callable
from importlib import import_module

import numpy as np

LEAST_WEIGHT = 0.15  # SameScanNet's highest floor; lingam's own pruning keeps many more arrows
Method = Callable[[np.ndarray], np.ndarray]


def direct_lingam() -> Method:
    """DirectLiNGAM on the stacked scans."""
    lingam = import_module("lingam")

    def arrows(cohort: np.ndarray) -> np.ndarray:
        fit = lingam.DirectLiNGAM().fit(np.concatenate(list(cohort)))
        return np.abs(fit.adjacency_matrix_.T) > LEAST_WEIGHT

    return arrows


def pcmci_plus() -> Method:
    """PCMCI+ with partial correlations, at lags 0 and 1. A link with no direction is two arrows."""
    frames = import_module("tigramite.data_processing")
    search = import_module("tigramite.pcmci")
    tests = import_module("tigramite.independence_tests.parcorr")

    def arrows(cohort: np.ndarray) -> np.ndarray:
        frame = frames.DataFrame(cohort, analysis_mode="multiple")
        graph = search.PCMCI(frame, tests.ParCorr()).run_pcmciplus(tau_max=1)["graph"]
        linked = np.isin(graph, ["-->", "o-o", "x-x"]).any(axis=2)
        return linked & ~np.eye(len(graph), dtype=bool)

    return arrows


METHODS = {"lingam": direct_lingam, "PCMCI+": pcmci_plus}

if __name__ == "__main__":
    method, results, seconds = METHODS[sys.argv[1]](), [], []
    with np.load(sys.argv[2]) as cohorts:
        for cohort in cohorts.values():
            start = time.process_time()
            results.append(method(cohort))
            seconds.append(time.process_time() - start)
    np.savez(sys.argv[3], *results, seconds=seconds)
