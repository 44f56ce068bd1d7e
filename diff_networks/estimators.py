"""The estimator: where cases and controls differ, at each of several sites."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from diff_networks import results
from diff_networks.checks import check_options
from diff_networks.design import Design, make_design
from diff_networks.features.cache import Cache
from diff_networks.features.measures import edge_matrices
from diff_networks.features.subjects import Subjects, warn_if_band_passed
from diff_networks.features.transformer import SubjectNetworks
from diff_networks.features.whitening import apply_whiteners, fit_whiteners
from diff_networks.inference import permutation_tests
from diff_networks.labels import match_sites, per_subject
from diff_networks.prediction.dense import dense_features, dense_share, fit_dense
from diff_networks.prediction.ensemble import fit_ensemble
from diff_networks.prediction.predictor import Predictor
from diff_networks.solver.problem import Sample, Settings, make_sample
from shared.errors import DataWarning, listing
from shared.estimator import NetworkEstimator
from shared.inference.confounders import confounder_table
from shared.network import Network
from shared.parallel import one_blas_thread, parallel_map, spawn_seeds
from shared.parallel.threads import fit_threads
from shared.series import as_cohort


class JointDifferentialNetworks(ClassifierMixin, NetworkEstimator):
    """Joint learning of differential networks across sites (Chen et al.), with error control.

    Each subject's series becomes a network. A bootstrap ensemble of sparse group logistic
    regressions ranks the edges and predicts the class, and a permutation test decides which edges
    are declared to differ.

    Parameters
    ----------
    n_bootstraps : int
        The number of models in the ensemble.
    features : "debiased", "partial", "clime", "tangent", "log" or "precomputed"
        The measure of connectivity; see `SubjectNetworks`. The paper's is "clime".
    whitening : "subject", "site", "group" or None
        Whose scans estimate the correlation in time. The paper's "group" uses the labels, so it
        rules out the permutation test.
    error_rate : "fdr", "fwer" or None
        What `differential_` holds at `alpha`, over all sites and edges together. None is the
        paper's rule, a frequency above `threshold`, which guarantees nothing.
    lam1, lam2 : float or None
        The penalties on an edge's group of sites and on each coefficient. None is chosen by
        `cv`-fold cross-validation: once, or with `retune` inside every bootstrap sample.
    gamma : float
        The concavity of the MCP. Infinity is the sparse group lasso; the paper has 10.
    n_screened : int or None
        How many edges enter the regression, chosen anew in each fold and bootstrap sample.
    predictor : "blend" or "ensemble"
        "blend" mixes the ensemble with a dense ridge classifier, by their held-out gains.
    tol : float
        The largest KKT violation, as a share of the penalty.
    cache : path, True or None
        A folder that keeps each subject's network. True is the user's cache folder.

    Attributes
    ----------
    classes_, sites_ : sorted. `classes_[1]` counts as the cases.
    differential_ : (sites, n, n) bool
    edge_frequency_ : (sites, n, n), the share of the ensemble that uses each edge.
    difference_, effect_size_ : (sites, n, n), cases minus controls after adjustment, in the
        features' units and as Cohen's d.
    p_values_, q_values_ : (sites, n, n), unadjusted and adjusted for `error_rate`. NaN without one.
    pooled_effect_size_, pooled_p_values_, pooled_q_values_ : (n, n), for a shift common to all
        sites.
    lam1_, lam2_, path_, converged_ : the penalties, the grid points tried, and whether every model
        met its KKT conditions.
    """

    def __init__(
        self,
        n_bootstraps: int = 100,
        *,
        features: str = "debiased",
        whitening: str | None = "subject",
        error_rate: str | None = "fdr",
        alpha: float = 0.05,
        n_permutations: int = 1000,
        threshold: float = 0.5,
        lam1: float | None = None,
        lam2: float | None = None,
        gamma: float = np.inf,
        n_screened: int | None = 1000,
        cv: int = 5,
        retune: bool = False,
        predictor: str = "blend",
        tol: float = 1e-3,
        cache: Cache = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_bootstraps = n_bootstraps
        self.features = features
        self.whitening = whitening
        self.error_rate = error_rate
        self.alpha = alpha
        self.n_permutations = n_permutations
        self.threshold = threshold
        self.lam1 = lam1
        self.lam2 = lam2
        self.gamma = gamma
        self.n_screened = n_screened
        self.cv = cv
        self.retune = retune
        self.predictor = predictor
        self.tol = tol
        self.cache = cache
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, series_list: Any, y: Any, sites: Any = None, confounders: Any = None
    ) -> "JointDifferentialNetworks":
        """Fit to one series, label, site and row of confounders per subject.

        Confounders are an array or a DataFrame, whose text columns are categories.
        """
        check_options(self)
        with fit_threads(self.n_jobs):
            data, ids = self._read(series_list)
            design = make_design(ids, y, sites, confounders)
            design.check(*self._fewest_per_group())
            sample = self._fit_predictor(self._prepare(data), design)
            self._declare_edges(sample)
        results.warn_of_doubts(self)
        return self

    def predict_proba(
        self, series_list: Any, sites: Any = None, confounders: Any = None
    ) -> np.ndarray:
        """Each subject's probability of `classes_[0]` and of `classes_[1]`.

        A site that the fit did not see gets the mean of the sites' models.
        """
        check_is_fitted(self)
        data, ids = self._read(series_list, self.regions_)
        site, new = match_sites(sites, self.sites_, ids)
        columns = self._coding.encode(confounder_table(confounders, ids))
        with one_blas_thread():
            probability = self._probability(self._prepare(data), site, columns)
        if new:
            message = (
                f"The fit did not see site {listing(new)}, so the mean of the models for "
                f"{listing(self.sites_)} is used. A new scanner can shift all the probabilities."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
        return np.column_stack([1 - probability, probability])

    def predict(self, series_list: Any, sites: Any = None, confounders: Any = None) -> np.ndarray:
        """Each subject's likelier class."""
        likelier = self.predict_proba(series_list, sites, confounders).argmax(axis=1)
        return self.classes_[likelier]

    def score(self, series_list: Any, y: Any, sites: Any = None, confounders: Any = None) -> float:
        """The share of subjects whose class is predicted rightly."""
        check_is_fitted(self)
        data, ids = self._read(series_list, self.regions_)
        return float(np.mean(self.predict(data, sites, confounders) == per_subject(y, ids, "y")))

    def networks(self) -> list[Network]:
        """One network per site, weighted by effect size."""
        check_is_fitted(self)
        return results.site_networks(self, self.differential_)

    def ranking(self) -> pd.DataFrame:
        """Every edge at every site, declared or not, with the strongest evidence first."""
        check_is_fitted(self)
        return results.ranking(self)

    def summary(self) -> str:
        check_is_fitted(self)
        return results.summary(self)

    def _fewest_per_group(self) -> tuple[int, str]:
        if self.lam1 is None or self.lam2 is None:
            return max(self.cv, 3), f"{self.cv}-fold cross-validation"
        return 3, "the bootstrap"

    def _transformer(self, kind: str, whiten: bool) -> SubjectNetworks:
        return SubjectNetworks(kind, whiten, self.cache, self.n_jobs, self.verbose)

    def _read(self, series_list: Any, regions: Any = None) -> tuple[Any, tuple[str, ...]]:
        """The checked input and its ids, cheaply: mistakes show before any network is computed."""
        if isinstance(series_list, Subjects):
            return series_list, series_list.ids
        if self.features == "precomputed":
            measured = self._transformer("precomputed", False)._measure(series_list, regions)
            return Subjects(measured.ids, measured, None, None), measured.ids
        cohort = as_cohort(series_list, regions)
        if regions is None:
            warn_if_band_passed(cohort)
        return cohort, cohort.ids

    def _prepare(self, data: Any) -> Subjects:
        if isinstance(data, Subjects):
            return data
        dense = None
        if self.predictor == "blend":
            dense = np.array(
                parallel_map(dense_features, [s.segments for s in data], (), self.n_jobs)
            )
        if self.whitening in ("site", "group"):
            return Subjects(data.ids, None, data, dense)
        networks = self._transformer(self.features, self.whitening == "subject")._measure(data)
        return Subjects(data.ids, networks, None, dense)

    def _fit_predictor(self, subjects: Subjects, design: Design) -> Sample:
        self.classes_, self.sites_, self.group_sizes_ = design.classes, design.sites, design.sizes
        self._coding = design.coding
        labels, site, columns = design.labels, design.site, design.columns
        source: Any = subjects.networks
        self._whiteners = []
        if subjects.cohort is not None:
            self._whiteners = fit_whiteners(subjects.cohort, site)
            pool, whiteners = site, self._whiteners
            if self.whitening == "group":
                pool = 2 * site + labels
                whiteners = fit_whiteners(subjects.cohort, pool)
            source = apply_whiteners(subjects.cohort, pool, whiteners)
        self.transformer_ = self._transformer(self.features, self.whitening == "subject")
        edges = self.transformer_.fit_transform(source, sites=self.sites_[site])
        sample = make_sample(edges, labels, site, columns)
        self.regions_ = self.transformer_.regions_

        ensemble_seed, self._test_seed = spawn_seeds(self.random_state, 2)
        ensemble, selection = fit_ensemble(
            sample,
            Settings(self.gamma, self.n_screened, self.tol),
            self.n_bootstraps,
            ensemble_seed,
            self.lam1,
            self.lam2,
            self.cv,
            self.retune,
            self.n_jobs,
            self.verbose,
        )
        self.lam1_, self.lam2_ = ensemble.penalties[0].tolist()
        self.path_ = pd.DataFrame(columns=["lam1", "lam2", "df", "criterion", "converged"])
        self._at_smallest = False
        if selection is not None:
            self.lam1_, self.lam2_ = selection.lam1, selection.lam2
            self.path_, self._at_smallest = selection.path, selection.at_smallest
        self.converged_ = bool(ensemble.converged.all())
        dense, share = None, 0.0
        if self.predictor == "blend":
            own = subjects.dense
            inputs = sample if own is None else make_sample(own, labels, site, columns)
            dense, gain = fit_dense(inputs, n_blocks=1 if own is None else 2)
            share = dense_share(gain, selection.gain if selection else None)
        self._predictor = Predictor(ensemble, dense, share, np.bincount(site) / len(site))
        return sample

    def _declare_edges(self, sample: Sample) -> None:
        tests = permutation_tests(
            sample,
            self.n_permutations if self.error_rate else 0,
            self._test_seed,
            self.error_rate == "fwer",
            self.n_jobs,
            self.verbose,
        )
        effect, p, q = (
            edge_matrices(tests.effect_size),
            edge_matrices(tests.p, 1),
            edge_matrices(tests.q, 1),
        )
        if not self.error_rate:
            p[:] = q[:] = np.nan
        self.edge_frequency_ = edge_matrices(self._predictor.ensemble.frequency())
        self.difference_ = edge_matrices(tests.difference[:-1])
        self.effect_size_, self.pooled_effect_size_ = effect[:-1], effect[-1]
        self.p_values_, self.pooled_p_values_ = p[:-1], p[-1]
        self.q_values_, self.pooled_q_values_ = q[:-1], q[-1]
        frequent = self.edge_frequency_ > self.threshold
        self.differential_ = self.q_values_ <= self.alpha if self.error_rate else frequent

    def _probability(self, subjects: Subjects, site: np.ndarray, columns: np.ndarray) -> np.ndarray:
        source: Any = subjects.networks
        if subjects.cohort is not None:
            source = apply_whiteners(subjects.cohort, site, self._whiteners)
        edges = self.transformer_.transform(
            source, np.where(site < 0, "", self.sites_[site].astype(str))
        )
        return self._predictor.probability(edges, subjects.dense, site, columns)
