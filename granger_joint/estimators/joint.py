"""Fitting a joint model: series, moments, path, edge search, refit."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from granger_joint import checks, dynamics
from granger_joint.estimators.fitted import FittedVars
from granger_joint.moments import Moments, lagged_moments
from granger_joint.refit import Refitter
from granger_joint.selection.ebic import Ebic
from granger_joint.selection.edge_search.clustering import effective_samples
from granger_joint.selection.order import candidate_orders, order_criteria
from granger_joint.selection.path import GRID_SIZE, Fit, PathSearch, Solver, penalty_grid
from granger_joint.solver.admm import Admm
from granger_joint.solver.problem import Problem
from shared.errors import ConvergenceWarning, DataWarning, InputError
from shared.parallel.threads import fit_threads
from shared.progress import progress
from shared.series import Cohort, as_cohort

_START_GRID_SIZE = 11  # per axis of two, where the path only gives the edge search its start


class JointGrangerNet(FittedVars):
    """K sparse vector autoregressions, fitted together under the class's `penalty`.

    The objective is `sum_k |Y_k - A_k H_k|^2 / (2 N_k) + penalty`. Self terms are never penalised.

    Settings
    --------
    order : the number of lags, or "auto" to choose it from 1 to 5.
    q : 1 (convex) or 0.5, the power of each group's norm.
    lam, or lam1 and lam2 : the penalties. One left as None is chosen by eBIC.
    weights : "adaptive" (a first fit's norms to the power -q) or "uniform".
    standardize : scale the regions to unit variance, and pooled subjects to one amplitude.
    selection : with no penalty given, "search" improves on eBIC's network edge by edge;
        "ebic" stops there, as the paper does.
    noise : the noise covariance in eBIC, "diagonal" or "full".
    gamma : eBIC's weight on the number of candidate networks; None takes it from the data's size.
    solver : "admm", or "paper" for the paper's slower rules for rho and its cold starts.
    tol, max_iter : the largest KKT violation allowed, and the most iterations for one solution.
    n_jobs, verbose : threads, which large fits use; a progress bar.
    random_state : accepted like everywhere else, but a fit involves no randomness.

    Attributes
    ----------
    coef_, penalized_coef_ : `(K, order, target, source)` in the data's units. The first is least
        squares on the final network, the second the solution at the penalties.
    adjacency_, differential_ : `(K, source, target)` bool.
    common_ : `(source, target)` bool, the edges of all models.
    strength_ : `(K, source, target)`, the norm of each edge's `coef_` over lags.
    noise_variance_, n_samples_ : each model's mean squared residuals, and their number.
    lam_, or lam1_ and lam2_; order_ : the values used.
    path_ : one row per point of the grid that was solved.
    order_path_ : the criterion of each order, with `order="auto"`.
    models_, groups_, regions_ : the names of the K models, the sorted labels, the regions.
    converged_, searched_ : whether the solver reached `tol`, and the edge search ran.
    whiteness_ : each model's Ljung-Box tests of its residuals.
    """

    searches: ClassVar[bool] = False  # whether `_search` is defined for this penalty

    order: int | str
    q: float
    weights: str
    standardize: bool
    selection: str
    noise: str
    gamma: float | None
    solver: str
    tol: float
    max_iter: int
    n_jobs: int | None
    verbose: bool

    def fit(self, series_list: Any, groups: Any = None) -> Self:
        """Fit one model per series `(time, regions)`, or per label in `groups`."""
        checks.check_settings(self.get_params(), self.penalty)
        least_order = 1 if isinstance(self.order, str) else int(self.order)
        cohort = as_cohort(series_list, min_length=least_order + 2)
        _, membership = checks.assign_models(groups, cohort.ids)
        size = len(cohort), int(membership.max()) + 1
        checks.check_memory(*size, least_order, len(cohort.regions), self.penalty)
        with fit_threads(self.n_jobs):
            checks.warn_if_band_passed(cohort)

            order, order_path = least_order, None
            if isinstance(self.order, str):
                order_path = self._compare_orders(cohort, membership)
                order = int(order_path["order"][order_path["criterion"].idxmin()])
                checks.check_memory(*size, order, len(cohort.regions), self.penalty)
            moments = lagged_moments([subject.segments for subject in cohort], order)
            self.fit_moments(moments, groups, cohort.regions, cohort.ids)
            self.order_path_ = order_path

            errors: list[list[np.ndarray]] = [[] for _ in self.models_]
            for subject, model in zip(cohort, membership, strict=True):
                own = dynamics.residuals(subject.segments, self.coef_[model])
                scale = np.sqrt(np.mean(np.vstack(own) ** 2, axis=0))
                errors[model] += [part / np.where(scale > 0, scale, 1.0) for part in own]
            self.whiteness_ = [dynamics.whiteness(parts, order) for parts in errors]
        return self

    def fit_moments(
        self,
        moments: Moments,
        groups: Any = None,
        regions: Sequence[str] | None = None,
        ids: Sequence[str] | None = None,
    ) -> Self:
        """Fit from each subject's `lagged_moments`, whose order is used. For resampling."""
        checks.check_settings(self.get_params(), self.penalty)
        subjects, order, n, _ = moments.shape
        regions = [f"region_{j + 1}" for j in range(n)] if regions is None else list(regions)
        ids = [str(k + 1) for k in range(subjects)] if ids is None else list(ids)
        labels, membership = checks.assign_models(groups, ids)
        names = ids if labels is None else [str(label) for label in labels]
        checks.check_variation(moments, ids, regions)
        with fit_threads(self.n_jobs):
            amplitude = moments.amplitude() if self.standardize else np.ones(subjects)
            scaled, scale = self._standardized(moments.pool(membership, amplitude))
            owners = [f"{'Subject' if labels is None else 'Group'} {name}" for name in names]
            checks.check_samples(scaled, owners, self.noise == "full")

            given = [getattr(self, name) for name in self.penalty.names]
            all_free = all(value is None for value in given)
            search = self.searches and self.selection == "search" and all_free
            path, best = self._run_path(scaled, given, search)
            pattern = best.labels
            if search:
                effective = effective_samples(moments, membership, amplitude)
                pattern = self._search(replace(scaled, n_samples=effective), pattern)
            refit, identified = Refitter(scaled)(pattern)
        if not identified:
            warnings.warn(
                "The network has more edges than the data can tell apart, so least squares on it "
                "is not unique and coef_ is one of many equal fits. Raise the penalties.",
                DataWarning,
                stacklevel=3,
            )

        # A ratio of exactly equal factors in all models keeps the fused model's ties exact.
        to_data_units = (scale[:, None, :] / scale[:, :, None])[:, None]
        coef = refit * to_data_units
        self.coef_ = np.ascontiguousarray(coef.swapaxes(2, 3))
        self.penalized_coef_ = np.ascontiguousarray((best.shrunk * to_data_units).swapaxes(2, 3))
        self.adjacency_ = (pattern >= 0) & ~np.eye(n, dtype=bool)
        self.common_ = np.asarray(self.adjacency_.all(axis=0))
        self.differential_ = self.adjacency_ & ~self.common_
        self.strength_ = np.linalg.norm(coef, axis=1) * self.adjacency_
        self.noise_variance_ = np.maximum(moments.pool(membership).residual_variance(coef), 0.0)
        self.n_samples_, self.order_, self.order_path_ = scaled.n_samples, order, None
        self.models_, self.groups_, self.regions_ = names, labels, regions
        for name, value in zip(self.penalty.names, best.point.lams, strict=True):
            setattr(self, f"{name}_", value)
        self.path_ = _path_table(path, best, self.penalty.names)
        self.converged_ = bool(best.point.converged) and not path.cut_short
        self.searched_, self.whiteness_ = search, []
        return self

    def _search(self, moments: Moments, labels: np.ndarray) -> np.ndarray:
        """Return the pattern that the edge search finds, starting from eBIC's."""
        raise NotImplementedError

    def _standardized(self, pooled: Moments) -> tuple[Moments, np.ndarray]:
        """Return the scaled moments, and what each model's regions were divided by."""
        if not self.standardize:
            return pooled, np.ones((1, pooled.shape[2]))
        scale = pooled.spread()
        if self.penalty.compares_models:
            scale = np.sqrt(np.mean(scale**2, axis=0, keepdims=True))
        return pooled.divided_by(scale), scale

    def _solver(self, moments: Moments) -> Solver:
        problem = Problem(moments, self.penalty, self.q, self.weights == "adaptive")
        if self.solver == "admm":
            return Admm(problem, self.max_iter)
        from granger_joint.solver.paper import PaperAdmm

        return PaperAdmm(problem, self.max_iter)

    def _run_path(
        self, moments: Moments, given: list[float | None], search: bool
    ) -> tuple[PathSearch, Fit]:
        solver = self._solver(moments)
        size = _START_GRID_SIZE if search and len(given) > 1 else GRID_SIZE
        axes = penalty_grid(solver.problem, given, size)
        path = PathSearch(solver, Ebic(moments, self.gamma, self.noise == "full"), axes, self.tol)
        total = math.prod(map(len, axes))
        with progress(
            total=total, description="penalties", verbose=self.verbose and total > 1
        ) as bar:
            best = path.run(bar.update)
        if total > 1 and best.point.criterion == np.inf and best.point.converged:
            raise InputError(
                "Every network on the grid has too many edges for the number of scans. Leave all "
                "penalties to be selected, raise the one given, or lower the order."
            )
        self._warn_about_path(path, best, search)
        return path, best

    def _warn_about_path(self, path: PathSearch, best: Fit, search: bool) -> None:
        failed = sum(not point.converged for point in path.points.values())
        if not best.point.converged:
            message = (
                f"The solver did not converge in {self.max_iter:,} iterations (KKT violation "
                f"{best.point.violation:.1e}, tol {self.tol:.1e}). Raise max_iter or tol."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=5)
        elif path.cut_short:
            message = (
                f"The solver did not converge in {self.max_iter:,} iterations near the best "
                "penalties, so the grid was cut short and the penalties selected may be far too "
                "large. Are the series filtered, nearly collinear, or of very unequal size and not "
                "standardised? Otherwise raise max_iter or tol."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=5)
        elif failed:
            message = (
                f"{failed} of {len(path.points)} points of the penalty grid did not converge in "
                f"{self.max_iter:,} iterations and could not be selected, and denser ones beyond "
                "them may not have been tried. Raise max_iter."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=5)
        ends = path.ends_reached(best.point)
        if ends and best.point.edges and not search:
            where = " and ".join(f"the {end} {self.penalty.names[axis]}" for axis, end in ends)
            warnings.warn(
                f"The best eBIC is at the end of the grid ({where}), so a value beyond it may be "
                "better. See path_, and give the penalty yourself to go further.",
                DataWarning,
                stacklevel=5,
            )

    def _compare_orders(self, cohort: Cohort, membership: np.ndarray) -> pd.DataFrame:
        subjects = [subject.segments for subject in cohort]
        orders = candidate_orders(subjects, membership)
        size = len(cohort), int(membership.max()) + 1
        checks.check_memory(*size, orders[-1], len(cohort.regions), self.penalty)
        checks.check_variation(lagged_moments(subjects, 1, orders[-1]), cohort.ids, cohort.regions)
        criteria = order_criteria(subjects, membership, orders, self.n_jobs, self.verbose)
        if len(orders) > 1 and np.argmin(criteria) == len(orders) - 1:
            warnings.warn(
                f"The best order is the largest one tried, {orders[-1]}. A higher one may fit "
                "better still; filtered or oversampled series often ask for ever more lags.",
                DataWarning,
                stacklevel=3,
            )
        return pd.DataFrame({"order": orders, "criterion": criteria})


def _path_table(path: PathSearch, best: Fit, names: tuple[str, ...]) -> pd.DataFrame:
    points = sorted(path.points.values(), key=lambda point: point.lams[::-1])
    table: dict[str, Any] = {name: [p.lams[i] for p in points] for i, name in enumerate(names)}
    for column in ("df", "edges", "criterion", "violation", "converged"):
        table[column] = [getattr(point, column) for point in points]
    return pd.DataFrame({**table, "selected": [point is best.point for point in points]})
