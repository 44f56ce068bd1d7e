"""The directed network of one series, by any of the paper's four methods."""

import warnings
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from granger_joint import dynamics
from granger_joint.moments import Moments
from granger_joint.refit import Refitter, untied
from granger_joint.sparse_var import selection, significance
from granger_joint.sparse_var.blocks import has_least_squares, pooled, time_blocks
from granger_joint.sparse_var.solver import Norm
from shared.errors import ConvergenceWarning, DataWarning, InputError, listing
from shared.estimator import NetworkEstimator
from shared.network import Network
from shared.parallel import one_blas_thread, spawn_seeds
from shared.series import Cohort, as_cohort
from shared.series.limits import check_order, require_memory
from shared.series.rank import rank_deficient

METHODS = {
    "group_lasso": "group lasso",
    "lasso": "lasso",
    "ridge_test": "ridge regression with simultaneous tests",
    "granger": "complete Granger causality",
}


class SparseVAR(NetworkEstimator):
    """A sparse vector autoregression of one series `(time, regions)`.

    Parameters
    ----------
    order : the number of lags.
    method : "group_lasso", "lasso", "ridge_test" or "granger".
    lam : the penalty in `|Y - A H|^2 + lam * penalty(A)`, on the standardised series if
        `standardize`. None chooses it by cross-validation. "granger" has none.
    standardize : fit to regions of unit variance. `coef_` is in the data's units either way.
    penalize_self : whether the two lassos penalise a region's own past, as in the paper.
    folds : the number of blocks of time for cross-validation and the jackknife.
    refit : whether the two lassos refit their edges by least squares, in cross-validation too.
        Without it, as in the paper, the penalty that predicts best keeps many false edges.
    level : an edge of "ridge_test" or "granger" has an adjusted p-value of at most this.
    threshold : if given, an edge of "granger" has a jackknifed score above it instead.
    tol : the largest violation of the optimality conditions, on standardised series.

    Attributes
    ----------
    coef_ : `(order, target, source)`. The two testing methods leave it dense.
    adjacency_, scores_ : `(source, target)`; a larger score is stronger evidence.
    p_values_ : `(source, target)`, adjusted within each target for "ridge_test" and over the whole
        network for "granger"; None for the lassos.
    lam_, path_ : the penalty used, and the cross-validation curve (None if there was none).
    """

    def __init__(
        self,
        order: int = 5,
        method: str = "group_lasso",
        *,
        lam: float | None = None,
        standardize: bool = True,
        penalize_self: bool = False,
        folds: int = 10,
        refit: bool = True,
        level: float = 0.05,
        threshold: float | None = None,
        tol: float = 1e-6,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.order = order
        self.method = method
        self.lam = lam
        self.standardize = standardize
        self.penalize_self = penalize_self
        self.folds = folds
        self.refit = refit
        self.level = level
        self.threshold = threshold
        self.tol = tol
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, series: Any, y: None = None) -> Self:
        """Fit to an array, a DataFrame, or `Runs` of one subject."""
        self._check_settings()
        cohort = as_cohort([series], min_length=self.order + 2)
        self._check_series(cohort)
        segments = cohort[0].segments
        scale = (
            cohort[0].stacked().std(axis=0) if self.standardize else np.ones(len(cohort.regions))
        )
        blocks = time_blocks((segment / scale for segment in segments), self.order, self.folds)
        with one_blas_thread():
            if self.method == "granger":
                coef = self._fit_granger(blocks)
            elif self.method == "ridge_test":
                coef = self._fit_ridge(blocks)
            else:
                coef = self._fit_lasso(blocks)
        np.fill_diagonal(self.adjacency_, False)
        np.fill_diagonal(self.scores_, 0.0)
        if self.p_values_ is not None:
            np.fill_diagonal(self.p_values_, 1.0)
        self.coef_ = np.ascontiguousarray((coef * scale / scale[:, None]).swapaxes(1, 2))
        self.regions_, self.n_samples_ = list(cohort.regions), int(blocks.n_samples.sum())
        errors = dynamics.residuals(segments, self.coef_)
        self.noise_variance_ = np.mean(np.vstack(errors) ** 2, axis=0)
        self._whiteness = dynamics.whiteness(errors, self.order)
        return self

    def _fit_lasso(self, blocks: Moments) -> np.ndarray:
        norm, whole = Norm(self.method == "group_lasso", self.penalize_self), pooled(blocks)
        penalty = self._penalty(blocks, norm, per_sample=2 * whole.n_samples[0])
        if penalty == 0:
            coef, self.converged_ = significance.ridge(whole, 0.0).coef, True
        else:
            coef, self.converged_ = selection.fit_at(whole, norm, penalty, self.tol)
        if not self.converged_:
            message = f"The fit at lam={self.lam_:.3g} did not converge. Raise lam or tol."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        # Without least squares the dense end of the path is slow, and orders pairs by chance.
        lowest = 0.0 if has_least_squares(whole) else penalty / 2
        self.scores_ = 2 * whole.n_samples[0] * selection.entry_penalties(whole, norm, lowest)
        self.adjacency_, self.p_values_ = coef.any(axis=0), None
        if not self.refit:
            return coef
        refitted, determined = Refitter(whole)(untied(self.adjacency_[None]))
        if not determined:
            raise InputError(
                f"lam={self.lam_:.3g} keeps more edges than least squares can refit from "
                f"{whole.n_samples[0]} scans. Raise lam, or pass refit=False."
            )
        return refitted[0]

    def _fit_ridge(self, blocks: Moments) -> np.ndarray:
        whole = pooled(blocks)
        fit = significance.ridge(whole, self._penalty(blocks, None, whole.n_samples[0]))
        rng = np.random.default_rng(spawn_seeds(self.random_state, 1)[0])
        self.scores_ = np.abs(fit.statistic).max(axis=0)
        self.p_values_ = significance.simultaneous_p_values(
            self.scores_, fit.factor, fit.df_residual, rng
        )
        self.adjacency_, self.converged_ = self.p_values_ <= self.level, True
        return fit.coef

    def _fit_granger(self, blocks: Moments) -> np.ndarray:
        for block in range(self.folds):
            _require_least_squares(pooled(blocks, without=block), 'The jackknife of "granger"')
        whole = pooled(blocks)
        self.scores_ = significance.jackknifed_granger_scores(blocks)
        self.p_values_ = significance.adjust_over_pairs(significance.granger_p_values(whole))
        if self.threshold is None:
            self.adjacency_ = self.p_values_ <= self.level
        else:
            self.adjacency_ = self.scores_ > self.threshold
        self.lam_, self.path_, self.converged_ = 0.0, None, True
        return significance.ridge(whole, 0.0).coef

    def _penalty(self, blocks: Moments, norm: Norm | None, per_sample: float) -> float:
        """Set `lam_` and `path_`, and return the penalty on the scale of the mean loss."""
        if self.lam is not None:
            if self.lam == 0:
                _require_least_squares(pooled(blocks), "A fit with lam=0")
            self.lam_, self.path_ = float(self.lam), None
            return self.lam_ / per_sample
        if norm is None:
            penalties, errors = selection.cross_validate_ridge(blocks)
        else:
            penalties, errors = selection.cross_validate_lasso(
                blocks, norm, self.refit, self.n_jobs, self.verbose
            )
        self.path_ = pd.DataFrame({"lam": penalties * per_sample, "cv_error": errors})
        self.lam_ = float(penalties[errors.argmin()] * per_sample)
        return self.lam_ / per_sample

    def _check_settings(self) -> None:
        if self.method not in tuple(METHODS):
            raise InputError(f"method must be one of {listing(METHODS)}, not {self.method!r}.")
        for name, least in (("order", 1), ("folds", 2)):
            if not isinstance(value := getattr(self, name), Integral) or value < least:
                raise InputError(f"{name} must be a whole number from {least} up, not {value!r}.")
        check_order(self.order)
        for name in ("lam", "threshold"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 <= float(value) < np.inf):
                raise InputError(f"{name} must be None or a number from 0 up, not {value!r}.")
        for name in ("level", "tol"):
            if not (isinstance(value := getattr(self, name), Real) and 0 < float(value) < 1):
                raise InputError(f"{name} must lie between 0 and 1, not {value!r}.")
        if self.method == "granger" and self.lam:
            raise InputError('method="granger" has no penalty: leave lam as None.')
        if self.method != "granger" and self.threshold is not None:
            raise InputError('threshold applies to method="granger" only.')

    def _check_series(self, cohort: Cohort) -> None:
        n_regions = len(cohort.regions)
        if n_regions < 2:
            raise InputError("A network needs at least two regions.")
        rows = sum(max(len(segment) - self.order, 0) for segment in cohort[0].segments)
        if rows < (needed := max(self.folds, 2 * self.order + 2)):
            raise InputError(
                f"At order {self.order} only {rows} scans have a full past, and {self.folds} folds "
                f"need {needed}. Use a lower order, fewer folds or a longer series."
            )
        size = 8 * (self.folds + 16) * (self.order * n_regions) ** 2
        require_memory(size, f"A fit of {n_regions} regions at order {self.order}")
        for _, rank in rank_deficient(cohort):
            warnings.warn(
                f"The series has only {rank} independent signals, so it looks band-passed. A "
                "filter makes the past predict the present whatever the brain does, and the edges "
                "and p-values will reflect that. Use unfiltered series.",
                DataWarning,
                stacklevel=3,
            )

    def score(self, series: Any, y: None = None) -> float:
        """The share of a region's variance that is predicted one scan ahead, averaged."""
        segments = self._aligned(series)
        present = np.vstack([segment[len(self.coef_) :] for segment in segments])
        errors = np.vstack(dynamics.residuals(segments, self.coef_))
        return float(np.mean(1 - np.sum(errors**2, axis=0) / np.sum(present**2, axis=0)))

    def predict(self, series: Any) -> np.ndarray:
        """Each centred scan as predicted from those before it; NaN where it has no full past."""
        predictions = []
        for segment in self._aligned(series):
            predictions.append(np.full(segment.shape, np.nan))
            for errors in dynamics.residuals([segment], self.coef_):
                predictions[-1][-len(errors) :] = segment[-len(errors) :] - errors
        return np.vstack(predictions)

    def _aligned(self, series: Any) -> tuple[np.ndarray, ...]:
        check_is_fitted(self)
        return as_cohort([series], self.regions_, min_length=len(self.coef_) + 1)[0].segments

    def partial_directed_coherence(
        self, frequencies: ArrayLike, tr: float | None = None
    ) -> np.ndarray:
        """Generalised partial directed coherence, `(frequency, source, target)`.

        `frequencies` are in cycles per scan, or in Hz given `tr`, the seconds between scans.
        """
        check_is_fitted(self)
        return dynamics.partial_directed_coherence(
            self.coef_, frequencies, tr, self.noise_variance_
        )

    def networks(self) -> list[Network]:
        """The network. An edge's weight is the norm of its lags, signed as the strongest one."""
        by_source = self.coef_.swapaxes(1, 2)
        strongest = np.abs(by_source).argmax(axis=0)
        sign = np.sign(np.take_along_axis(by_source, strongest[None], axis=0)[0])
        columns = {"lag": strongest + 1, "score": self.scores_}
        if self.p_values_ is not None:
            columns["p_value"] = self.p_values_
        weights = sign * np.linalg.norm(by_source, axis=0)
        return [Network("network", weights, True, columns, self.adjacency_)]

    def summary(self) -> str:
        """The method, the size of the network, and checks of the fitted dynamics."""
        check_is_fitted(self)
        n_regions = len(self.regions_)
        lines = [
            f"Sparse VAR({len(self.coef_)}) by {METHODS[self.method]}",
            f"Data: {n_regions} regions, {self.n_samples_} predicted scans",
            f"Edges: {self.adjacency_.sum()} of {n_regions * (n_regions - 1)}{self._edge_rule()}",
        ]
        if self.method != "granger":
            source = "given" if self.path_ is None else f"{self.folds}-fold cross-validation"
            lines.append(f"Penalty: {self.lam_:.4g} ({source})")
        if not self.converged_:
            lines.append("The solver did not converge.")
        radius = dynamics.spectral_radius(self.coef_)
        return "\n".join([*lines, *dynamics.describe_dynamics(radius, [self._whiteness])])

    def _edge_rule(self) -> str:
        if self.p_values_ is None:
            return ""
        if self.threshold is not None:
            return f" (jackknifed score above {self.threshold:g})"
        family = "over all pairs" if self.method == "granger" else "within each target"
        return f" (p <= {self.level:g}, adjusted {family})"


def _require_least_squares(moments: Moments, what: str) -> None:
    if not has_least_squares(moments):
        raise InputError(
            f"{what} needs least squares, which {moments.n_samples[0]} scans do not determine for "
            f"{moments.gram.shape[1]} lagged regions (too few scans, or collinear regions). Use a "
            'lower order, fewer regions, or method="group_lasso" with lam=None.'
        )
