"""Fitting a joint model: series, moments, path, edge search, refit."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from granger_joint import checks, dynamics
from granger_joint.estimators.fitted import FittedVars
from granger_joint.inference.support import assess_support
from granger_joint.moments import Moments, lagged_moments
from granger_joint.refit import Refitter, untied
from granger_joint.selection.checkpoints import checkpointed
from granger_joint.selection.ebic import Ebic
from granger_joint.selection.edge_search.clustering import effective_samples
from granger_joint.selection.edge_search.search import SearchResult, search_edges
from granger_joint.selection.order import candidate_orders, order_criteria
from granger_joint.selection.outcome import Selected, summarise_path, warn_about_path
from granger_joint.selection.path import GRID_SIZE, PathSearch, Solver, penalty_grid
from granger_joint.selection.smoothness import smoothness_discount
from granger_joint.solver.admm import Admm
from granger_joint.solver.problem import Problem
from shared.errors import DataWarning, caller_level
from shared.parallel.threads import fit_threads
from shared.progress import progress
from shared.series import Cohort, as_cohort

_START_GRID_SIZE = 11  # per axis of two, where the path only gives the edge search its start
_WORTH_A_CHECKPOINT = 3_000_000  # multiplications per iteration: a fit of a second or more


class JointGrangerNet(FittedVars):
    """K sparse vector autoregressions, fitted together under the class's `penalty`.

    `OnePenaltyNet` and `TwoPenaltyNet` add the constructors, and describe the settings.
    """

    _searched_penalty: ClassVar[type | None] = None  # the one that the edge search may improve on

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
    support: bool
    n_jobs: int | None
    verbose: bool

    @property
    def searches(self) -> bool:
        """Whether the edge search can run. It would overwrite what any other penalty selects."""
        return type(self.penalty) is self._searched_penalty and not vars(self.penalty)

    def fit(self, series_list: Any, groups: Any = None) -> Self:
        """Fit one model per subject, or per group.

        Parameters
        ----------
        series_list : list or dict of array-like of shape (time, regions), or Cohort
            One series per subject; `Runs` holds several runs of one. Lengths may differ, and
            named columns are aligned by name. Each run is centred.
        groups : array-like of shape (subjects,), Series or dict, default=None
            Subjects with the same label are pooled into one model. A Series or dict is matched to
            the subjects by id.

        Returns
        -------
        self
        """
        checks.check_settings(self.get_params(), self.penalty)
        least_order = 1 if isinstance(self.order, str) else int(self.order)
        cohort = as_cohort(series_list, min_length=least_order + 2)
        labels, membership = checks.assign_models(groups, cohort.ids)
        groups = None if labels is None else labels[membership]
        size = len(cohort), int(membership.max()) + 1
        checks.check_memory(*size, least_order, len(cohort.regions), self.penalty)
        with fit_threads(self.n_jobs):
            self._warn_if_search_is_skipped()
            checks.warn_if_band_passed(cohort)

            order, order_path = least_order, None
            if isinstance(self.order, str):
                order_path = self._compare_orders(cohort, membership)
                order = int(order_path["order"][order_path["criterion"].idxmin()])
                checks.check_memory(*size, order, len(cohort.regions), self.penalty)
            subjects = [subject.segments for subject in cohort]
            self.fit_moments(lagged_moments(subjects, order), groups, cohort.regions, cohort.ids)
            self.order_path_ = order_path
            self._check_dynamics(cohort, membership)
            if self.support:
                self.support_ = assess_support(subjects, membership, self.adjacency_, order)
        return self

    def fit_moments(
        self,
        moments: Moments,
        groups: Any = None,
        regions: Sequence[str] | None = None,
        ids: Sequence[str] | None = None,
    ) -> Self:
        """Select and refit from each subject's moments, as resampling needs.

        The tests that need the series (`whiteness_` and `support_`) are left out.

        Parameters
        ----------
        moments : Moments
            From `granger_joint.moments.lagged_moments`. Their order is used.
        groups : array-like of shape (subjects,), Series or dict, default=None
            As in `fit`.
        regions, ids : sequence of str, default=None
            The names of the regions and of the subjects. By default they are numbered.

        Returns
        -------
        self
        """
        checks.check_settings(self.get_params(), self.penalty)
        subjects, order, n, _ = moments.shape
        regions = [f"region_{j + 1}" for j in range(n)] if regions is None else list(regions)
        ids = [str(k + 1) for k in range(subjects)] if ids is None else list(ids)
        labels, membership = checks.assign_models(groups, ids)
        names = ids if labels is None else [str(label) for label in labels]
        checks.check_variation(moments, ids, regions)
        with fit_threads(self.n_jobs):
            amplitude = moments.amplitude() if self.standardize else np.ones(subjects)
            pooled = moments.pool(membership, amplitude)
            scaled, scale = self._standardized(pooled)
            owners = [f"{'Subject' if labels is None else 'Group'} {name}" for name in names]
            checks.check_samples(scaled, owners, self.noise == "full")

            discount, search = smoothness_discount(moments), self._will_search()
            resumable = self.searches and scaled.cross.size * order * n >= _WORTH_A_CHECKPOINT
            selected = self._select(scaled, discount, search, resumable)
            pattern = selected.labels
            if search:
                effective = effective_samples(moments, membership, amplitude, discount)
                discounted = replace(scaled, n_samples=effective)
                same_units = self.penalty.compares_models
                found = search_edges(discounted, pattern >= 0, same_units, self.verbose, resumable)
                pattern = self._pattern(found, pattern)
            refit, identified = Refitter(scaled)(pattern)
        if not identified:
            warnings.warn(
                "The network has more edges than the data can tell apart, so least squares on it "
                "is not unique and coef_ is one of many equal fits. Raise the penalties.",
                DataWarning,
                stacklevel=caller_level(),
            )

        # A ratio of exactly equal factors in all models keeps the fused model's ties exact.
        to_data_units = (scale[:, None, :] / scale[:, :, None])[:, None]
        coef = refit * to_data_units
        self.coef_ = np.ascontiguousarray(coef.swapaxes(2, 3))
        self.penalized_coef_ = np.ascontiguousarray(
            (selected.shrunk * to_data_units).swapaxes(2, 3)
        )
        self.adjacency_ = (pattern >= 0) & ~np.eye(n, dtype=bool)
        self.common_ = np.asarray(self.adjacency_.all(axis=0))
        self.differential_ = self.adjacency_ & ~self.common_
        self.strength_ = np.linalg.norm(coef, axis=1) * self.adjacency_
        weights = map(dynamics.standardized_weights, self.coef_, pooled.standard_deviation())
        self.standardized_ = np.where(self.adjacency_, list(weights), 0.0)
        unscaled = moments.pool(membership)
        self.noise_variance_ = np.maximum(unscaled.residual_variance(coef), 0.0)
        self.n_samples_, self.order_, self.order_path_ = scaled.n_samples, order, None
        self.models_, self.groups_, self.regions_ = names, labels, regions
        for name in self.penalty.names:
            setattr(self, f"{name}_", float(selected.row[name]))
        self.path_, self.converged_ = selected.path, selected.converged
        self.searched_, self.smoothness_ = search, discount
        self.whiteness_, self.support_, self._radii = [], None, None
        self._lag_products = np.diagonal(unscaled.cross[:, :n], axis1=1, axis2=2).copy()
        return self

    def repeat(self) -> Self:
        """Return an unfitted estimator that gives this network again, without selecting penalties.

        It has this fit's order and penalties. If the edge search ran, it runs again from there.
        """
        check_is_fitted(self)
        penalties = {name: getattr(self, f"{name}_") for name in self.penalty.names}
        selection = "always_search" if self.searched_ else "ebic"
        return clone(self).set_params(order=self.order_, selection=selection, **penalties)

    def _will_search(self) -> bool:
        return self.selection != "ebic" and self._why_no_search() is None

    def _why_no_search(self) -> str | None:
        if not self.searches:
            return f"{type(self).__name__} has a penalty of its own"
        if self.selection == "search" and self._given_penalties():
            return f"a value was given for {' and '.join(self._given_penalties())}"
        return None

    def _warn_if_search_is_skipped(self) -> None:
        if self.selection == "ebic" or self._will_search():
            return
        advice = (
            "So a default fit's penalties give another network here: to get that fit again, use "
            'fit.repeat(), or selection="always_search".'
        )
        if not self.searches:
            advice = 'For a fair comparison, give the built-in models selection="ebic".'
        warnings.warn(
            f"The edge search is skipped because {self._why_no_search()}, and the network is the "
            f'penalised one. {advice} selection="ebic" says that no search is wanted.',
            DataWarning,
            stacklevel=caller_level(),
        )

    def _pattern(self, found: SearchResult, labels: np.ndarray) -> np.ndarray:
        """Return the zeros and ties after the edge search, given eBIC's `labels`."""
        return untied(found.support)

    def _standardized(self, pooled: Moments) -> tuple[Moments, np.ndarray]:
        """Return the scaled moments, and what each model's regions were divided by."""
        if not self.standardize:
            return pooled, np.ones((1, pooled.shape[2]))
        scale = pooled.standard_deviation()
        if self.penalty.compares_models:
            scale = np.sqrt(np.mean(scale**2, axis=0, keepdims=True))
        return pooled.divided_by(scale), scale

    def _solver(self, moments: Moments) -> Solver:
        problem = Problem(moments, self.penalty, self.q, self.weights == "adaptive")
        if self.solver == "admm":
            return Admm(problem, self.max_iter)
        from granger_joint.solver.paper import PaperAdmm

        return PaperAdmm(problem, self.max_iter)

    def _select(self, moments: Moments, discount: float, search: bool, resumable: bool) -> Selected:
        settings = self.get_params() | {"n_jobs": None, "verbose": None}
        stage = partial(self._run_path, moments, discount, search)
        inputs = type(self).__name__, settings, moments, discount
        selected = Selected(*checkpointed(stage, inputs, resumable))
        warn_about_path(selected, self.max_iter, self.tol, final=not search)
        return selected

    def _run_path(self, moments: Moments, discount: float, search: bool) -> Selected:
        solver, given = self._solver(moments), [getattr(self, name) for name in self.penalty.names]
        size = _START_GRID_SIZE if search and len(given) > 1 else GRID_SIZE
        axes = penalty_grid(solver.problem, given, size)
        discounted = replace(moments, n_samples=moments.n_samples / discount)
        ebic = Ebic(discounted, self.gamma, self.noise == "full")
        path = PathSearch(solver, ebic, axes, self.tol, stops_early=search and len(axes) == 1)
        verbose = self.verbose and path.size > 1
        with progress(total=path.size, description="penalties", verbose=verbose) as bar:
            best = path.run(bar.update)
        return summarise_path(path, best, self.penalty.names)

    def _check_dynamics(self, cohort: Cohort, membership: np.ndarray) -> None:
        errors: list[list[np.ndarray]] = [[] for _ in self.models_]
        for subject, model in zip(cohort, membership, strict=True):
            own = dynamics.residuals(subject.segments, self.coef_[model])
            scale = np.sqrt(np.mean(np.vstack(own) ** 2, axis=0))
            errors[model] += [part / np.where(scale > 0, scale, 1.0) for part in own]
        self.whiteness_ = [dynamics.whiteness(parts, self.order_) for parts in errors]
        self._radii = self.spectral_radius_
        dynamics.warn_about_dynamics(self._radii, self.whiteness_, self.order_)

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
                stacklevel=caller_level(),
            )
        return pd.DataFrame({"order": orders, "criterion": criteria})
