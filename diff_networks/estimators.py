"""The estimator: where cases and controls differ, at each of several sites."""

import warnings
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import ClassifierMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from diff_networks import checks
from diff_networks.design import make_design, match_sites
from diff_networks.features.cache import Cache
from diff_networks.features.subjects import read_subjects, run_lengths
from diff_networks.inference import permutation_tests
from diff_networks.inference.overall import overall_test
from diff_networks.prediction.training import Classifier, measure, train
from diff_networks.results import FittedDifferences
from shared.errors import DataWarning, caller_level, listing
from shared.inference.confounders import confounder_table
from shared.inference.labels import match_labels
from shared.parallel import one_blas_thread, spawn_seeds
from shared.parallel.threads import fit_threads

if TYPE_CHECKING:
    from shared.report import Analysis


class JointDifferentialNetworks(ClassifierMixin, FittedDifferences):
    r"""Joint learning of differential networks across sites (JLMDN), with error control.

    Each subject's series becomes a network. A bootstrap ensemble of logistic regressions ranks the
    edges and predicts the class, and a permutation test decides which edges are declared to differ.
    With :math:`B_l` the coefficients of edge :math:`l` at the :math:`M` sites, and MCP the minimax
    concave penalty, each regression minimises

    .. math:: \text{mean logistic loss}
        + \sum_l \mathrm{MCP}(\|B_l\|_2; \sqrt{M} \lambda_1, \gamma)
        + \sum_{l, m} \mathrm{MCP}(|B_{lm}|; \lambda_2, \gamma).

    Parameters
    ----------
    n_bootstraps : int, default=100
        The number of models in the ensemble.
    features : str, default="debiased"
        The measure of connectivity; see `SubjectNetworks`. The paper's is "clime".
    whitening : {"subject", "site", "group", None}, default="subject"
        Whose scans estimate the correlation in time. The paper's "group" uses the labels, so it
        needs `error_rate=None`.
    error_rate : {"fdr", "fwer", None}, default="fdr"
        What `differential_` holds at `alpha`, over all sites and edges together. None is the
        paper's rule, a frequency above `threshold`, which guarantees nothing.
    alpha : float, default=0.05
        The level of the tests.
    n_permutations : int, default=1000
        The number of shuffles of the labels within sites.
    threshold : float, default=0.5
        The selection frequency to exceed if `error_rate` is None.
    lam1, lam2 : float or None, default=None
        The penalties on an edge's group of sites and on each coefficient. None cross-validates.
    gamma : float, default=inf
        The concavity of the MCP. Infinity is the sparse group lasso; the paper has 10.
    n_screened : int or None, default=1000
        How many edges enter the regression, chosen anew in each fold and bootstrap sample.
    cv : int, default=5
        The number of folds that choose the penalties.
    retune : bool, default=False
        Choose the penalties inside every bootstrap sample, not once.
    predictor : {"blend", "ensemble"}, default="blend"
        "blend" mixes the ensemble's probabilities with those of a dense ridge classifier.
    dense_share : float or None, default=None
        The ridge classifier's weight in the blend. None weighs the two by their held-out gains.
    overall : bool, default=True
        First test, with `NetworkAssociation`, whether the groups' networks differ at all.
    tol : float, default=1e-3
        The largest violation of the optimality (KKT) conditions, as a share of the penalty.
    cache : path, True or None, default=None
        A folder that keeps each subject's network. True is the user's cache folder.
    random_state : int, Generator or None, default=0
        The seed of the folds, the bootstrap samples and the permutations.
    n_jobs : int or None, default=None
        The number of threads; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show progress bars on a terminal.

    Attributes
    ----------
    classes_, sites_ : ndarray
        Both sorted. `classes_[1]` counts as the cases.
    association_ : NetworkAssociation or None
        The overall test; its `p_value_` is that of any difference at all.
    differential_ : ndarray of bool, shape (n_sites, n_regions, n_regions)
        The declared edges.
    edge_frequency_ : ndarray of shape (n_sites, n_regions, n_regions)
        The share of the ensemble that uses each edge.
    difference_, effect_size_ : ndarray of shape (n_sites, n_regions, n_regions)
        Cases minus controls after adjustment, in the features' units and as Cohen's d.
    p_values_, q_values_ : ndarray of shape (n_sites, n_regions, n_regions)
        Unadjusted, and adjusted for `error_rate`. NaN without one.
    pooled_effect_size_, pooled_p_values_, pooled_q_values_ : ndarray, (n_regions, n_regions)
        The same for a shift that all sites have in common.
    subject_values_ : DataFrame
        Each subject's site, group and values of the six edges with the strongest evidence.
    lam1_, lam2_ : float
        The penalties.
    path_ : DataFrame
        The penalties that were tried, with their held-out loss.
    converged_ : bool
        Whether every model of the ensemble met its optimality conditions.

    References
    ----------
    Chen H, Guo Y, He Y, Liu D, Liu L, Zhou X (2021). Joint learning of multiple differential
    networks with fMRI data for brain connectivity alteration detection. arXiv preprint.

    Examples
    --------
    >>> from diff_networks.simulate import simulate_cohort
    >>> cohort = simulate_cohort(shares=[0.3, 0.3], n_regions=10, effect=0.6)
    >>> fit = JointDifferentialNetworks(10).fit(cohort.series, cohort.y, cohort.sites)
    >>> bool(fit.differential_[cohort.truth].all())
    True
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
        dense_share: float | None = None,
        overall: bool = True,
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
        self.dense_share = dense_share
        self.overall = overall
        self.tol = tol
        self.cache = cache
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, series_list: Any, y: Any, sites: Any = None, confounders: Any = None
    ) -> "JointDifferentialNetworks":
        """Read and measure the subjects, fit the ensemble, and test the edges.

        Parameters
        ----------
        series_list : list of array-like of shape (n_scans, n_regions), dict or Cohort
            One series per subject, or one matrix with `features="precomputed"`.
        y : array-like of shape (n_subjects,)
            Two classes. A Series or dict is matched to the subjects by id, as the next two are.
        sites : array-like of shape (n_subjects,), default=None
            Groups are compared within each site.
        confounders : DataFrame or array of shape (n_subjects, n_confounders), default=None
            What to adjust for. Text columns are categories.

        Returns
        -------
        self
        """
        checks.check_options(self)
        fixed = isinstance(self.random_state, Integral)
        self._seed = self.random_state if fixed else spawn_seeds(self.random_state, 1)[0]
        ensemble_seed, test_seed = spawn_seeds(self._seed, 2)
        with fit_threads(self.n_jobs):
            data = read_subjects(series_list, self.features)
            ids, n_scans = data.ids, run_lengths(data)
            design = make_design(ids, y, sites, confounders)
            checks.check_design(design, self)
            self._unequal_lengths = checks.unequal_lengths(design, n_scans)
            checks.check_runs(data, self, self._unequal_lengths)
            self.association_ = overall_test(data, design, confounders, self, self._seed)

            # Each step's input is dropped once it is used, which halves the peak memory.
            subjects = measure(data, self)
            del data
            classifier, selection, sample = train(subjects, design, self, ensemble_seed)
            del subjects
            self._store_classifier(design, classifier, selection)

            tests = permutation_tests(
                sample,
                self.n_permutations if self.error_rate else 0,
                test_seed,
                self.error_rate == "fwer",
                self.n_jobs,
                self.verbose,
                None if n_scans is None else n_scans[np.argsort(design.site, kind="stable")],
            )
            self._store_tests(tests)
            self._store_subject_values(ids, design, sample)
        self._warn_of_penalties()
        return self

    def predict_proba(
        self, series_list: Any, sites: Any = None, confounders: Any = None
    ) -> np.ndarray:
        """Each subject's probability of `classes_[0]` and of `classes_[1]`, as (subjects, 2).

        The arguments are those of `fit`. A site that the fit did not see gets the mean of the
        sites' models.
        """
        check_is_fitted(self)
        data = read_subjects(series_list, self.features, self.regions_)
        site, new = match_sites(sites, self.sites_, data.ids)
        columns = self._coding.encode(confounder_table(confounders, data.ids))
        classifier = Classifier(self.sites_, self._whiteners, self.transformer_, self._predictor)
        with one_blas_thread():
            probability = classifier.probability(measure(data, self), site, columns)
        if new:
            message = (
                f"The fit did not see site {listing(new)}, so the mean of the models for "
                f"{listing(self.sites_)} is used. A new scanner can shift all the probabilities."
            )
            warnings.warn(message, DataWarning, stacklevel=caller_level())
        if note := self._even_blend_note():
            warnings.warn(note, DataWarning, stacklevel=caller_level())
        return np.column_stack([1 - probability, probability])

    def predict(self, series_list: Any, sites: Any = None, confounders: Any = None) -> np.ndarray:
        """Each subject's likelier class."""
        likelier = self.predict_proba(series_list, sites, confounders).argmax(axis=1)
        return self.classes_[likelier]

    def score(self, series_list: Any, y: Any, sites: Any = None, confounders: Any = None) -> float:
        """The share of subjects whose class is predicted rightly."""
        check_is_fitted(self)
        data = read_subjects(series_list, self.features, self.regions_)
        labels = match_labels(y, data.ids, "y")
        return float(np.mean(self.predict(data, sites, confounders) == labels))

    def repeat(self) -> "JointDifferentialNetworks":
        """An unfitted estimator that gives this fit on the same data, without selecting again.

        With `retune`, each bootstrap sample has its own penalties, and these are selected again.
        """
        check_is_fitted(self)
        chosen = {"random_state": getattr(self, "_seed", self.random_state)}
        if self._predictor.dense is not None:
            chosen["dense_share"] = float(self._predictor.dense_share)
        if not self.retune:
            chosen |= {"lam1": self.lam1_, "lam2": self.lam2_}
        return clone(self).set_params(**chosen)

    def analysis(self) -> "Analysis":
        """The content of the report: the finding, how far to trust it, figures and methods."""
        from diff_networks.report import describe

        check_is_fitted(self)
        return describe(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.classifier_tags.multi_class = False
        return tags
