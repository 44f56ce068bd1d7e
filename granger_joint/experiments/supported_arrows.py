"""How often the support test passes a false arrow, and what it keeps of true and real ones."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from granger_joint.estimators import CommonGrangerNet, DifferentialGrangerNet
from granger_joint.experiments.null_cohorts import NULL_KINDS, null_cohort
from granger_joint.inference.support import Support, assess_support
from granger_joint.simulate import simulate, simulate_series
from shared.errors import DataWarning
from shared.metrics import recovery_scores
from shared.parallel import parallel_map, spawn_seeds
from shared.reproduce import Cell, mean_cell

N_SUBJECTS = 18  # as in each of the Granger paper's groups

# Subjects, scans, and whether all subjects have the same coefficients.
TRUE_MODELS = {
    "18 subjects, the same coefficients": (18, 172, True),
    "5 subjects, the same coefficients": (5, 100, True),
    "5 subjects, coefficients of their own": (5, 100, False),
    "1 subject, 400 scans": (1, 400, True),
}


def _cells(
    setting: str,
    method: str,
    task: Callable[..., dict[str, float]],
    common: tuple[Any, ...],
    seeds: list[int],
    n_jobs: int | None,
) -> list[Cell]:
    """A cell for each score that `task(seed, *common)` returns."""
    rows = parallel_map(
        task, seeds, common, n_jobs, setting, verbose=True, prefer="processes", resumable=True
    )
    return [
        mean_cell(setting, method, metric, [row[metric] for row in rows], ours=True)
        for metric in rows[0]
    ]


def _fit(model: Any, series: list[np.ndarray], groups: Any = None) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # these series are known to fit badly
        return model(n_jobs=1).fit(series, groups)


def _test_everything(series: list[np.ndarray]) -> Support:
    """The test as for a common model that had every arrow, which bounds that of any fit."""
    n = series[0].shape[1]
    adjacency = np.broadcast_to(~np.eye(n, dtype=bool), (len(series), n, n))
    return assess_support([[scans] for scans in series], np.arange(len(series)), adjacency, 1)


def null_cells(
    correlation: np.ndarray | None, replicates: int, fits: int, seed: int, n_jobs: int | None
) -> list[Cell]:
    """Every kind of null cohort or, given a real `correlation`, "uneven noise" on that."""
    kinds = {kind: kind for kind in NULL_KINDS}
    if correlation is not None:
        kinds = {"uneven noise, real correlations": "uneven noise"}
    seeds, cells = spawn_seeds(seed, replicates), []
    for name, kind in kinds.items():
        common = (kind, correlation)
        cells += _cells(name, "support test", _null_rate, common, seeds, n_jobs)
        cells += _cells(name, "pooled DGN", _null_fit, common, seeds[:fits], n_jobs)
    return cells


def _null_rate(seed: int, kind: str, correlation: np.ndarray | None) -> dict[str, float]:
    series = null_cohort(kind, N_SUBJECTS, correlation=correlation, random_state=seed)
    return {
        f"% of cohorts, {size} subjects": 100.0 * _test_everything(series[:size]).supported.any()
        for size in (N_SUBJECTS, 4)
    }


def _null_fit(seed: int, kind: str, correlation: np.ndarray | None) -> dict[str, float]:
    series = null_cohort(kind, N_SUBJECTS, correlation=correlation, random_state=seed)
    fit = _fit(DifferentialGrangerNet, series, np.arange(N_SUBJECTS) % 2)
    supported, fitted = fit.support_.counts()
    return {"arrows": fitted, "supported": supported}


def true_var_cells(replicates: int, seed: int, n_jobs: int | None) -> list[Cell]:
    """The F1 of the common model's arrows, and of those supported, on the paper's simulator."""
    seeds, cells = spawn_seeds(seed, replicates), []
    for name, sizes in TRUE_MODELS.items():
        cells += _cells(name, "CGN", _true_var, sizes, seeds, n_jobs)
    return cells


def _true_var(seed: int, n_subjects: int, n_scans: int, alike: bool) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    truth = simulate("common", n_models=1 if alike else n_subjects, random_state=rng)
    coef = np.broadcast_to(truth.coef, (n_subjects, *truth.coef.shape[1:]))
    fit = _fit(CommonGrangerNet, simulate_series(coef, n_scans, 0.0, rng))
    found = {"F1, fitted": fit.common_, "F1, supported": fit.support_.supported[0]}
    return {name: recovery_scores(truth.adjacency[0], own)["F1"] for name, own in found.items()}


def replication_cells(
    site: str, scans: list[np.ndarray], size: int, replicates: int, seed: int, n_jobs: int | None
) -> list[Cell]:
    """Fit two disjoint groups of real children apart, and compare their arrows."""
    seeds = spawn_seeds(seed, replicates)
    return _cells(f"{site}, {size} + {size}", "pooled", _two_groups, (scans, size), seeds, n_jobs)


def _two_groups(seed: int, scans: list[np.ndarray], size: int) -> dict[str, float]:
    chosen = np.random.default_rng(seed).choice(len(scans), (2, size), replace=False)
    groups = [[scans[k] for k in members] for members in chosen]
    fits = [_fit(CommonGrangerNet, series, np.zeros(size)) for series in groups]
    fitted = np.array([fit.common_ for fit in fits])
    supported = np.array([fit.support_.supported[0] for fit in fits])
    signs = np.array([np.sign(fit.coef_[0, 0].T) for fit in fits])
    again = fitted[::-1] & (signs[0] == signs[1])
    n_arrows, n = fitted.sum() / 2, fitted.shape[1]

    # What a fit to both groups reports of its halves, were its network as large as theirs.
    both = [[series] for group in groups for series in group]
    quick = assess_support(both, np.zeros(2 * size, dtype=int), fitted[:1], 1).replication
    assert quick is not None
    return {
        "arrows": n_arrows,
        "supported": supported.sum() / 2,
        "Dice of the two fits": fitted.all(axis=0).sum() / n_arrows,
        "Dice as reported": quick.overlap,
        "Dice by chance": n_arrows / (n * (n - 1)),
        "% found again, supported": 100 * again[supported].mean() if supported.any() else np.nan,
        "% found again, others": 100 * again[fitted & ~supported].mean(),
    }


def reversed_scan_cells(
    site: str, scans: list[np.ndarray], replicates: int, seed: int, n_jobs: int | None
) -> list[Cell]:
    """A real null: each child's run is played backwards with probability one half."""
    setting = f"{site}, runs reversed at random"
    seeds = spawn_seeds(seed, replicates)
    return _cells(setting, "support test", _reversed_rate, (scans,), seeds, n_jobs)


def _reversed_rate(seed: int, scans: list[np.ndarray]) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    chosen = rng.choice(len(scans), N_SUBJECTS, replace=False)
    series = [np.ascontiguousarray(scans[k][:: rng.choice([-1, 1])]) for k in chosen]
    return {
        f"% of cohorts, {N_SUBJECTS} subjects": 100.0 * _test_everything(series).supported.any()
    }
