"""What a fitted joint model offers: networks, a summary, forecasts and spectra."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from granger_joint import dynamics
from granger_joint.inference.support import Support
from granger_joint.moments import lagged, lagged_moments
from granger_joint.penalties import Penalty
from shared.errors import DataWarning, InputError, caller_level, listing
from shared.estimator import NetworkEstimator
from shared.inference.labels import match_labels
from shared.network import Network
from shared.series import Cohort, as_cohort

if TYPE_CHECKING:
    from shared.report import Analysis

_LISTED_MODELS = 12


def with_standardized(network: Network, weights: np.ndarray | None) -> Network:
    """Add the weights without units, by which figures then rank and draw the edges."""
    if weights is None:
        return network
    columns = {**network.columns, "standardized": weights}
    return replace(network, columns=columns, draw_by="standardized", measure="standardised weight")


class FittedVars(NetworkEstimator):
    """K fitted VAR models on the same regions. `JointGrangerNet` sets the attributes."""

    penalty: Penalty
    title: ClassVar[str] = "Joint Granger networks"

    order_: int
    order_path_: pd.DataFrame | None
    models_: list[str]
    groups_: np.ndarray | None
    coef_: np.ndarray
    adjacency_: np.ndarray
    common_: np.ndarray
    differential_: np.ndarray
    strength_: np.ndarray
    noise_variance_: np.ndarray
    n_samples_: np.ndarray
    path_: pd.DataFrame
    converged_: bool
    searched_: bool
    whiteness_: list[dynamics.Whiteness]

    # These values stand for what a fit saved by an earlier version lacks.
    standardized_: np.ndarray | None = None
    support_: Support | None = None
    smoothness_: float = 1.0
    _radii: np.ndarray | None = None
    _lag_products: np.ndarray | None = None  # (K, n): they tell the fitted series from others

    _averages_for_new_subjects: ClassVar[bool] = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    @property
    def n_features_in_(self) -> int:
        """The number of regions, under scikit-learn's name."""
        return len(self.regions_)

    @property
    def supported_(self) -> np.ndarray:
        """The edges that noise and delays do not explain, `(K, source, target)`."""
        check_is_fitted(self)
        if self.support_ is None:
            raise NotFittedError(
                "This fit's arrows were not tested: it had support=False, or came from fit_moments "
                "or an earlier version. Refit it to the series with support=True."
            )
        return self.support_.supported

    @property
    def spectral_radius_(self) -> np.ndarray:
        """Each model's largest root, `(K,)`. A model is stable if this is below 1."""
        if self._radii is not None:
            return self._radii
        return np.array([dynamics.spectral_radius(coef) for coef in self.coef_])

    def networks(self) -> list[Network]:
        """One network per model. An edge's weight is the norm of its coefficients over lags."""
        return [
            self._annotated(
                Network(name, self.strength_[k], True, self._edge_columns(k), edges), [k]
            )
            for k, (name, edges) in enumerate(zip(self.models_, self.adjacency_, strict=True))
        ]

    def _edge_columns(self, model: int) -> dict[str, np.ndarray]:
        columns = {f"lag{r + 1}": lag.T for r, lag in enumerate(self.coef_[model])}
        columns["part"] = np.where(self.common_, "common", "differential")
        return columns

    def _annotated(self, network: Network, models: list[int] | slice) -> Network:
        """Add the columns `standardized` and `supported` of some models, if the fit has them."""
        if self.standardized_ is not None:
            weights = self.standardized_[models]
            mean = np.copysign(np.abs(weights).mean(axis=0), weights.mean(axis=0))
            network = with_standardized(network, mean)
        if self.support_ is None:
            return network
        columns = {**network.columns, "supported": np.asarray(self.supported_[models].any(axis=0))}
        return replace(network, columns=columns, marked="supported")

    def analysis(self) -> "Analysis":
        """The content of the report: the finding, how far to trust it, figures and methods."""
        from granger_joint.report import analyse_fit

        check_is_fitted(self)
        return analyse_fit(self)

    def summary(self) -> str:
        """Describe the fit: its size, selection, edges, their support, stability and residuals."""
        check_is_fitted(self)
        order = f"{self.order_} (selected)" if self.get_params()["order"] == "auto" else self.order_
        support = "Supported: not tested; refit to the series with support=True"
        stability, residuals = dynamics.describe_dynamics(self.spectral_radius_, self.whiteness_)
        lines = [
            f"{self.title}: {len(self.models_)} models of order {order}, "
            f"{len(self.regions_)} regions, {int(self.n_samples_.sum()):,} scans",
            *self._describe_selection(),
            f"Solver: {'converged' if self.converged_ else 'DID NOT CONVERGE'}",
            *self._describe_edges(),
            support if self.support_ is None else self.support_.summary(),
            stability,
        ]
        return "\n".join([*lines, residuals] if self.whiteness_ else lines)

    def _given_penalties(self) -> list[str]:
        return [name for name in self.penalty.names if getattr(self, name) is not None]

    def _why_no_search(self) -> str | None:
        raise NotImplementedError

    def _describe_selection(self) -> list[str]:
        settings, given = self.get_params(), self._given_penalties()
        penalties = ", ".join(
            f"{name} = {getattr(self, name + '_'):.4g} ({'given' if name in given else 'eBIC'})"
            for name in self.penalty.names
        )
        selection = "the penalised network"
        if self.searched_:
            selection = "the edge search, started from the penalised network"
        elif settings["selection"] != "ebic":
            selection += f"; no edge search, because {self._why_no_search()}"
            if given:
                selection += " (repeat() gives a searched fit again)"
        lines = [
            f"Penalty: q = {settings['q']:g}, {settings['weights']} weights, {penalties}",
            f"Selection: {selection}",
        ]
        if self.smoothness_ > 1:
            lines.append(f"  The series are smooth: {self.smoothness_:.1f} scans counted as one")
        return lines

    def _describe_edges(self) -> list[str]:
        n = len(self.regions_)
        lines = [f"Edges: {int(self.common_.sum()):,} common, of {n * (n - 1):,} possible"]
        own = self.differential_.sum(axis=(1, 2))
        if not self.adjacency_.any():
            lines.append("  None: no region's past was found to help predict another region")
        elif own.any() and len(own) <= _LISTED_MODELS:
            lines += [f"  {m}: {c:,} more" for m, c in zip(self.models_, own, strict=True)]
        elif own.any():
            lines.append(f"  each model: {own.min():,} to {own.max():,} more")
        return lines

    def predict(self, series_list: Any, groups: Any = None) -> list[np.ndarray]:
        """Forecast each scan from the `order_` before it.

        Parameters
        ----------
        series_list : list or dict of array-like of shape (time, regions), or Cohort
            As in `fit`.
        groups : array-like of shape (subjects,), Series, dict or "mean", default=None
            Each series' model, from `models_`; "mean" is the mean of all models. By default a
            fitted subject, known by its id or its scans, gets its own model, and the common
            network gives any other the mean.

        Returns
        -------
        list of ndarray of shape (scans, regions)
            Forecasts of the centred series, with columns in the order of `regions_` and a row for
            each scan that is not censored. The first `order_` rows after each gap are NaN.
        """
        cohort = self._as_cohort(series_list)
        forecasts = []
        for subject, coef in zip(cohort, self._models_for(cohort, groups), strict=True):
            parts = [np.full(segment.shape, np.nan) for segment in subject.segments]
            for part, segment in zip(parts, subject.segments, strict=True):
                part[self.order_ :] = lagged(segment, self.order_)[0] @ np.hstack(list(coef)).T
            forecasts.append(np.vstack(parts))
        return forecasts

    def score(self, series_list: Any, groups: Any = None) -> float:
        """Return the share of variance that `predict` explains: a mean over regions and series.

        The arguments are those of `predict`.
        """
        cohort = self._as_cohort(series_list)
        shares = []
        for subject, forecast in zip(cohort, self.predict(cohort, groups), strict=True):
            known = ~np.isnan(forecast[:, 0])
            scans = subject.stacked()[known]
            shares.append(1.0 - ((scans - forecast[known]) ** 2).sum(0) / (scans**2).sum(0))
        return float(np.mean(shares))

    def partial_directed_coherence(
        self, frequencies: ArrayLike, tr: float | None = None, generalized: bool = True
    ) -> np.ndarray:
        """Return each model's partial directed coherence, `(K, frequency, source, target)`.

        `frequencies` are in cycles per scan, or in Hz given `tr`, the seconds between scans. The
        generalised form divides by each region's noise, so the regions' units do not matter.
        """
        check_is_fitted(self)
        return np.array(
            [
                dynamics.partial_directed_coherence(
                    coef, frequencies, tr, noise if generalized else None
                )
                for coef, noise in zip(self.coef_, self.noise_variance_, strict=True)
            ]
        )

    def _as_cohort(self, series_list: Any) -> Cohort:
        check_is_fitted(self)
        return as_cohort(series_list, regions=self.regions_, min_length=self.order_ + 1)

    def _models_for(self, cohort: Cohort, groups: Any) -> Sequence[np.ndarray]:
        names = self.models_
        if (isinstance(groups, str) and groups == "mean") or (groups is None and len(names) == 1):
            return [self.coef_.mean(axis=0)] * len(cohort)
        if groups is not None:
            known = names if self.groups_ is None else self.groups_.tolist()
            position = {key: k for keys in (names, known) for k, key in enumerate(keys)}
            labels = match_labels(groups, cohort.ids, "groups").tolist()
            unknown = sorted({str(label) for label in labels if label not in position})
            if unknown:
                raise InputError(
                    f"There is no model {listing(unknown)}. Choose from: {listing(names)}."
                )
            return [self.coef_[position[label]] for label in labels]
        if self.groups_ is None and (models := self._models_of_subjects(cohort)):
            return models
        raise InputError(
            f"Say which of the {len(names)} models ({listing(names)}) each of the "
            f'{len(cohort)} series belongs to with groups=[...], or pass groups="mean".'
        )

    def _models_of_subjects(self, cohort: Cohort) -> list[np.ndarray] | None:
        """Each subject's coefficients under a fit with a model per subject; None if unknown."""
        unnamed = list(cohort.ids) == [str(k + 1) for k in range(len(cohort))]
        own = {} if unnamed else dict(zip(self.models_, self.coef_, strict=True))
        known = self._recognise(cohort) | {i: own[i] for i in cohort.ids if i in own}
        if len(known) == len(cohort):
            return [known[name] for name in cohort.ids]
        # These may be later scans of the fitted subjects, or as many other people.
        if unnamed and len(cohort) == len(self.models_):
            if self._lag_products is None:
                return list(self.coef_)
            choice = "the models in order"
            if self._averages_for_new_subjects:
                choice = "the mean of the models"
            warnings.warn(
                f"These series have no ids and are not the fitted ones, so they get {choice}. Pass "
                'groups=fit.models_ for the same subjects in order, or groups="mean" for others.',
                DataWarning,
                stacklevel=caller_level(),
            )
            if not self._averages_for_new_subjects:
                return list(self.coef_)
        if not self._averages_for_new_subjects:
            return None
        mean = self.coef_.mean(axis=0)
        return [known.get(name, mean) for name in cohort.ids]

    def _recognise(self, cohort: Cohort) -> dict[str, np.ndarray]:
        """The coefficients, by id, of those subjects whose very scans were fitted."""
        found: dict[str, np.ndarray] = {}
        if self._lag_products is None:
            return found
        for subject in cohort:
            products = lagged_moments([subject.segments], self.order_).cross[0].diagonal()
            same = np.isclose(self._lag_products, products, rtol=1e-8, atol=0.0).all(axis=1)
            if same.any():
                found[subject.id] = self.coef_[same.argmax()]
        return found
