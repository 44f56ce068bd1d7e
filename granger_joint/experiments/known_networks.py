"""The directed models beside the field's tools, on fMRI whose true network is known."""

import warnings
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.stats import zscore

from granger_joint.baselines.peer_worker import LEAST_WEIGHT
from granger_joint.baselines.peers import PEERS, PeerMissing, run_peer
from granger_joint.estimators import CommonGrangerNet
from granger_joint.same_scan import SameScanNet
from shared.datasets import ground_truth
from shared.errors import DataWarning
from shared.metrics import recovery_scores
from shared.parallel import parallel_map
from shared.reproduce import Cell, mean_cell

SAME_SCAN, PASSED = "SameScanNet (ours)", "SameScanNet, directions that passed (ours)"
GRANGER, PARTIAL = "CommonGrangerNet (ours)", "partial correlation"
METHODS = (SAME_SCAN, GRANGER, PARTIAL, *PEERS)
BLOCK = 10  # subjects in one fit
PEER_BATCH = 15
# SameScanNet's constants were set on these and on NetSim. The other twelve were only scored.
DEVELOPMENT = ("1_amp", "5_amp", "5_cont", "7_amp", "7_cont", "8_amp_cont")

Series = Sequence[np.ndarray]
# For each (benchmark, network, method): the truth and the estimate, for each block of subjects.
Found = dict[tuple[str, str, str], list[tuple[np.ndarray, np.ndarray | None]]]


def benchmarks() -> dict[tuple[str, str], ground_truth.KnownNetwork]:
    """Every network, by benchmark and name."""
    known = {
        ("NetSim, development", f"simulation {number}"): ground_truth.netsim(number)
        for number in ground_truth.NETSIM_SIMULATIONS
    }
    for name in ground_truth.feedback_names():
        use = "development" if name.removeprefix("Network") in DEVELOPMENT else "held out"
        known[f"feedback, {use}", name] = ground_truth.feedback(name)
    return dict(sorted(known.items(), key=lambda item: item[0][0]))


def estimate_arrows(
    cohorts: Sequence[Series], python: str | None, n_jobs: int
) -> dict[str, list[np.ndarray | None]]:
    """Each method's arrows `[source, target]` for each cohort; None for a peer that is missing."""
    own = parallel_map(_own_arrows, cohorts, (), n_jobs, "fits", verbose=True, prefer="processes")
    found: dict[str, list[np.ndarray | None]]
    found = {method: [arrows[method] for arrows in own] for method in own[0]}
    # A peer takes seconds to start, so each process gets several cohorts.
    batches = [cohorts[start : start + PEER_BATCH] for start in range(0, len(cohorts), PEER_BATCH)]
    for peer in PEERS:
        parts = parallel_map(_peer_arrows, batches, (peer, python), n_jobs, peer, verbose=True)
        found[peer] = [arrows for part in parts for arrows in part]
    return found


def _own_arrows(series: Series) -> dict[str, np.ndarray]:
    same_scan = SameScanNet().fit(series)
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the scores tell
        granger = CommonGrangerNet(support=False).fit(series).common_
    precision = np.linalg.inv(np.corrcoef(np.vstack([zscore(one) for one in series]).T))
    scale = np.sqrt(np.diag(precision))
    partial = np.abs(precision / np.outer(scale, scale) - np.eye(len(scale)))
    return {
        SAME_SCAN: same_scan.adjacency_,
        PASSED: same_scan.directed_,
        GRANGER: granger,
        PARTIAL: partial > LEAST_WEIGHT,
    }


def _peer_arrows(
    cohorts: Sequence[Series], method: str, python: str | None
) -> Sequence[np.ndarray | None]:
    try:
        return run_peer(method, cohorts, python)[0]
    except PeerMissing:
        return [None] * len(cohorts)


def fit_benchmarks(blocks: int, python: str | None, n_jobs: int) -> Found:
    """Fit every method to the first `blocks` blocks of subjects of every network."""
    tasks = [
        (key, known.arrows, known.series[start : start + BLOCK])
        for key, known in benchmarks().items()
        for start in range(0, len(known.series), BLOCK)[:blocks]
    ]
    found: Found = defaultdict(list)
    for method, estimates in estimate_arrows([task[2] for task in tasks], python, n_jobs).items():
        for (key, truth, _), arrows in zip(tasks, estimates, strict=True):
            found[*key, method].append((truth, arrows))
    return found


def arrow_scores(truth: np.ndarray, arrows: np.ndarray | None) -> dict[str, float]:
    """F1 in percent, of the arrows and of the pairs that they link."""
    if arrows is None:
        return {"F1 of arrows": np.nan, "F1 of pairs": np.nan}
    return {
        "F1 of arrows": recovery_scores(truth, arrows)["F1"],
        "F1 of pairs": recovery_scores(truth | truth.T, arrows | arrows.T)["F1"],
    }


def benchmark_cells(found: Found) -> list[Cell]:
    """Each benchmark's mean over its networks. A replicate is a block of subjects."""
    cells = []
    for benchmark in dict.fromkeys(key[0] for key in found):
        for method in METHODS:
            scores = [
                [arrow_scores(*fit) for fit in fits] for fits in _networks(found, benchmark, method)
            ]
            for metric in scores[0][0]:
                values = np.mean([[block[metric] for block in row] for row in scores], axis=0)
                cells.append(mean_cell(benchmark, method, metric, values))
    return cells


def network_cells(found: Found) -> list[Cell]:
    """The F1 of arrows on each network, with a column for each method."""
    return [
        mean_cell(benchmark, name, method, [arrow_scores(*fit)["F1 of arrows"] for fit in fits])
        for (benchmark, name, method), fits in found.items()
        if method in METHODS
    ]


def direction_cells(found: Found) -> list[Cell]:
    """How many of the true arrows pass SameScanNet's test, and how many that pass are true."""
    cells = []
    for benchmark in dict.fromkeys(key[0] for key in found):
        scores = []
        for block in zip(*_networks(found, benchmark, PASSED), strict=True):
            truth, passed = (np.concatenate(part, axis=None) for part in zip(*block, strict=True))
            scores.append(recovery_scores(truth, passed))
        for metric, name in (("true arrows that pass %", "TPR"), ("passed that are true %", "PPV")):
            cells.append(mean_cell(benchmark, SAME_SCAN, metric, [one[name] for one in scores]))
    return cells


def _networks(
    found: Found, benchmark: str, method: str
) -> list[list[tuple[np.ndarray, np.ndarray | None]]]:
    return [fits for key, fits in found.items() if (key[0], key[2]) == (benchmark, method)]


def rhyming_cells(python: str | None, n_jobs: int) -> list[Cell]:
    """Each method's arrows into and out of the stimulus. Every arrow into it is false."""
    task = list(ground_truth.rhyming_task().values())
    stimulus = list(task[0].columns).index(ground_truth.STIMULUS)
    cells = []
    found = estimate_arrows([[scans.to_numpy() for scans in task]], python, n_jobs)
    for method, (arrows,) in found.items():
        marks = np.full((len(task[0].columns),) * 2, np.nan) if arrows is None else arrows
        counts = {
            "into the stimulus": marks[:, stimulus].sum(),
            "out of the stimulus": marks[stimulus].sum(),
            "all arrows": marks.sum(),
        }
        cells += [Cell("rhyming task", method, name, float(n)) for name, n in counts.items()]
    return cells
