"""Skrip19b: a common part by group lasso, then individual parts by lasso.

Skripnikov and Michailidis (2019), Computational Statistics & Data Analysis 139:164-177. The
penalty paths and degrees of freedom are those of the R packages grpreg and glmnet, which the
published comparison used. Arrays keep the model on the last axis, so that loops over it vectorise.
"""

from collections.abc import Sequence

import numpy as np

from granger_joint.baselines.skripnikov_products import as_var_coef, lagged_products
from shared.errors import InputError
from shared.kernels.jit import kernel
from shared.kernels.thresholding import soft

_PATH_LENGTH = 100
_PATH_STEP = 1e-4 ** (1 / (_PATH_LENGTH - 1))
_TUNING_ROUNDS = 5
_FIXED_ROUNDS = 30
_SETTLED = 1e-4  # squared change of the coefficients between rounds
_SMALLEST = 0.02
_TOLERANCE = 1e-5
_MAX_SWEEPS = 10_000


def skrip19b(series_list: Sequence[np.ndarray], order: int = 1) -> np.ndarray:
    """Coefficients `(K, order, target, source)`, with both penalties chosen per target by BIC."""
    gram, cross, outer, lengths = lagged_products(series_list, order)
    n_models, n_regions, width = cross.shape
    if lengths.min() <= width:
        raise InputError(
            f"Skrip19b starts from least squares, so it needs more than {width + order} scans."
        )
    squares = np.einsum("kii->ki", outer)
    unexplained = squares - np.einsum("kij,kji->ki", cross, np.linalg.solve(gram, cross.mT))
    weight = n_regions * lengths / unexplained.sum(axis=1) / lengths.sum()
    scale = np.sqrt(np.einsum("kjj,k->jk", gram, weight))
    correlation = np.ascontiguousarray(gram.T * weight / scale / scale[:, None])

    coef = np.empty((n_models, n_regions, width))
    for target in range(n_regions):
        coef[:, target] = _fit_target(
            correlation,
            np.ascontiguousarray(cross[:, target].T * weight / scale),
            scale,
            float(weight @ squares[:, target]),
            float(weight @ unexplained[:, target]),
            float(lengths.sum()),
        ).T
    return as_var_coef(coef)


def _fit_target(
    gram: np.ndarray,
    cross: np.ndarray,
    scale: np.ndarray,
    mean_square: float,
    least_error: float,
    n_rows: float,
) -> np.ndarray:
    """Alternate the two stages for one target region."""
    parts = np.zeros((2, *cross.shape))  # common, individual
    penalties = [0.0, 0.0]
    for tuning, rounds in ((True, _TUNING_ROUNDS), (False, _FIXED_ROUNDS)):
        for round_number in range(rounds):
            before = parts.copy()
            for stage, grouped in enumerate((True, False)):
                own, other = parts[stage], parts[1 - stage]
                free = np.ones(len(cross), bool) if grouped else ~other.any(axis=1)
                remaining = cross - np.einsum("jlk,lk->jk", gram, other)
                if tuning:
                    error = mean_square - float(np.vdot(other, cross + remaining))
                    own[:], penalties[stage] = _select(
                        gram, remaining, free, grouped, error, least_error, n_rows
                    )
                else:
                    own[~free] = 0.0
                    slope = remaining - np.einsum("jlk,lk->jk", gram, own)
                    descend(gram, slope, own, free, penalties[stage], grouped, _TOLERANCE)
            if round_number > 0 and np.sum(((parts - before) / scale) ** 2) < _SETTLED:
                break
    parts /= scale
    return np.where(np.abs(parts) < _SMALLEST, 0.0, parts).sum(axis=0)


def _select(
    gram: np.ndarray,
    cross: np.ndarray,
    free: np.ndarray,
    grouped: bool,
    mean_square: float,
    least_error: float,
    n_rows: float,
) -> tuple[np.ndarray, float]:
    """The fit on the penalty path with the least BIC, and its penalty."""
    sizes = np.sqrt(np.mean(cross**2, axis=1)) if grouped else np.abs(cross).max(axis=1)
    penalty = float(sizes[free].max(initial=0.0)) * (1 + 1e-12)
    coef, slope = np.zeros_like(cross), cross.copy()
    best = (np.inf, coef, penalty)
    for _ in range(_PATH_LENGTH):
        df = descend(gram, slope, coef, free, penalty, grouped, _TOLERANCE)
        error = mean_square - np.vdot(coef, cross) - np.vdot(coef, slope)
        bic = n_rows * np.log(error) + df * np.log(n_rows)
        if bic < best[0]:
            best = (bic, coef.copy(), penalty)
        if n_rows * np.log(least_error) + df * np.log(n_rows) > best[0]:
            break  # even the error of least squares would not pay for this many parameters
        penalty *= _PATH_STEP
    return best[1:]


@kernel(fastmath={"reassoc", "contract"})
def descend(
    gram: np.ndarray,
    slope: np.ndarray,
    coef: np.ndarray,
    free: np.ndarray,
    penalty: float,
    grouped: bool,
    tol: float,
) -> float:
    """Coordinate descent in place on standardised columns; returns the degrees of freedom.

    The penalty is `penalty * sqrt(K) * |coef[j]|_2` if `grouped`, else `penalty * |coef[j]|_1`.
    `slope` is the loss's negative gradient at `coef`, and is kept so.
    """
    width, n_models = coef.shape
    step = np.empty(n_models)
    df = 0.0
    for _ in range(_MAX_SWEEPS):
        largest, df = 0.0, 0.0
        for j in range(width):
            if not free[j]:
                continue
            if grouped:
                squares = 0.0
                for k in range(n_models):
                    squares += (coef[j, k] + slope[j, k]) ** 2
                kept = 1 - penalty * np.sqrt(n_models / squares) if squares > 0 else 0.0
                kept = max(kept, 0.0)
                df += n_models * kept
                for k in range(n_models):
                    step[k] = kept * (coef[j, k] + slope[j, k]) - coef[j, k]
            else:
                for k in range(n_models):
                    value = soft(coef[j, k] + slope[j, k], penalty)
                    df += value != 0
                    step[k] = value - coef[j, k]
            moved = 0.0
            for k in range(n_models):
                coef[j, k] += step[k]
                moved += step[k] ** 2
            if moved > 0:
                largest = max(largest, moved)
                for other in range(width):
                    for k in range(n_models):
                        slope[other, k] -= gram[j, other, k] * step[k]
        if largest <= tol**2:
            break
    return df
