"""What a fitted joint model offers: networks, a summary, forecasts and spectra."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from granger_joint import dynamics
from granger_joint.checks import labels_by_subject
from granger_joint.moments import lagged
from granger_joint.penalties import Penalty
from shared.errors import InputError, listing
from shared.estimator import NetworkEstimator
from shared.network import Network
from shared.series import Cohort, as_cohort

_LISTED_MODELS = 12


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

    def networks(self) -> list[Network]:
        """One network per model. An edge's weight is the norm of its coefficients over lags."""
        return [
            Network(name, self.strength_[k], True, self._edge_columns(k), self.adjacency_[k])
            for k, name in enumerate(self.models_)
        ]

    def _edge_columns(self, model: int) -> dict[str, np.ndarray]:
        lags = {f"lag{r + 1}": lag.T for r, lag in enumerate(self.coef_[model])}
        return {**lags, "part": np.where(self.common_, "common", "differential")}

    def summary(self) -> str:
        """Describe the fit: its size, penalties, edges, stability and residuals."""
        check_is_fitted(self)
        settings, n = self.get_params(), len(self.regions_)
        penalties = ", ".join(
            f"{name} = {getattr(self, name + '_'):.4g}"
            + (" (eBIC)" if settings[name] is None else "")
            for name in self.penalty.names
        )
        lines = [
            f"{self.title}: {len(self.models_)} models of order {self.order_}"
            f"{' (selected)' if settings['order'] == 'auto' else ''}, {n} regions, "
            f"{int(self.n_samples_.sum()):,} scans",
            f"Penalty: q = {settings['q']:g}, {settings['weights']} weights, {penalties}"
            f"{'; then the edge search' if self.searched_ else ''}",
            f"Solver: {'converged' if self.converged_ else 'DID NOT CONVERGE'}",
            f"Edges: {int(self.common_.sum()):,} common, of {n * (n - 1):,} possible",
        ]
        own = self.differential_.sum(axis=(1, 2))
        if not self.adjacency_.any():
            lines.append("  None: no region's past was found to help predict another region")
        elif own.any() and len(own) <= _LISTED_MODELS:
            lines += [f"  {m}: {c:,} more" for m, c in zip(self.models_, own, strict=True)]
        elif own.any():
            lines.append(f"  each model: {own.min():,} to {own.max():,} more")
        radii = [dynamics.spectral_radius(coef) for coef in self.coef_]
        stability, residuals = dynamics.describe_dynamics(radii, self.whiteness_)
        return "\n".join([*lines, stability, *([residuals] if self.whiteness_ else [])])

    def predict(self, series_list: Any, groups: Any = None) -> list[np.ndarray]:
        """Forecast each scan from the `order_` before it; one array `(scans, regions)` a series.

        Forecasts are of the centred series, with columns in the order of `regions_` and a row for
        each scan that is not censored. The first `order_` rows after each gap are NaN.
        `groups` names each series' model (from `models_`), or is "mean" for the mean of all models.
        Without it there must be one series per model, in order.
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
        """Return the share of variance that `predict` explains: a mean over regions and series."""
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
            labels = labels_by_subject(groups, cohort.ids)
            unknown = sorted({str(label) for label in labels if label not in position})
            if unknown:
                raise InputError(
                    f"There is no model {listing(unknown)}. Choose from: {listing(names)}."
                )
            return [self.coef_[position[label]] for label in labels]
        if self.groups_ is not None or len(cohort) != len(names):
            raise InputError(
                f"Say which of the {len(names)} models ({listing(names)}) each of the "
                f'{len(cohort)} series belongs to with groups=[...], or pass groups="mean".'
            )
        if set(cohort.ids) == set(names):
            return [self.coef_[names.index(name)] for name in cohort.ids]
        return list(self.coef_)
