"""The per-subject step, as a scikit-learn transformer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from diff_networks.design import site_names
from diff_networks.features.cache import Cache
from diff_networks.features.measures import PRECOMPUTED, get_measure, measure_names
from diff_networks.features.referenced import Referenced, shrunk_mean
from diff_networks.features.subjects import BATCH, Measured, measure_subjects, read_subjects
from shared.checks import check_settings, choice, flag
from shared.estimator import Saveable
from shared.parallel import one_blas_thread


class SubjectNetworks(TransformerMixin, Saveable):
    r"""Turn a list of series into a (subjects, edges) array, without using labels.

    The edges are the entries above the diagonal, row by row, as `numpy.triu_indices` gives them.

    The default is a de-biased partial correlation. Let :math:`C` be a subject's correlation
    matrix, :math:`P` the inverse of the shrunk mean of :math:`C` at the subject's site, and
    :math:`z(A)_{ij} = \operatorname{atanh}(-A_{ij} / \sqrt{A_{ii} A_{jj}})`. The value of an edge
    is :math:`2 z(P) - z(P C P)`. This is Newton's step :math:`2P - PCP` from :math:`P` towards
    :math:`C^{-1}`, taken on Fisher's scale, so no single run has to be inverted.

    Parameters
    ----------
    kind : str, default="debiased"
        A name in `diff_networks.features.measures.MEASURES`, such as "partial", "clime",
        "correlation", "tangent", "centred_tangent" or "log". With "precomputed", symmetric
        connectivity matrices are given in place of series.
    whiten : bool, default=True
        First remove each subject's own AR(1) correlation between scans.
    cache : path, True or None, default=None
        A folder that keeps each subject's result. True is the user's cache folder.
    n_jobs : int or None, default=None
        The number of threads; -1 is all cores.
    verbose : bool, default=False
        Show a progress bar on a terminal.

    Attributes
    ----------
    regions_ : list of str
        The regions, in the order of the edges.
    reference_ : ndarray of shape (n_regions, n_regions)
        The training subjects' mean matrix, for the measures that compare with one.
    site_references_ : dict of str to ndarray of shape (n_regions, n_regions)
        Each site's own, for "debiased" and "centred_tangent" with several sites.

    References
    ----------
    Janková J, van de Geer S (2015). Confidence intervals for high-dimensional inverse covariance
    estimation. Electronic Journal of Statistics 9, 1205-1229.

    Examples
    --------
    >>> series = list(np.random.default_rng(0).standard_normal((12, 80, 5)))
    >>> SubjectNetworks().fit_transform(series).shape
    (12, 10)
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
        """Learn the regions, and the reference matrices of the measures that have one.

        Parameters
        ----------
        series_list : list of array-like of shape (n_scans, n_regions), dict or Cohort
            One series per subject.
        y : None
            Ignored.
        sites : array-like of shape (n_subjects,), default=None
            With sites, "debiased" and "centred_tangent" use each site's own reference.

        Returns
        -------
        self
        """
        data, referenced = self._read(series_list), self._referenced()
        self.regions_ = list(data.regions)
        if referenced is None:
            return self
        matrices, site = self._measure(data).values, site_names(sites, data.ids).astype(str)
        self.site_references_ = {}
        with one_blas_thread():
            self.reference_ = referenced.reference(matrices)
            if referenced.by_site and len(set(site)) > 1:
                for name in np.unique(site).tolist():
                    own = [matrices[k] for k in np.flatnonzero(site == name)]
                    self.site_references_[name] = shrunk_mean(own, self.reference_)
        return self

    def transform(self, series_list: Any, sites: Any = None) -> np.ndarray:
        """One row per subject and one column per edge. A new site has the cohort's reference."""
        check_is_fitted(self)
        measured = self._measure(self._read(series_list, self.regions_))
        if (referenced := self._referenced()) is None:
            return measured.values
        site, n = site_names(sites, measured.ids).astype(str), len(self.regions_)
        edges = np.empty((len(site), n * (n - 1) // 2))
        with one_blas_thread():
            for name in np.unique(site).tolist():
                reference = self.site_references_.get(name, self.reference_)
                members = np.flatnonzero(site == name)
                for batch in np.array_split(members, -(-len(members) // BATCH)):
                    edges[batch] = referenced.project(measured.values[batch], reference)
        return edges

    def fit_transform(self, series_list: Any, y: Any = None, sites: Any = None) -> np.ndarray:
        """`fit`, then `transform`, measuring each subject once."""
        measured = self._measure(self._read(series_list))
        return self.fit(measured, sites=sites).transform(measured, sites)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The edges' names, such as "Precentral_L - Precentral_R"."""
        check_is_fitted(self)
        pairs = zip(*np.triu_indices(len(self.regions_), 1), strict=True)
        return np.array([f"{self.regions_[i]} - {self.regions_[j]}" for i, j in pairs], object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _read(self, series_list: Any, regions: Sequence[str] | None = None) -> Any:
        check_settings(self.get_params(), {"kind": choice(*measure_names()), "whiten": flag})
        return read_subjects(series_list, self.kind, regions)

    def _measure(self, data: Any) -> Measured:
        return measure_subjects(data, self.kind, self.whiten, self.cache, self.n_jobs, self.verbose)

    def _referenced(self) -> Referenced | None:
        return None if self.kind == PRECOMPUTED else get_measure(self.kind).referenced
