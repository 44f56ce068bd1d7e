"""Skrip19a: lasso and fused lasso on single coefficients, under a factor model of the noise.

Skripnikov and Michailidis (2019), Econometrics and Statistics 10:120-133, with the settings of
the published comparison. Those include where the ADMM starts and its loose stopping rule, so the
result is that procedure's, not the exact minimiser of its objective. They suit series with noise
of about unit variance.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from granger_joint.baselines.skripnikov_lasso import TOLERANCE, WhitenedVar, lasso
from granger_joint.baselines.skripnikov_products import as_var_coef, lagged_products
from shared.errors import InputError

RHO = 10.0
_ADMM_TOLERANCE = 1e-3  # on the relative change of the objective
_ADMM_ITERATIONS = 200
_FUSION_GRID = np.append(0.0, 2.0 ** np.linspace(-15, 0, 30))
_NOISE_ROUNDS = 2
_TIED = 0.01
_SMALLEST = 0.1
# A walk along a grid ends once the criterion is this far above its best.
_HOPELESS = 80.0

Scored = tuple[float, np.ndarray]


def skrip19a(series_list: Sequence[np.ndarray], order: int = 1) -> np.ndarray:
    """Coefficients `(K, order, target, source)`, with both penalties chosen by the method's BIC."""
    gram, cross, outer, lengths = lagged_products(series_list, order)
    n_models, n_regions, _ = cross.shape
    if n_models < 2:
        raise InputError("Skrip19a fuses models, so it needs at least two series.")
    precision = [
        _noise_precision(gram[[k]], cross[[k]], outer[[k]], int(lengths[k]))
        for k in range(n_models)
    ]
    var = WhitenedVar(gram, cross, outer, np.vstack(precision), int(lengths.sum()) * n_regions)
    solver = FusedAdmm(var)
    # The path is found on the scans but applied to a square root of the Hessian, with fewer rows.
    sparsities = var.penalties() * np.sqrt(cross.size / var.n_values)
    fusions = 2 * n_regions * RHO * _FUSION_GRID

    def best_of(sparsity: float, candidates: np.ndarray) -> Scored:
        fits = (_tie(solver.solve(sparsity, fusion)) for fusion in candidates)
        return _least((_bic(var, coef), coef) for coef in fits)[1]

    start, _ = _least(best_of(sparsity, fusions[:1]) for sparsity in sparsities)
    _, denser = _least(best_of(sparsity, fusions) for sparsity in sparsities[start:])
    _, (_, coef) = _least((best_of(value, fusions) for value in sparsities[:start][::-1]), denser)
    return as_var_coef(np.where(np.abs(coef) < _SMALLEST, 0.0, coef))


class FusedAdmm:
    """ADMM on `loss + 2 sparsity <column norms, |A|> + fusion sum_{k<l} |A_k - A_l|_1`."""

    def __init__(self, var: WhitenedVar, inner_tol: float = TOLERANCE) -> None:
        n_models, n_regions, width = var.cross.shape
        first, second = np.triu_indices(n_models, 1)
        self._var, self._inner_tol = var, inner_tol
        self._contrasts = np.eye(n_models)[first] - np.eye(n_models)[second]
        self._linear = var.precision @ var.cross
        self.norms = np.sqrt(var.curvature() + RHO / 2 * (n_models - 1))
        # Every solve starts at the identity. Each step's last result only warms its inner lasso.
        self._steps = [np.tile(np.eye(n_regions, width), (n_models, 1, 1))]
        self._first_loss = var.loss(self._steps[0])

    def solve(self, sparsity: float, fusion: float, tol: float = _ADMM_TOLERANCE) -> np.ndarray:
        """Iterate until the loss plus the fusion term changes by less than the share `tol`."""
        var, thresholds = self._var, sparsity * self.norms
        split, dual = np.zeros((2, len(self._contrasts), var.cross[0].size))
        objective = self._first_loss
        for step in range(_ADMM_ITERATIONS):
            if step == len(self._steps):
                self._steps.append(self._steps[-1].copy())
            coef = self._steps[step]
            pull = RHO / 2 * (self._contrasts.T @ (split - dual)).reshape(coef.shape)
            linear = self._linear + pull
            lasso(var.gram, var.precision, linear, RHO / 2, thresholds, coef, self._inner_tol)
            moved = self._contrasts @ coef.reshape(len(coef), -1) + dual
            dual = moved.clip(-fusion / RHO, fusion / RHO)
            split = moved - dual
            before, objective = objective, var.loss(coef) + fusion * np.abs(split).sum()
            if abs(objective - before) < tol * before:
                break
        return coef.copy()


def _least(fits: Iterable[Scored], best: Scored | None = None) -> tuple[int, Scored]:
    """The position and value of the lowest score, stopping once the scores are hopeless."""
    position, best = 0, best or (np.inf, np.empty(0))
    for index, fit in enumerate(fits):
        if fit[0] < best[0]:
            position, best = index, fit
        elif fit[0] > best[0] + _HOPELESS:
            break
    return position, best


def _tie(coef: np.ndarray) -> np.ndarray:
    """Give nearly equal coefficients their mean, one pair of models after another."""
    for first, second in combinations(coef, 2):
        close, mean = np.abs(first - second) < _TIED, (first + second) / 2
        mean *= np.abs(mean) >= _TIED
        np.copyto(first, mean, where=close)
        np.copyto(second, mean, where=close)
    return coef


def _bic(var: WhitenedVar, coef: np.ndarray) -> float:
    """As published, the parameters counted are the distinct ones of the first two models."""
    df = np.count_nonzero(coef[0]) + np.count_nonzero((coef[1] != 0) & (coef[1] != coef[0]))
    return var.n_values * np.log(var.loss(coef)) + df * np.log(var.n_values)


def _path_with_aicc(var: WhitenedVar) -> Iterator[Scored]:
    for coef in var.lasso_path():
        df, size = np.count_nonzero(coef), var.n_values
        if df + 1 >= size:
            return
        yield size * np.log(var.loss(coef)) + 2 * df * size / (size - df - 1), coef


def _noise_precision(
    gram: np.ndarray, cross: np.ndarray, outer: np.ndarray, length: int
) -> np.ndarray:
    """Alternate one model's own lasso fit with a factor model of its residuals."""
    n_regions = cross.shape[1]
    precision = np.eye(n_regions)[None]
    for _ in range(_NOISE_ROUNDS):
        var = WhitenedVar(gram, cross, outer, precision, length * n_regions)
        _, (_, coef) = _least(_path_with_aicc(var))
        coef[np.abs(coef) < _SMALLEST] = 0.0
        covariance = var.residual_products(coef)[0] / (length - 1)
        precision = _factor_precision(covariance, np.sqrt(np.log(n_regions) / (length + 1)))[None]
    return precision


def _factor_precision(covariance: np.ndarray, penalty: float) -> np.ndarray:
    """Invert the leading principal components plus a graphical lasso fit of what they leave.

    The components kept are those above the mean eigenvalue, and the next one.
    """
    from sklearn.covariance import graphical_lasso

    values, vectors = np.linalg.eigh(covariance)
    n_factors = np.count_nonzero(values >= values.mean()) + 1
    factors = (vectors * values)[:, -n_factors:] @ vectors[:, -n_factors:].T
    # Adding the penalty to the diagonal is the same as penalising the precision's diagonal.
    rest = covariance - factors + penalty * np.eye(len(covariance))
    return np.linalg.inv(factors + graphical_lasso(rest, penalty, mode="lars")[0])
