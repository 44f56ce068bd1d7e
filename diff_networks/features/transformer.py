"""The per-subject step, as a scikit-learn transformer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from diff_networks.features.cache import Cache, cache_folder, cached
from diff_networks.features.measures import MEASURES, get_measure
from diff_networks.features.precomputed import read_matrices
from diff_networks.features.referenced import REFERENCED, shrunk_mean
from diff_networks.features.whitening import whiten_alone
from diff_networks.labels import ONE_SITE, per_subject
from shared.errors import InputError, listing
from shared.estimator import Saveable
from shared.parallel import one_blas_thread, parallel_map
from shared.series import as_cohort
from shared.series.limits import require_memory

KINDS = (*MEASURES, "precomputed")


@dataclass(frozen=True)
class Measured:
    """What each subject yields alone, so that splitting subjects afterwards leaks nothing."""

    values: np.ndarray
    regions: tuple[str, ...]
    ids: tuple[str, ...]

    def take(self, indices: np.ndarray) -> "Measured":
        return replace(self, values=self.values[indices], ids=tuple(self.ids[i] for i in indices))


class SubjectNetworks(TransformerMixin, Saveable):
    """Turn a list of series into a (subjects, edges) array, without using labels.

    The edges are the entries above the diagonal, row by row, as `numpy.triu_indices` gives them.

    Parameters
    ----------
    kind : str
        "debiased": partial correlation, one step from that of the training subjects together.
        "partial", "clime": partial correlation from the subject alone, by Ledoit-Wolf shrinkage or
        by CLIME. These three are on Fisher's z scale.
        "tangent": tangent space at the training subjects' log-Euclidean mean.
        "log": the matrix logarithm of the shrunk correlation.
        "precomputed": the entries of connectivity matrices, given in place of series.
    whiten : bool
        First remove each subject's own AR(1) correlation between scans.
    cache : path, True or None
        A folder that keeps each subject's result. True is the user's cache folder.
    """

    def __init__(
        self,
        kind: str = "debiased",
        whiten: bool = True,
        cache: Cache = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.kind = kind
        self.whiten = whiten
        self.cache = cache
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, series_list: Any, y: Any = None, sites: Any = None) -> "SubjectNetworks":
        """Learn the regions, and the reference matrices of "debiased" and "tangent".

        With `sites`, "debiased" steps from each site's own partial correlations.
        """
        if self._checked_kind() in REFERENCED:
            measured = self._measure(series_list)
            self.regions_ = list(measured.regions)
            site = _site_names(sites, measured)
            with one_blas_thread():
                self.reference_ = REFERENCED[self.kind].reference(measured.values)
                self.site_references_ = {
                    name: shrunk_mean(measured.values[site == name], self.reference_)
                    for name in np.unique(site).tolist()
                    if REFERENCED[self.kind].by_site and (site != name).any()
                }
        elif self.kind == "precomputed" or isinstance(series_list, Measured):
            self.regions_ = list(self._measure(series_list).regions)
        else:
            self.regions_ = list(as_cohort(series_list).regions)
        return self

    def transform(self, series_list: Any, sites: Any = None) -> np.ndarray:
        """One row per subject and one column per edge. A new site has the cohort's reference."""
        check_is_fitted(self)
        measured = self._measure(series_list, self.regions_)
        if self.kind not in REFERENCED:
            return measured.values
        site, n = _site_names(sites, measured), len(self.regions_)
        edges = np.empty((len(site), n * (n - 1) // 2))
        with one_blas_thread():
            for name in np.unique(site).tolist():
                reference, here = self.site_references_.get(name, self.reference_), site == name
                edges[here] = REFERENCED[self.kind].project(measured.values[here], reference)
        return edges

    def fit_transform(self, series_list: Any, y: Any = None, sites: Any = None) -> np.ndarray:
        """`fit`, then `transform`, measuring each subject once."""
        measured = self._measure(series_list)
        return self.fit(measured, sites=sites).transform(measured, sites)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The edges' names, such as "Precentral_L - Precentral_R"."""
        check_is_fitted(self)
        pairs = zip(*np.triu_indices(len(self.regions_), 1), strict=True)
        return np.array([f"{self.regions_[i]} - {self.regions_[j]}" for i, j in pairs], object)

    def _checked_kind(self) -> str:
        if self.kind not in KINDS:
            raise InputError(f"The features must be one of {listing(KINDS)}, not {self.kind!r}.")
        return self.kind

    def _measure(self, series_list: Any, regions: Sequence[str] | None = None) -> Measured:
        if isinstance(series_list, Measured):
            return series_list
        if self._checked_kind() == "precomputed":
            measured = Measured(*read_matrices(series_list, regions))
            _require_an_edge(measured.regions)
            return measured
        cohort = as_cohort(series_list, regions)
        _require_an_edge(cohort.regions)
        n = len(cohort.regions)
        require_memory(24 * len(cohort) * n * n, f"{len(cohort):,} networks of {n:,} regions")
        values = parallel_map(
            _measure_subject,
            [subject.segments for subject in cohort],
            common=(
                self.kind,
                self.whiten,
                cache_folder(self.cache, get_measure(self.kind).function),
            ),
            n_jobs=self.n_jobs,
            description=f"networks ({self.kind})",
            verbose=self.verbose,
        )
        return Measured(np.array(values), cohort.regions, cohort.ids)


def _site_names(sites: Any, measured: Measured) -> np.ndarray:
    if sites is None:
        return np.full(len(measured.ids), ONE_SITE)
    return per_subject(sites, measured.ids, "sites").astype(str)


def _require_an_edge(regions: Sequence[str]) -> None:
    if len(regions) < 2:
        raise InputError("A network needs at least 2 regions.")


def _measure_subject(
    segments: tuple[np.ndarray, ...], kind: str, whiten: bool, folder: Path | None
) -> np.ndarray:
    scans = whiten_alone(segments) if whiten else np.concatenate(segments)
    return cached(MEASURES[kind], scans - scans.mean(axis=0), folder)
