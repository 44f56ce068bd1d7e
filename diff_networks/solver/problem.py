"""One weighted sample of the cohort: its screening, its standardisation and its fits."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diff_networks.solver.descent import Penalty
from diff_networks.solver.newton import State, predict_logits, rows_in_use, solve
from diff_networks.solver.passes import Standardised, site_moments

MAX_NEWTON_STEPS = 500
NO_PENALTY: Penalty = ((0.0, 0.0, np.inf, np.inf), 0.0)
# The smallest KKT violation that is asked for, well above rounding.
SMALLEST_TOL = 1e-9


class Sample(NamedTuple):
    """The cohort as the solver sees it, with the subjects of site m in `bounds[m]:bounds[m+1]`.

    `variables` is (n_free + edges, subjects): a row of ones, the confounders, then the edges. Each
    subject's values lie together in memory.
    """

    variables: np.ndarray
    y: np.ndarray
    bounds: np.ndarray
    n_free: int

    @property
    def site(self) -> np.ndarray:
        """Each subject's site, as a number."""
        return np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))


def make_sample(
    features: np.ndarray, y: np.ndarray, site: np.ndarray, confounders: np.ndarray | None = None
) -> Sample:
    """Arrange (subjects, edges) features by site. `site` numbers the sites from 0."""
    order = np.argsort(site, kind="stable")
    n_free = 1 if confounders is None else 1 + confounders.shape[1]
    values = np.empty((len(y), n_free + features.shape[1]))
    values[:, 0] = 1.0
    if confounders is not None:
        values[:, 1:n_free] = confounders[order]
    values[np.argsort(order), n_free:] = features
    bounds = np.concatenate([[0], np.cumsum(np.bincount(site))])
    return Sample(values.T, np.asarray(y, dtype=float)[order], bounds, n_free)


@dataclass(frozen=True)
class Settings:
    """What stays the same over all fits. `tol` is the KKT violation over the penalty's level."""

    gamma: float = np.inf
    n_screened: int | None = 1000
    tol: float = 1e-3
    # The ridge penalty as a multiple of lam2, for the elastic net.
    ridge_ratio: float = 0.0
    # For the problem that the authors' solver works on: its loss, and its own gamma beside lam2.
    least_squares: bool = False
    gamma_each: float | None = None


class Problem:
    """The regression on subjects repeated `counts` times, holding its latest solution.

    Screening and standardisation see only the subjects with a positive count. `rows` are the
    variables that passed the screening, and `coef` holds their standardised coefficients.
    """

    def __init__(self, sample: Sample, counts: np.ndarray, settings: Settings) -> None:
        self.sample, self.settings, self.n_free = sample, settings, sample.n_free
        subjects = np.flatnonzero(counts)
        self.y, self.weight = sample.y[subjects], counts[subjects] / counts.sum()
        values = np.ascontiguousarray(sample.variables.T)

        # The model without edges: its residuals screen the edges, and every path starts from it.
        self._null_coef = np.zeros((self.n_free, len(sample.bounds) - 1))
        self._standardise(values[:, : self.n_free].copy(), subjects, self.y - 0.5)
        self.restart()
        self._solve(NO_PENALTY, SMALLEST_TOL)
        self._null_coef = self.coef
        self.null_logits = predict_logits(self._data, self.coef, self.n_free)
        half = self.null_logits / 2
        fitted = 0.5 + (half if settings.least_squares else np.tanh(half)) / 2

        self._standardise(values, subjects, self.y - fitted)
        self.rows = np.arange(values.shape[1])
        if settings.n_screened is not None and settings.n_screened < len(self.rows) - self.n_free:
            self._screen(self.n_free + settings.n_screened)
        self.restart()

    def _standardise(self, values: np.ndarray, subjects: np.ndarray, errors: np.ndarray) -> None:
        bounds, residual = np.searchsorted(subjects, self.sample.bounds), self.weight * errors
        mean, inverse_sd, descent = site_moments(values, subjects, bounds, self.weight, residual)
        mean[:, 0], inverse_sd[:, 0] = 0.0, 1.0
        descent[:, 0] = np.add.reduceat(residual, bounds[:-1])
        self._data = Standardised(values, subjects, bounds, mean, inverse_sd)
        self._null_descent = descent

    def _screen(self, n_kept: int) -> None:
        """Keep one set of edges for all sites: the largest sums of squared score statistics."""
        values, subjects, bounds, mean, inverse_sd = self._data
        evidence = (1 / np.add.reduceat(self.weight, bounds[:-1])) @ self._null_descent**2
        evidence[: self.n_free] = np.inf
        self.rows = rows = np.sort(np.argpartition(-evidence, n_kept - 1)[:n_kept])
        values, mean, inverse_sd, self._null_descent = (
            each.take(rows, axis=1) for each in (values, mean, inverse_sd, self._null_descent)
        )
        self._data = Standardised(values, subjects, bounds, mean, inverse_sd)

    def restart(self) -> None:
        """Go back to the model without edges."""
        self.coef = np.zeros(self._null_descent.shape[::-1])
        self.coef[: self.n_free] = self._null_coef
        X, ready = np.empty((len(self.coef), len(self.y))), np.zeros(len(self.coef), dtype=bool)
        self._state = State(self.coef, self._null_descent.copy(), X, ready)

    def _solve(self, penalty: Penalty, tol: float) -> bool:
        self.violation, self.loss = solve(
            self._data,
            self.y,
            self.weight,
            self.settings.least_squares,
            self._state,
            self.n_free,
            penalty,
            tol,
            MAX_NEWTON_STEPS,
        )
        return self.violation <= tol

    def restarted(self) -> "Problem":
        """A copy at the model without edges. It shares the data, and can be fitted meanwhile."""
        twin = copy.copy(self)
        twin.restart()
        return twin

    def lam2_max(self) -> float:
        """The smallest lam2 that keeps every edge out on its own."""
        return float(np.abs(self._null_descent[:, self.n_free :]).max())

    def lam1_max(self, lam2: float) -> float:
        """The smallest lam1 that keeps every edge out, beside `lam2`."""
        excess = np.maximum(np.abs(self._null_descent[:, self.n_free :]) - lam2, 0.0)
        return float(np.sqrt((excess**2).mean(axis=0).max()))

    def fit(self, lam1: float, lam2: float, loosen: float = 1.0) -> bool:
        """Solve from the latest solution, and say whether the KKT conditions were met."""
        settings = self.settings
        lam_group = float(self.coef.shape[1] ** 0.5 * lam1)
        gammas = (float(settings.gamma), float(settings.gamma_each or settings.gamma))
        penalty = ((lam_group, float(lam2), *gammas), float(settings.ridge_ratio * lam2))
        return self._solve(penalty, max(loosen * settings.tol * (lam_group + lam2), SMALLEST_TOL))

    def fit_from_zero(self, lam1: float, lam2: float) -> bool:
        """Lower the penalties in steps to those given, so that the strongest edges enter first.

        The steps decide which local minimum of the MCP is found. A convex problem has only one.
        """
        self.restart()
        convex = np.isinf(self.settings.gamma) and self.settings.gamma_each is None
        for factor in (8,) if convex else (32, 16, 8, 4, 2):
            self.fit(factor * lam1, factor * lam2, loosen=0.05 / self.settings.tol)
        return self.fit(lam1, lam2)

    def hold_out(self, counts: np.ndarray) -> None:
        """Name the subjects that `held_out_loss` scores, and how often each counts."""
        subjects = np.flatnonzero(counts)
        bounds = np.searchsorted(subjects, self.sample.bounds)
        data = self._data._replace(subjects=subjects, bounds=bounds)
        self._held_out = (data, 1 - 2 * self.sample.y[subjects], counts[subjects])

    def held_out_loss(self) -> float:
        """The negative log-likelihood of the held-out subjects, summed."""
        data, sign, counts = self._held_out
        logits = predict_logits(data, self.coef, self.n_free)
        return float(counts @ np.logaddexp(0.0, sign * logits))

    def solution(self) -> tuple[np.ndarray, np.ndarray]:
        """The variables in use, and their (variables, sites) coefficients in the data's units."""
        used = rows_in_use(self.coef, self.n_free)
        coef = self.coef[used] * self._data.inverse_sd.T[used]
        coef[0] -= (coef * self._data.mean.T[used]).sum(axis=0)
        return self.rows[used], coef
