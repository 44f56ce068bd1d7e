"""The paper's simulation procedure, which chooses both penalties by looking at the truth."""

from dataclasses import dataclass

import numpy as np

from shared.metrics import recovery_scores
from symmetric_glasso.penalty import Symmetry
from symmetric_glasso.simulate import Truth
from symmetric_glasso.solver import solve

DENSITY_TOL, MOST_BISECTIONS, N_LAM2 = 0.001, 50, 10


@dataclass(frozen=True)
class OracleFits:
    """The graphical lasso with the true density, and the symmetric fits at its lam1."""

    lam1: float
    graphical: np.ndarray
    symmetric: list[np.ndarray]  # by increasing lam2
    chosen: int  # the one with the highest sTPR + sTNR


def oracle_fits(series: np.ndarray, truth: Truth) -> OracleFits:
    S = np.cov(series, rowvar=False)
    half, upper = len(S) // 2, np.triu_indices(len(S), 1)
    low, high = 0.0, np.abs(S).max()
    for _ in range(MOST_BISECTIONS):
        lam1 = (low + high) / 2
        graphical = solve(S, lam1, 0.0)
        excess = (graphical[upper] != 0).mean() - truth.edges[upper].mean()
        if abs(excess) < DENSITY_TOL:
            break
        low, high = (lam1, high) if excess > 0 else (low, lam1)
    differences = np.abs(S[:half, :half] - S[half:, half:])
    lam2s = np.geomspace(differences.min(), differences.max(), N_LAM2)
    symmetric = [solve(S, lam1, lam2) for lam2 in lam2s]
    chosen = np.argmax([scores(fit, truth)["sTPR+sTNR"] for fit in symmetric])
    return OracleFits(float(lam1), graphical, symmetric, int(chosen))


def scores(precision: np.ndarray, truth: Truth) -> dict[str, float]:
    """The paper's measures, in percent. Its scores of ties count the diagonal."""
    half = len(precision) // 2
    upper, block, edges_in_block = (
        np.triu_indices(2 * half, 1),
        np.triu_indices(half),
        np.triu_indices(half, 1),
    )
    found = precision[upper] != 0
    tied = Symmetry.of(2 * half).ties(precision)[:half, :half]
    edges = recovery_scores(truth.edges[upper], found)
    ties = recovery_scores(truth.ties[block], tied[block])
    tied_edges = recovery_scores(truth.ties[edges_in_block], tied[edges_in_block])
    return {
        **{f"e{name}": edges[name] for name in ("PPV", "TPR", "TNR", "F1")},
        "#edges": float(found.sum()),
        "density": 100 * float(found.mean()),
        **{f"s{name}": ties[name] for name in ("PPV", "TPR", "TNR", "F1")},
        "sTPR+sTNR": ties["TPR"] + ties["TNR"],
        "#symm": float(tied[block].sum()),
        "sPPV off-diagonal": tied_edges["PPV"],
        "sF1 off-diagonal": tied_edges["F1"],
    }
