"""The directed network of one series, by any of the paper's four methods."""

import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from granger_joint import dynamics
from granger_joint.checks import warn_if_band_passed
from granger_joint.estimators.fitted import with_standardized
from granger_joint.moments import Moments
from granger_joint.refit import Refitter, untied
from granger_joint.sparse_var import checks, selection, significance
from granger_joint.sparse_var.blocks import has_least_squares, pooled, time_blocks
from granger_joint.sparse_var.solver import Norm
from shared.errors import ConvergenceWarning, InputError, caller_level
from shared.estimator import NetworkEstimator
from shared.network import Network
from shared.parallel import one_blas_thread, spawn_seeds
from shared.series import as_cohort

if TYPE_CHECKING:
    from shared.report import Analysis


class SparseVAR(NetworkEstimator):
    r"""The directed network of one series, from a sparse vector autoregression.

    With the present scans in Y and their past in H, the penalised methods minimise

    .. math:: \|Y - A H\|^2 + \lambda \, P(A)

    P sums the norms of each pair's lags (group lasso), the coefficients' absolute values (lasso),
    or their squares (ridge regression, followed by simultaneous t tests). "granger" is least
    squares with an F test of each pair given all other regions.

    Parameters
    ----------
    order : int or "auto", default=5
        The number of lags. "auto" chooses it from 1 to 5.
    method : {"group_lasso", "lasso", "ridge_test", "granger"}, default="group_lasso"
        How edges are found.
    lam : float or None, default=None
        The penalty, on the standardised series if `standardize`. None chooses it by
        cross-validation. "granger" has none.
    standardize : bool, default=True
        Fit to regions of unit variance. `coef_` is in the data's units either way.
    penalize_self : bool, default=False
        Whether the penalty covers a region's own past, as in the paper.
    folds : int, default=10
        The number of blocks of time for cross-validation and the jackknife.
    refit : bool, default=True
        Whether the two lassos refit their edges by least squares, in cross-validation too.
        Without it, as in the paper, the penalty that predicts best keeps many false edges.
    level : float, default=0.05
        An edge of "ridge_test" or "granger" has an adjusted p-value of at most this.
    threshold : float or None, default=None
        If given, an edge of "granger" has a jackknifed score above it instead.
    tol : float, default=1e-6
        The largest violation of the optimality conditions, on standardised series.
    random_state : int, Generator or None, default=0
        Seeds the draws behind the p-values of "ridge_test".
    n_jobs : int or None, default=None
        Threads for the lassos' folds; -1 is all cores. The result does not depend on them.
    verbose : bool, default=False
        Show a progress bar on a terminal.

    Attributes
    ----------
    coef_ : ndarray of shape (order, target, source)
        In the data's units. The two testing methods leave it dense.
    adjacency_ : ndarray of bool, shape (source, target)
        The edges.
    scores_ : ndarray of shape (source, target)
        A larger score is stronger evidence.
    standardized_ : ndarray of shape (source, target)
        Each edge's signed weight between regions of unit variance.
    p_values_ : ndarray of shape (source, target) or None
        Adjusted within each target for "ridge_test", and over the whole network for "granger".
        The lassos have none.
    order_, lam_ : int, float
        As given or selected.
    path_ : DataFrame or None
        The cross-validation curve, if there was one.
    noise_variance_ : ndarray of shape (regions,)
        The mean squared residuals.
    whiteness_ : Whiteness
        Ljung-Box tests of each region's residuals.
    regions_, n_samples_, converged_ : list of str, int, bool
        The regions' names, the number of predicted scans, and whether the solver reached `tol`.

    References
    ----------
    Haufe S, Müller KR, Nolte G, Krämer N (2010). Sparse causal discovery in multivariate time
    series. JMLR Workshop and Conference Proceedings 6:97-106.

    Examples
    --------
    >>> from granger_joint import SparseVAR
    >>> from granger_joint.sparse_var.simulate import simulate_sparse_var
    >>> truth = simulate_sparse_var(n_regions=4, n_edges=3, random_state=0)
    >>> fit = SparseVAR(order=5).fit(truth.series)
    >>> bool(fit.adjacency_[truth.adjacency].all())  # every true edge is found
    True
    """

    standardized_: np.ndarray | None = None  # a fit saved by an earlier version lacks it
    adjacency_: np.ndarray
    scores_: np.ndarray
    p_values_: np.ndarray | None
    lam_: float
    path_: pd.DataFrame | None

    def __init__(
        self,
        order: int | str = 5,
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
        """Fit the network of one subject.

        Parameters
        ----------
        series : array-like of shape (time, regions), or Runs
            Each run is centred, and no lag spans two runs or a censored scan.
        y : None
            Ignored; scikit-learn's tools pass it.

        Returns
        -------
        self
        """
        checks.check_settings(self.get_params())
        order = 1 if isinstance(self.order, str) else int(self.order)
        cohort = as_cohort([series], min_length=order + 2)
        checks.check_size(cohort, order, self.folds)
        warn_if_band_passed(cohort)
        segments = cohort[0].segments
        if isinstance(self.order, str):
            order = selection.pooled_order([segments])
            checks.check_size(cohort, order, self.folds)
        deviation = cohort[0].stacked().std(axis=0)
        scale = deviation if self.standardize else np.ones(len(deviation))
        blocks = time_blocks((segment / scale for segment in segments), order, self.folds)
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
        self.order_, self.whiteness_ = order, dynamics.whiteness(errors, order)
        weights = dynamics.standardized_weights(self.coef_, deviation)
        self.standardized_ = np.where(self.adjacency_, weights, 0.0)
        radius = np.array([dynamics.spectral_radius(self.coef_)])
        dynamics.warn_about_dynamics(radius, [self.whiteness_], order)
        return self

    @property
    def n_features_in_(self) -> int:
        """The number of regions, under scikit-learn's name."""
        return len(self.regions_)

    def repeat(self) -> Self:
        """Return an unfitted estimator with this fit's order and penalty: it selects nothing."""
        check_is_fitted(self)
        return clone(self).set_params(order=self.order_, lam=self.lam_)

    def _fit_lasso(self, blocks: Moments) -> np.ndarray:
        norm, whole = Norm(self.method == "group_lasso", self.penalize_self), pooled(blocks)
        penalty = self._penalty(blocks, norm, per_sample=2 * whole.n_samples[0])
        if penalty == 0:
            coef, self.converged_ = significance.ridge(whole, 0.0).coef, True
        else:
            coef, self.converged_ = selection.fit_at(whole, norm, penalty, self.tol)
        if not self.converged_:
            message = f"The fit at lam={self.lam_:.3g} did not converge. Raise lam or tol."
            warnings.warn(message, ConvergenceWarning, stacklevel=caller_level())
        # Without least squares the dense end of the path is slow, and orders pairs by chance.
        lowest = 0.0 if has_least_squares(whole) else penalty / 2
        self.scores_ = 2 * whole.n_samples[0] * selection.entry_penalties(whole, norm, lowest)
        self.adjacency_, self.p_values_ = np.asarray(coef.any(axis=0)), None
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
        penalty = self._penalty(blocks, None, whole.n_samples[0])
        fit = significance.ridge(whole, penalty, self.penalize_self)
        rng = np.random.default_rng(spawn_seeds(self.random_state, 1)[0])
        self.scores_ = np.abs(fit.statistic).max(axis=0)
        self.p_values_ = significance.simultaneous_p_values(
            self.scores_, fit.factor, fit.df_residual, rng
        )
        self.adjacency_, self.converged_ = self.p_values_ <= self.level, True
        return fit.coef

    def _fit_granger(self, blocks: Moments) -> np.ndarray:
        for block in range(self.folds):
            checks.require_least_squares(
                pooled(blocks, without=block), 'The jackknife of "granger"'
            )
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
                checks.require_least_squares(pooled(blocks), "A fit with lam=0")
            self.lam_, self.path_ = float(self.lam), None
            return self.lam_ / per_sample
        if norm is None:
            penalties, errors = selection.cross_validate_ridge(blocks, self.penalize_self)
        else:
            penalties, errors = selection.cross_validate_lasso(
                blocks, norm, self.refit, self.n_jobs, self.verbose
            )
        self.path_ = pd.DataFrame({"lam": penalties * per_sample, "cv_error": errors})
        self.lam_ = float(penalties[errors.argmin()] * per_sample)
        return self.lam_ / per_sample

    def score(self, series: Any, y: None = None) -> float:
        """The share of a region's variance that is predicted one scan ahead, averaged."""
        segments = self._aligned(series)
        present = np.vstack([segment[self.order_ :] for segment in segments])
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
        return as_cohort([series], self.regions_, min_length=self.order_ + 1)[0].segments

    def partial_directed_coherence(
        self, frequencies: ArrayLike, tr: float | None = None, generalized: bool = True
    ) -> np.ndarray:
        """Partial directed coherence, `(frequency, source, target)`.

        `frequencies` are in cycles per scan, or in Hz given `tr`, the seconds between scans. The
        generalised form divides by each region's noise, so the regions' units do not matter.
        """
        check_is_fitted(self)
        return dynamics.partial_directed_coherence(
            self.coef_, frequencies, tr, self.noise_variance_ if generalized else None
        )

    def networks(self) -> list[Network]:
        """The one network. An edge's weight is the norm of its coefficients over lags."""
        columns = {f"lag{lag}": coef.T for lag, coef in enumerate(self.coef_, start=1)}
        columns["score"] = self.scores_
        if self.p_values_ is not None:
            columns["p_value"] = self.p_values_
        network = Network(
            "network", np.linalg.norm(self.coef_, axis=0).T, True, columns, self.adjacency_
        )
        return [with_standardized(network, self.standardized_)]

    def analysis(self) -> "Analysis":
        """The content of the report: the finding, how far to trust it, figures and methods."""
        from granger_joint.report import analyse_fit

        check_is_fitted(self)
        return analyse_fit(self)

    def summary(self) -> str:
        """The method, the size of the network, and checks of the fitted dynamics."""
        check_is_fitted(self)
        n_regions = len(self.regions_)
        lines = [
            f"Sparse VAR({self.order_}) by {checks.METHODS[self.method]}",
            f"Data: {n_regions} regions, {self.n_samples_} predicted scans",
            f"Edges: {self.adjacency_.sum()} of {n_regions * (n_regions - 1)}{self._edge_rule()}",
        ]
        if self.method != "granger":
            source = "given" if self.path_ is None else f"{self.folds}-fold cross-validation"
            lines.append(f"Penalty: {self.lam_:.4g} ({source})")
        if not self.converged_:
            lines.append("The solver did not converge.")
        radius = dynamics.spectral_radius(self.coef_)
        return "\n".join([*lines, *dynamics.describe_dynamics(radius, [self.whiteness_])])

    def _edge_rule(self) -> str:
        if self.p_values_ is None:
            return ""
        if self.threshold is not None:
            return f" (jackknifed score above {self.threshold:g})"
        family = "over all pairs" if self.method == "granger" else "within each target"
        return f" (p <= {self.level:g}, adjusted {family})"
