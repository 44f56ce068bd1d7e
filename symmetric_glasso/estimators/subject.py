"""The symmetric graphical lasso of one subject."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from shared import errors
from shared.checks import check_two_regions
from shared.estimator import NetworkEstimator
from shared.inference.serial import ljung_box
from shared.memory import require_memory
from shared.network import Network
from shared.parallel import one_blas_thread
from shared.series import Cohort, as_cohort, resolve_pairs
from symmetric_glasso import checks, measures
from symmetric_glasso.checks import Caution
from symmetric_glasso.estimators.summaries import subject_summary
from symmetric_glasso.filters import FILTERS
from symmetric_glasso.inference.bootstrap import bootstrap
from symmetric_glasso.observations import Observations, observe
from symmetric_glasso.penalty import PAPER_SYMMETRIES, Symmetry
from symmetric_glasso.selection.criteria import make_criterion
from symmetric_glasso.selection.problem import Method, Problem
from symmetric_glasso.selection.search import Selection, select
from symmetric_glasso.solver import refit

if TYPE_CHECKING:
    from shared.report import Analysis

LJUNG_BOX_LAGS = 10
_MATRICES_HELD = 110  # regions x regions arrays alive at once, with cross-validation
_REFIT_TOL = 1e-6

Penalties = float | Sequence[float] | np.ndarray | None


class SymmetricGraphicalLasso(NetworkEstimator):
    """A sparse precision matrix whose left and right halves are drawn to equal values.

    With S the covariance of the filtered series and i' the partner of region i, K minimises::

        -logdet K + tr(S K) + lam1 sum_ij a_ij |K_ij| + lam2 sum_ij b_ij |K_ij - K_i'j'|

    The first sum runs over all entries and the second over those of the left hemisphere. The
    weights a and b are 1 in the paper. A non-zero entry that equals its homologue is a tie.

    Parameters
    ----------
    lam1, lam2 : float or list of float, default=None
        The penalties for sparsity and for symmetry. A list is a grid to select from, and None is a
        grid made from the data.
    pairs : list of (left, right), {"halves", "alternating", "none"} or path, default=None
        Column indices or names, as in `shared.series.resolve_pairs`. None pairs by the columns'
        names, and warns if it has to guess. Regions in no pair stay in the model.
    detrend : {"var", "dcs", "henderson"}, default=None
        The filter in time: a VAR(1), a Student-t score-driven filter or a moving average.
    criterion : {"ebic", "bic", "cv"}, default="ebic"
        What selects the penalties. The extended BIC is very conservative. Cross-validation on five
        blocks of time finds more edges and predicts best.
    gamma : float, default=0.5
        The extended BIC charges log n + 4 gamma log p for each parameter.
    search : {"two-stage", "full"}, default="two-stage"
        Select lam1 and then lam2, as the paper does, or try every pair.
    weights : {"auto", "adaptive", "scaled", "uniform"}, default="auto"
        "auto" is uniform, with a warning, if a penalty is given. Otherwise it is adaptive, or with
        cross-validation scaled if that predicts clearly better.
    symmetries : sequence of str, default=("vertex", "inside")
        The kinds of entry that lam2 fuses: the diagonal, edges within the hemispheres, and edges
        "across" them.
    force : sequence of str, default=()
        The kinds of symmetry that must hold exactly.
    sample_size : {"effective", "scans"}, default="effective"
        The n of the criterion. The effective one allows for autocorrelation; the paper's does not.
    n_bootstraps : int, default=0
        The block bootstrap resamples behind `edge_frequency_` and `tie_frequency_`.
    solver : {"descent", "admm"}, default="descent"
        As in `solve`.
    tol : float, default=1e-8
        The KKT violation at which the final fit stops.
    max_iter : int, default=None
        As in `solve`.
    random_state : int, default=0
        The seed of the bootstrap.
    n_jobs : int, default=None
        Threads for the bootstrap and the full search.
    verbose : bool, default=False
        Show progress on a terminal.

    Attributes
    ----------
    precision_, covariance_, partial_correlation_ : ndarray of shape (n_regions, n_regions)
        The penalised K, its inverse, and -K_ij / sqrt(K_ii K_jj), in the input's column order.
    adjacency_, symmetric_ : ndarray of bool, shape (n_regions, n_regions)
        The edges, and the ties. The diagonal of `symmetric_` marks tied vertices.
    refitted_precision_ : ndarray of shape (n_regions, n_regions) or None
        The maximum likelihood estimate with those zeros and ties, if it was found.
    symmetry_index_ : float
        The share of tied edges among those that could be tied; NaN without any.
    similarity_ : float
        The correlation of the left partial correlations with the right ones, in a plain graphical
        lasso. It is far more reliable than the index.
    lam1_, lam2_ : float
        The penalties that were used.
    weights_ : str
        The weighting that was used.
    path_ : pandas.DataFrame
        Every grid point, with its counts and its criterion.
    sample_covariance_ : ndarray of shape (n_regions, n_regions)
        S, with divisor n - 1.
    n_residuals_, sample_size_ : int, float
        The scans that the filter left, and the n of the criterion.
    filter_parameters_ : pandas.DataFrame or None
        The score-driven filter's estimates for each region.
    edge_frequency_, tie_frequency_ : ndarray of shape (n_regions, n_regions) or None
        The share of bootstraps with each edge and tie.
    block_length_ : float or None
        The bootstrap's mean block length in scans.
    regions_, pairs_ : list
        The regions' names, and the (left, right) indices of the pairs.
    converged_ : bool
        Whether the solver reached `tol`.

    References
    ----------
    Ranciati S, Roverato A, Luati A (2021). Fused graphical lasso for brain networks with
    symmetries. Journal of the Royal Statistical Society, Series C 70, 1299-1322.

    Examples
    --------
    >>> from symmetric_glasso import SymmetricGraphicalLasso
    >>> from symmetric_glasso.simulate import sparse_model
    >>> truth = sparse_model(n_pairs=4, n_ties=3, n_untied=2, random_state=0)
    >>> fit = SymmetricGraphicalLasso(pairs="halves").fit(truth.sample(2000, random_state=0))
    >>> bool((fit.adjacency_ == truth.edges).all())
    True
    """

    # For results that were saved without them.
    similarity_ = np.nan
    _whiteness: np.ndarray | None = None

    def __init__(
        self,
        lam1: Penalties = None,
        lam2: Penalties = None,
        pairs: Any = None,
        detrend: str | None = None,
        criterion: str = "ebic",
        *,
        gamma: float = 0.5,
        search: str = "two-stage",
        weights: str = "auto",
        symmetries: Sequence[str] = PAPER_SYMMETRIES,
        force: Sequence[str] = (),
        sample_size: str = "effective",
        n_bootstraps: int = 0,
        solver: str = "descent",
        tol: float = 1e-8,
        max_iter: int | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.lam1 = lam1
        self.lam2 = lam2
        self.pairs = pairs
        self.detrend = detrend
        self.criterion = criterion
        self.gamma = gamma
        self.search = search
        self.weights = weights
        self.symmetries = symmetries
        self.force = force
        self.sample_size = sample_size
        self.n_bootstraps = n_bootstraps
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, series: Any, y: None = None) -> "SymmetricGraphicalLasso":
        """Fit one subject.

        Parameters
        ----------
        series : array or DataFrame of shape (time, regions), or shared.series.Runs
            The subject's scans. Each run is centred.
        y : None
            Ignored.

        Returns
        -------
        self
        """
        checks.check_model_settings(self.get_params())
        cohort = as_cohort([series])
        for caution in self._fit(cohort, self._prepare(cohort)):
            warnings.warn(caution.message, getattr(errors, caution.category), stacklevel=2)
        return self

    def repeat(self) -> "SymmetricGraphicalLasso":
        """An unfitted model that gives this network from the same data, without selecting."""
        check_is_fitted(self)
        selected = {"lam1": self.lam1_, "lam2": self.lam2_, "weights": self.weights_}
        return clone(self).set_params(pairs=list(self.pairs_), **selected)

    def score(self, series: Any, y: None = None) -> float:
        """The mean Gaussian log-likelihood of a scan of `series`.

        Parameters
        ----------
        series : array or DataFrame of shape (time, regions), or shared.series.Runs
            Other scans. They are centred and filtered by themselves, as in `fit`, so scores under
            different filters cannot be compared.
        y : None
            Ignored.

        Returns
        -------
        float
        """
        check_is_fitted(self)
        (subject,) = as_cohort([series], self.regions_)
        segments = FILTERS[self.detrend](subject.segments).segments if self.detrend else None
        S = np.cov(np.concatenate(segments or subject.segments), rowvar=False, ddof=0)
        loss = np.vdot(S, self.precision_) - np.linalg.slogdet(self.precision_)[1]
        return float(-(loss + len(S) * np.log(2 * np.pi)) / 2)

    @property
    def covariance_(self) -> np.ndarray:
        """The inverse of `precision_`."""
        inverse = np.linalg.inv(self.precision_)
        return (inverse + inverse.T) / 2

    @property
    def n_features_in_(self) -> int:
        """The number of regions, under scikit-learn's name."""
        return len(self.regions_)

    def networks(self) -> list[Network]:
        refitted = self.refitted_precision_
        columns = {
            "tied": self.symmetric_,
            "precision": self.precision_,
            "refitted_weight": np.full(self.precision_.shape, np.nan)
            if refitted is None
            else measures.partial_correlation(refitted),
        }
        if self.edge_frequency_ is not None:
            columns |= {
                "edge_frequency": self.edge_frequency_,
                "tie_frequency": self.tie_frequency_,
            }
        weights = self.partial_correlation_
        return [Network("symmetric", weights, False, columns, self.adjacency_, marked="tied")]

    def whiteness(self) -> pd.DataFrame:
        """Test each region's residuals for autocorrelation (Ljung-Box, 10 lags)."""
        check_is_fitted(self)
        tests = self._whiteness
        if tests is None:
            tests = _ljung_box_of_saved(self._autocorrelation, self.n_residuals_, self._model_df)
        table = pd.DataFrame({"region": self.regions_})
        table["lag1_autocorrelation"] = self._autocorrelation[0]
        return table.assign(ljung_box=tests[0], p_value=tests[1])

    def summary(self) -> str:
        check_is_fitted(self)
        return subject_summary(self)

    def analysis(self) -> "Analysis":
        from symmetric_glasso.report import subject_analysis

        check_is_fitted(self)
        return subject_analysis(self)

    def _counts(self) -> dict[str, int]:
        return {
            "edges": int(self.adjacency_.sum()) // 2,
            "tied_edges": int(np.triu(self.symmetric_, 1).sum()) // 2,
            "tied_vertices": int(self.symmetric_.trace()) // 2,
        }

    def _weightings(self) -> list[str]:
        """The candidates, the preferred one first."""
        if self.weights != "auto":
            return [self.weights]
        if self.lam1 is not None or self.lam2 is not None:
            return ["uniform"]
        return ["adaptive", "scaled"] if self.criterion == "cv" else ["adaptive"]

    def _penalties_changed_weights(self) -> bool:
        return self.weights == "auto" and self._weightings() == ["uniform"]

    def _prepare(self, cohort: Cohort) -> list[tuple[int, int]]:
        """Check what all subjects share, and return the pairs."""
        size = len(cohort.regions)
        check_two_regions(size)
        require_memory(8 * _MATRICES_HELD * size**2, f"A fit of {size:,} regions")
        if self._penalties_changed_weights():
            warnings.warn(
                checks.GIVEN_PENALTIES, errors.DataWarning, stacklevel=errors.caller_level()
            )
        return resolve_pairs(self.pairs, cohort).pairs

    def _select(self, observations: Observations, symmetry: Symmetry) -> Selection:
        candidates = []
        for weights in self._weightings():
            method = Method(symmetry, weights, self.solver, self.max_iter)
            problem = Problem(observations.covariance, observations.sample_size, method)
            criterion = make_criterion(self.criterion, self.gamma, problem, observations)
            candidates.append((problem, criterion))
        lam1s, lam2s = (
            None if lam is None else np.array(lam, float, ndmin=1) for lam in (self.lam1, self.lam2)
        )
        return select(candidates, lam1s, lam2s, self.search, self.n_jobs, self.verbose)

    def _fit(self, cohort: Cohort, pairs: list[tuple[int, int]]) -> list[Caution]:
        """Fit a cohort of one. The caller gives the warnings, since this may run in a thread."""
        symmetry = Symmetry.of(len(cohort.regions), pairs, self.symmetries, self.force)
        with one_blas_thread():
            observations = observe(cohort[0], cohort.regions, self.detrend, self.sample_size)
            chosen = self._select(observations, symmetry)
            method = chosen.problem.method
            solution = chosen.problem.fit(chosen.lam1, chosen.lam2, self.tol)
            estimate = refit(observations.covariance, symmetry, solution, _REFIT_TOL)
            self.similarity_ = measures.similarity(observations.covariance, symmetry.pairs)
            notes = list(checks.about_data(cohort, observations, self.detrend))
        notes += checks.about_selection(chosen)
        if not solution.converged:
            message = (
                f"The solver stopped with a KKT violation of {solution.violation:.2g}, above "
                f"tol = {self.tol:g}. Raise max_iter or lam1."
            )
            notes.append(Caution("solver", "ConvergenceWarning", message))
        notes += self._bootstrap(observations, method, (chosen.lam1, chosen.lam2))

        self.regions_ = list(cohort.regions)
        self.pairs_ = [(int(left), int(right)) for left, right in symmetry.pairs]
        self.lam1_, self.lam2_, self.path_ = chosen.lam1, chosen.lam2, chosen.path
        self.weights_, self.converged_ = method.weights, solution.converged
        self._keep_fit(solution.precision, symmetry)
        # A violation below 1 already proves that the estimate exists.
        self.refitted_precision_ = estimate.precision if estimate.violation < 1e-2 else None
        self._keep_observations(observations)
        return notes

    def _bootstrap(
        self, observations: Observations, method: Method, penalties: tuple[float, float]
    ) -> list[Caution]:
        self.edge_frequency_: Any = None
        self.tie_frequency_: Any = None
        self.block_length_: float | None = None
        if not self.n_bootstraps:
            return []
        options = (self.n_bootstraps, self.random_state, self.n_jobs, self.verbose)
        self.edge_frequency_, self.tie_frequency_, self.block_length_, failed = bootstrap(
            observations, method, penalties, *options
        )
        message = f"{failed} of {self.n_bootstraps} bootstraps did not converge and were left out."
        return [Caution("bootstrap", "ConvergenceWarning", message)] if failed else []

    def _keep_fit(self, precision: np.ndarray, symmetry: Symmetry) -> None:
        self.precision_ = precision
        self.partial_correlation_ = measures.partial_correlation(precision)
        self.adjacency_ = (precision != 0) & ~np.eye(len(precision), dtype=bool)
        self.symmetric_ = symmetry.ties(precision)
        self.symmetry_index_ = measures.symmetry_index(precision, symmetry)

    def _keep_observations(self, observations: Observations) -> None:
        self.sample_covariance_ = observations.covariance
        self.n_residuals_, self.sample_size_ = observations.n_residuals, observations.sample_size
        self._autocorrelation = observations.autocorrelation
        self._model_df = observations.residuals.model_df
        lags = min(LJUNG_BOX_LAGS, len(self._autocorrelation))
        self._whiteness = np.array(ljung_box(observations.residuals.segments, lags, self._model_df))
        self.filter_parameters_ = observations.residuals.parameters
        if self.filter_parameters_ is not None:
            self.filter_parameters_.insert(0, "region", self.regions_)


def _ljung_box_of_saved(acf: np.ndarray, n: int, model_df: int) -> np.ndarray:
    """The statistics and p-values of a result that was saved with only its autocorrelations."""
    first = acf[:LJUNG_BOX_LAGS]
    statistic = n * (n + 2) / (n - np.arange(1, len(first) + 1)) @ first**2
    return np.array([statistic, chdtrc(len(first) - model_df or np.nan, statistic)])
