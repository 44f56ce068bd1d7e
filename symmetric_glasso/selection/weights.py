"""The weights that multiply lam1 and lam2, entry by entry.

To add a weighting, write a function of (S, sample size, Symmetry) that returns `Weights`, and
put it in `WEIGHTS` under the name that `weights=` and `--weights` will take.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symmetric_glasso.described import Described
from symmetric_glasso.penalty import Symmetry
from symmetric_glasso.selection.prior import are_independent, posterior_odds
from symmetric_glasso.solver import minimise

# The constants here and in prior.py were chosen for the F1 of edges and ties on simulations like
# the paper's. scripts/symmetric/recovery.py scores them on other seeds and on another generator.
# Weights beyond these add nothing but length to the grid of penalties.
WEIGHT_RANGE = (1e-3, 100.0)
# A few dozen vertices cannot show whether small differences are zero, which flatters their odds.
VERTEX_DISCOUNT = 0.1
# Adaptive weights span five powers of ten, so their grids must be far wider than pdglasso's 20.
ADAPTIVE_SPANS = (3e3, 5e4)


class Weights(NamedTuple):
    """Symmetric (p, p) matrices; `fusion` is the same for an entry and its homologue."""

    lasso: np.ndarray
    fusion: np.ndarray
    # For lam1 and for lam2, the ratio of the largest value on the grid to the 20th.
    spans: tuple[float, float] = (20.0, 20.0)


def uniform(S: np.ndarray, n: float, symmetry: Symmetry) -> Weights:
    """The paper's penalty, in the units of S."""
    return Weights(np.ones_like(S), np.ones_like(S))


def scaled(S: np.ndarray, n: float, symmetry: Symmetry) -> Weights:
    """The paper's penalty on standardised data. Partners share a factor, so that ties keep."""
    deviation = np.sqrt((S.diagonal() + S.diagonal()[symmetry.mirror]) / 2)
    return Weights(np.outer(deviation, deviation), np.outer(deviation, deviation))


def adaptive(S: np.ndarray, n: float, symmetry: Symmetry) -> Weights:
    """Penalise each entry by the odds that it is zero, and fuse it by the odds that it is tied.

    With the odds and the standard errors s_ij of `posterior_odds`, and u_ij = 1 / (sqrt(n) s_ij),

        lasso_ij = u_ij clip(sqrt(odds of a zero)),
        fusion_ij = (u_ij + u_i'j') / 2 clip(odds of a tie).

    The pilot fit is a graphical lasso at the noise level, sqrt(S_ii S_jj / n). The square root
    leaves the fit room to overrule the odds. The diagonal is not shrunk. Data that pass for
    independent variables get no edges at any penalty.
    """
    deviation = np.sqrt(S.diagonal())
    lasso = np.outer(deviation, deviation) / np.sqrt(n)
    np.fill_diagonal(lasso, 0.0)
    unfused = symmetry.penalty(lasso, 0.0)._replace(fusion=np.zeros_like(S))
    pilot = minimise(S, unfused, tol=1e-4).precision
    zero, tied, error = posterior_odds(S, n, symmetry, pilot)

    unit = 1 / (np.sqrt(n) * error)
    lasso = unit * np.sqrt(zero).clip(*WEIGHT_RANGE)
    if are_independent(S, n):
        lasso[:] = np.inf
    np.fill_diagonal(lasso, 0.0)
    np.fill_diagonal(tied, VERTEX_DISCOUNT * tied.diagonal())
    fusion = (unit + symmetry.mirrored(unit)) / 2 * tied.clip(*WEIGHT_RANGE)
    return Weights(lasso, fusion, ADAPTIVE_SPANS)


WEIGHTS: dict[str, Callable[[np.ndarray, float, Symmetry], Weights]] = {
    "uniform": Described(uniform, "All entries had the same penalties."),
    "scaled": Described(
        scaled, "The penalties were scaled by the standard deviations of each pair of regions."
    ),
    "adaptive": Described(
        adaptive,
        "Each entry's penalties were weighted by empirical Bayes odds that it is zero and that it "
        "is tied, from a de-biased graphical lasso.",
    ),
}
