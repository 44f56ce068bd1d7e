"""One weighted sample of the cohort: its screening, its standardisation and its fits."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from diff_networks.solver.descent import Penalty, site_range
from diff_networks.solver.newton import logits, solve
from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map

MAX_NEWTON_STEPS = 500
_EDGES_PER_PIECE = 256  # so that a piece stays in the cache
NO_PENALTY: Penalty = ((0.0, 0.0, np.inf, np.inf), 0.0)


class Sample(NamedTuple):
    """The cohort as the solver sees it, with the subjects of site m in `bounds[m]:bounds[m+1]`.

    `variables` is (n_free + edges, subjects): a row of ones, the confounders, then the edges.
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
    variables = np.empty((n_free + features.shape[1], len(y)))
    variables[0] = 1.0
    if confounders is not None:
        variables[1:n_free] = confounders[order].T

    def transpose(edges: slice) -> None:
        variables[n_free:][edges] = features[order, edges].T

    thread_map(transpose, split_range(features.shape[1], _EDGES_PER_PIECE))
    bounds = np.concatenate([[0], np.cumsum(np.bincount(site))])
    return Sample(variables, np.asarray(y, dtype=float)[order], bounds, n_free)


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

    Screening and standardisation see only the subjects with a positive count.
    """

    def __init__(self, sample: Sample, counts: np.ndarray, settings: Settings) -> None:
        self.sample, self.settings, self.n_free = sample, settings, sample.n_free
        subjects = np.flatnonzero(counts)
        weight = counts / counts.sum()
        self.y, self.weight = sample.y[subjects], weight[subjects]
        self.bounds = np.searchsorted(subjects, sample.bounds)
        self.mean, self.inverse_sd = _site_moments(sample.variables, sample.bounds, weight)
        self.mean[0], self.inverse_sd[0] = 0.0, 1.0

        self._null_coef = np.zeros((self.n_free, len(self.bounds) - 1))
        self._use(np.arange(self.n_free), subjects)
        self._solve(NO_PENALTY, 1e-9)
        self._null_coef = self.coef
        residual = np.zeros(len(weight))
        self.null_logits = logits(self.X, self.bounds, self.coef)
        fitted = self.null_logits / 2 if settings.least_squares else np.tanh(self.null_logits / 2)
        residual[subjects] = self.weight * (self.y - 0.5 - fitted / 2)
        self._use(self._screen(residual, weight), subjects)
        self._solve(NO_PENALTY, np.inf)  # takes no step: only the gradient is wanted
        self._null_descent = self._descent.copy()

    def _screen(self, residual: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """One set of edges for all sites: the largest sums of squared score statistics."""
        variables, bounds, n_free = self.sample.variables, self.sample.bounds, self.n_free
        keep = self.settings.n_screened
        if keep is None or keep >= len(variables) - n_free:
            return np.arange(len(variables))
        evidence = np.zeros(len(variables))
        for m in range(len(bounds) - 1):
            site = slice(bounds[m], bounds[m + 1])
            score = variables[:, site] @ residual[site] - self.mean[:, m] * residual[site].sum()
            evidence += (score * self.inverse_sd[:, m]) ** 2 / weight[site].sum()
        evidence[:n_free] = np.inf
        return np.sort(np.argpartition(-evidence, n_free + keep - 1)[: n_free + keep])

    def _use(self, rows: np.ndarray, subjects: np.ndarray) -> None:
        self.rows = rows
        self.X = self._standardised(subjects)
        self.coef = np.zeros((len(rows), len(self.bounds) - 1))
        self.coef[: self.n_free] = self._null_coef
        self._descent, self._known = np.empty_like(self.coef), False

    def _standardised(self, subjects: np.ndarray) -> np.ndarray:
        bounds = np.searchsorted(subjects, self.sample.bounds)
        return _gather(
            self.sample.variables, self.rows, subjects, bounds, self.mean, self.inverse_sd
        )

    def _solve(self, penalty: Penalty, tol: float) -> bool:
        self.violation, self.loss = solve(
            self.X,
            self.y,
            self.weight,
            self.settings.least_squares,
            self.bounds,
            self.coef,
            self._descent,
            self._known,
            self.n_free,
            penalty,
            tol,
            MAX_NEWTON_STEPS,
        )
        self._known = True
        return self.violation <= tol

    def restart(self) -> None:
        """Go back to the model without edges."""
        self.coef[: self.n_free], self.coef[self.n_free :] = self._null_coef, 0.0
        self._descent[:], self._known = self._null_descent, True

    def restarted(self) -> "Problem":
        """A copy at the model without edges. It shares the data, and can be fitted meanwhile."""
        twin = copy.copy(self)
        twin.coef, twin._descent = np.empty_like(self.coef), np.empty_like(self._descent)
        twin.restart()
        return twin

    def lam2_max(self) -> float:
        """The smallest lam2 that keeps every edge out on its own."""
        return float(np.abs(self._null_descent[self.n_free :]).max())

    def lam1_max(self, lam2: float) -> float:
        """The smallest lam1 that keeps every edge out, beside `lam2`."""
        excess = np.maximum(np.abs(self._null_descent[self.n_free :]) - lam2, 0.0)
        return float(np.sqrt((excess**2).mean(axis=1).max()))

    def fit(self, lam1: float, lam2: float, loosen: float = 1.0) -> bool:
        """Solve from the latest solution, and say whether the KKT conditions were met."""
        settings = self.settings
        lam_group = float(np.sqrt(self.coef.shape[1]) * lam1)
        self._known &= settings.ridge_ratio == 0
        gammas = (float(settings.gamma), float(settings.gamma_each or settings.gamma))
        penalty = ((lam_group, float(lam2), *gammas), float(settings.ridge_ratio * lam2))
        return self._solve(penalty, max(loosen * settings.tol * (lam_group + lam2), 1e-9))

    def fit_from_zero(self, lam1: float, lam2: float) -> bool:
        """Halve the penalties down to those given, so that the strongest edges enter first."""
        self.restart()
        for factor in (32, 16, 8, 4, 2):
            self.fit(factor * lam1, factor * lam2, loosen=0.05 / self.settings.tol)
        return self.fit(lam1, lam2)

    def hold_out(self, counts: np.ndarray) -> None:
        """Name the subjects that `held_out_loss` scores, and how often each counts."""
        subjects = np.flatnonzero(counts)
        self._held_out = (
            self._standardised(subjects),
            np.searchsorted(subjects, self.sample.bounds),
            1 - 2 * self.sample.y[subjects],
            counts[subjects],
        )

    def held_out_loss(self) -> float:
        """The negative log-likelihood of the held-out subjects, summed."""
        X, bounds, sign, counts = self._held_out
        return float(counts @ np.logaddexp(0.0, sign * logits(X, bounds, self.coef)))

    def solution(self) -> tuple[np.ndarray, np.ndarray]:
        """The variables in use, and their (variables, sites) coefficients in the data's units."""
        used = np.count_nonzero(self.coef, axis=1) > 0
        used[: self.n_free] = True
        rows = self.rows[used]
        coef = self.coef[used] * self.inverse_sd[rows]
        coef[0] -= (coef * self.mean[rows]).sum(axis=0)
        return rows, coef


@kernel(fastmath={"reassoc", "contract"})
def _site_moments(
    variables: np.ndarray, bounds: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weighted means and 1 / sd by site. The latter is 0 for a constant, which then stays out."""
    n_sites = len(bounds) - 1
    mean, inverse_sd = np.empty((len(variables), n_sites)), np.empty((len(variables), n_sites))
    share = np.zeros(n_sites)
    for m in range(n_sites):
        for i in site_range(bounds, m):
            share[m] += weight[i]
    for a in range(len(variables)):
        for m in range(n_sites):
            centre, variance = 0.0, 0.0
            for i in site_range(bounds, m):
                centre += weight[i] * variables[a, i]
            centre /= share[m]
            for i in site_range(bounds, m):
                variance += weight[i] * (variables[a, i] - centre) ** 2
            variance /= share[m]
            mean[a, m] = centre
            inverse_sd[a, m] = 1 / np.sqrt(variance) if variance > 1e-22 * centre**2 else 0.0
    return mean, inverse_sd


@kernel
def _gather(
    variables: np.ndarray,
    rows: np.ndarray,
    subjects: np.ndarray,
    bounds: np.ndarray,
    mean: np.ndarray,
    inverse_sd: np.ndarray,
) -> np.ndarray:
    out = np.empty((len(rows), len(subjects)))
    for a in range(len(rows)):
        row = rows[a]
        for m in range(len(bounds) - 1):
            centre, scale = mean[row, m], inverse_sd[row, m]
            for i in site_range(bounds, m):
                out[a, i] = (variables[row, np.uint64(subjects[i])] - centre) * scale
    return out
