"""The Student-t score-driven location model of Harvey and Luati (2014), by maximum likelihood.

    x_t = mu_t + v_t,   v_t / sigma ~ t(nu),   mu_{t+1} = omega + phi mu_t + kappa u_t,
    u_t = v_t / (1 + v_t^2 / (nu sigma^2)).

mu starts at its mean, omega / (1 - phi), in every unbroken stretch. The search keeps |phi| < 1,
2 < nu < 200, and |phi - kappa| < 1, so that the filter forgets where it started.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shared.errors import InputError
from shared.kernels.jit import kernel
from symmetric_glasso.filters.residuals import Residuals

PARAMETERS = ("omega", "phi", "kappa", "sigma", "nu")
FEWEST_SCANS = 20
LARGEST_ROOT, SMALLEST_NU, LARGEST_NU = 0.999, 2.0, 200.0
MAX_STEPS, GRADIENT_TOL = 3000, 1e-6


@dataclass(frozen=True)
class ScoreDrivenFit:
    """Estimates and standard errors in the order of `PARAMETERS`, and the residuals v."""

    estimates: np.ndarray
    standard_errors: np.ndarray  # NaN for an estimate at its bound
    loglikelihood: float
    converged: bool
    residuals: np.ndarray


def score_driven_residuals(segments: Sequence[np.ndarray]) -> Residuals:
    """Fit one model per region, shared by all stretches."""
    scans = np.concatenate(segments)
    ends = np.cumsum([len(segment) for segment in segments])[:-1]
    fits = [fit_score_driven(series, ends) for series in scans.T]
    parameters = pd.DataFrame(
        [[*fit.estimates, *fit.standard_errors, fit.loglikelihood] for fit in fits],
        columns=[*PARAMETERS, *(f"{name}_se" for name in PARAMETERS), "loglikelihood"],
    ).assign(converged=[fit.converged for fit in fits])
    residuals = np.column_stack([fit.residuals for fit in fits])
    return Residuals(np.split(residuals, ends), model_df=2, parameters=parameters)


def fit_score_driven(series: np.ndarray, gaps: Sequence[int] | np.ndarray = ()) -> ScoreDrivenFit:
    """Fit one series. `gaps` are the positions at which a new stretch begins."""
    if len(series) < FEWEST_SCANS:
        raise InputError(f"The dcs filter needs {FEWEST_SCANS} scans, and there are {len(series)}.")
    centre, scale = series.mean(), series.std()
    x = np.ascontiguousarray((series - centre) / scale, dtype=float)
    fresh = np.zeros(len(x), dtype=bool)
    fresh[[0, *gaps]] = True
    residuals = np.empty(len(x))

    # The likelihood of an ARMA-like model can have several peaks.
    memory = float(np.clip((x[:-1] * x[1:])[~fresh[1:]].sum() / len(x), -0.9, 0.9))
    searches = []
    for phi, root in ((memory, 0.0), (0.9, 0.6), (memory / 2, -0.6)):
        free = np.array([0.0, math.atanh(phi), math.atanh(root), math.log(1 - memory**2) / 2, -3.5])
        searches.append((*_maximise(x, fresh, free, residuals), free))
    _, converged, free = max(searches, key=lambda search: search[0])

    values, slopes = np.empty(5), np.empty(5)
    _constrain(free, values, slopes)
    errors = _standard_errors(x, fresh, values, slopes > 1e-3, centre / scale)
    loglikelihood = _loglikelihood(x, fresh, values, np.empty(5), residuals) - math.log(scale)
    level, phi, root, sigma, nu = values
    return ScoreDrivenFit(
        np.array([(centre + scale * level) * (1 - phi), phi, phi - root, scale * sigma, nu]),
        errors * [scale, 1, 1, scale, 1],
        loglikelihood * len(x),
        bool(converged),
        residuals * scale,
    )


def _standard_errors(
    x: np.ndarray, fresh: np.ndarray, values: np.ndarray, inside: np.ndarray, centre: float
) -> np.ndarray:
    """From the observed information of the parameters that are `inside` their bounds."""
    inside = inside & [True, True, True, True, SMALLEST_NU + 0.01 < values[4] < LARGEST_NU - 1]
    steps = 1e-5 * np.maximum(np.abs(values), 1.0)
    above, below, residuals = np.empty((5, 5)), np.empty((5, 5)), np.empty(len(x))
    for k, step in enumerate(np.diag(steps)):
        _loglikelihood(x, fresh, values + step, above[k], residuals)
        _loglikelihood(x, fresh, values - step, below[k], residuals)
    information = ((below - above) * len(x) / (2 * steps[:, None]))[inside][:, inside]
    try:
        factor = np.linalg.cholesky((information + information.T) / 2)
    except np.linalg.LinAlgError:
        return np.full(5, np.nan)
    jacobian = np.eye(5)
    jacobian[0, :2] = 1 - values[1], -(centre + values[0])
    jacobian[2, 1:3] = 1, -1
    errors = np.linalg.norm(np.linalg.solve(factor, jacobian[:, inside].T), axis=0)
    return np.where(inside, errors, np.nan)


@kernel
def _digamma(x: float) -> float:
    shift = 0.0
    while x < 12.0:
        shift, x = shift + 1.0 / x, x + 1.0
    r = 1.0 / (x * x)
    return math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240))) - shift


@kernel
def _loglikelihood(
    x: np.ndarray, fresh: np.ndarray, values: np.ndarray, gradient: np.ndarray, v: np.ndarray
) -> float:
    """Return the mean log-likelihood of (mean of mu, phi, phi - kappa, sigma, nu).

    Also fill in its gradient and the residuals v.
    """
    level, phi, sigma, nu = values[0], values[1], values[3], values[4]
    kappa, inverse_spread = phi - values[2], 1.0 / (nu * sigma * sigma)
    # The deviation of mu from its mean, and the derivatives of mu; sigma and nu act on mu
    # only through the logarithm of the spread nu sigma^2.
    deviation = by_level = by_phi = by_kappa = by_spread = 0.0
    logs = tails = g_level = g_phi = g_kappa = g_spread = 0.0
    for t in range(len(x)):
        if fresh[t]:
            deviation, by_level, by_phi, by_kappa, by_spread = 0.0, 1.0, 0.0, 0.0, 0.0
        v[t] = x[t] - level - deviation
        ratio = 1.0 + v[t] * v[t] * inverse_spread
        weight = 1.0 / ratio
        u = v[t] * weight
        logs += math.log(ratio)
        tails += 1.0 - weight
        g_level += u * by_level
        g_phi += u * by_phi
        g_kappa += u * by_kappa
        g_spread += u * by_spread
        carry = phi - kappa * weight * (2.0 * weight - 1.0)
        by_level = carry * by_level + 1.0 - phi
        by_phi = carry * by_phi + deviation
        by_kappa = carry * by_kappa + u
        by_spread = carry * by_spread + kappa * u * (1.0 - weight)
        deviation = phi * deviation + kappa * u
    n = len(x)
    score = (nu + 1.0) * inverse_spread / n
    g_spread = score * g_spread + (nu + 1.0) / 2 * tails / n - 0.5
    gradient[0] = score * g_level
    gradient[1] = score * (g_phi + g_kappa)
    gradient[2] = -score * g_kappa
    gradient[3] = 2.0 * g_spread / sigma
    gradient[4] = g_spread / nu + (_digamma((nu + 1.0) / 2) - _digamma(nu / 2) - logs / n) / 2
    constant = math.lgamma((nu + 1.0) / 2) - math.lgamma(nu / 2)
    return constant - math.log(math.pi / inverse_spread) / 2 - (nu + 1.0) / 2 * logs / n


@kernel
def _constrain(free: np.ndarray, values: np.ndarray, slopes: np.ndarray) -> None:
    """Map unbounded parameters into their ranges, with the derivative of each map."""
    values[0], slopes[0] = free[0], 1.0
    for k in range(1, 3):
        values[k] = LARGEST_ROOT * math.tanh(free[k])
        slopes[k] = LARGEST_ROOT - values[k] ** 2 / LARGEST_ROOT
    values[3] = slopes[3] = math.exp(free[3])
    share = 1.0 / (1.0 + math.exp(-free[4]))
    values[4] = SMALLEST_NU + (LARGEST_NU - SMALLEST_NU) * share
    slopes[4] = (LARGEST_NU - SMALLEST_NU) * share * (1.0 - share)


@kernel
def _maximise(
    x: np.ndarray, fresh: np.ndarray, free: np.ndarray, residuals: np.ndarray
) -> tuple[float, bool]:
    """Run BFGS on `free` in place; return the mean log-likelihood and whether it converged."""
    values, slopes, trial, new = np.empty(5), np.empty(5), np.empty(5), np.empty(5)
    gradient, step, turned, inverse = np.empty(5), np.empty(5), np.empty(5), np.empty((5, 5))
    for i in range(5):
        gradient[i] = step[i] = 0.0
        for j in range(5):
            inverse[i, j] = 1.0 if i == j else 0.0
    best, rise, steepest = -np.inf, 0.0, np.inf
    for _ in range(MAX_STEPS):
        while True:
            for i in range(5):
                trial[i] = free[i] + step[i]
            _constrain(trial, values, slopes)
            value = _loglikelihood(x, fresh, values, new, residuals)
            if value >= best + 1e-4 * rise:
                break
            rise /= 2
            if not rise > 1e-16:
                return best, steepest < 100 * GRADIENT_TOL
            for i in range(5):
                step[i] /= 2

        best, steepest, curvature, bend = value, 0.0, 0.0, 0.0
        for i in range(5):
            free[i] = trial[i]
            new[i], gradient[i] = gradient[i] - new[i] * slopes[i], new[i] * slopes[i]
            steepest = max(steepest, abs(gradient[i]))
            curvature += step[i] * new[i]
        if steepest < GRADIENT_TOL:
            return best, True
        if curvature > 1e-18:
            for i in range(5):
                turned[i] = 0.0
                for j in range(5):
                    turned[i] += inverse[i, j] * new[j]
                bend += turned[i] * new[i]
            for i in range(5):
                for j in range(5):
                    outer = (1.0 + bend / curvature) * step[i] * step[j]
                    inverse[i, j] += (outer - turned[i] * step[j] - step[i] * turned[j]) / curvature

        longest, rise = 1.0, 0.0
        for i in range(5):
            step[i] = 0.0
            for j in range(5):
                step[i] += inverse[i, j] * gradient[j]
            longest = max(longest, abs(step[i]))
        for i in range(5):
            step[i] /= longest  # a long step would land where the maps are flat
            rise += step[i] * gradient[i]
    return best, steepest < 100 * GRADIENT_TOL
