"""The symmetric graphical lasso of one subject."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from shared import errors
from shared.errors import InputError, listing
from shared.estimator import NetworkEstimator
from shared.network import Network
from shared.parallel import one_blas_thread
from shared.series import Cohort, as_cohort
from shared.series.limits import require_memory
from symmetric_glasso import cautions
from symmetric_glasso.arguments import check_choice, check_count, penalty_grid, resolve_pairs
from symmetric_glasso.bootstrap import bootstrap
from symmetric_glasso.cautions import Caution
from symmetric_glasso.criteria import CRITERIA, Criterion, CrossValidation, InformationCriterion
from symmetric_glasso.diagnostics import ljung_box
from symmetric_glasso.filters import FILTERS
from symmetric_glasso.observations import SAMPLE_SIZES, Observations, observe
from symmetric_glasso.penalty import PAPER_SYMMETRIES, Symmetry
from symmetric_glasso.problem import Method, Problem
from symmetric_glasso.selection import SEARCHES, select
from symmetric_glasso.solver import SOLVERS, refit
from symmetric_glasso.weights import WEIGHTS

_MATRICES_HELD = 80  # regions x regions arrays alive at once, with cross-validation
_REFIT_TOL = 1e-6

Penalties = float | Sequence[float] | np.ndarray | None


class SymmetricGraphicalLasso(NetworkEstimator):
    """A sparse precision matrix whose left and right halves are drawn to equal values.

    Parameters
    ----------
    lam1, lam2 : the penalties for sparsity and for symmetry. A list is a grid to select from, and
        None is a grid made from the data.
    pairs : (left, right) column indices or names, or "halves". None: from the columns' names,
        else the two halves. Regions in no pair stay in the model.
    detrend : None, "var", "dcs" (Student-t score-driven) or "henderson".
    criterion : "ebic" (with `gamma`), "bic", or "cv" on five blocks of time.
    search : "two-stage", as in the paper, or "full" for every pair of penalties.
    weights : "uniform" (the paper's objective), "scaled" or "adaptive". "auto" is adaptive when
        both penalties are None, and otherwise uniform.
    symmetries, force : the kinds that lam2 encourages and the kinds that must hold, out of
        "vertex", "inside" and "across".
    sample_size : the n of the criterion. "effective" allows for autocorrelation and for what a
        VAR uses up; "scans" is the paper's.
    n_bootstraps : block bootstrap resamples for `edge_frequency_` and `tie_frequency_`.
    solver, tol, max_iter : as in `solve`.

    Attributes
    ----------
    precision_, partial_correlation_, adjacency_ : the penalised fit, in the input's column order.
    symmetric_ : non-zero and tied to the homologous entry; on the diagonal, tied vertices.
    refitted_precision_ : maximum likelihood with those zeros and ties; None if it was not found.
    symmetry_index_ : the share of tied edges among those that could be tied; NaN without any.
    lam1_, lam2_, weights_, path_ : what was selected, and every grid point with its criterion.
    sample_covariance_, n_residuals_, sample_size_, filter_parameters_ : what the filter left.
    edge_frequency_, tie_frequency_, block_length_ : None without bootstraps.
    regions_, pairs_, converged_
    """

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
        random_state: int | None = None,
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
        """Fit one subject: an array or DataFrame `(time, regions)`, or `shared.series.Runs`."""
        cohort = as_cohort([series])
        for caution in self._fit(cohort, resolve_pairs(self.pairs, cohort)):
            warnings.warn(caution.message, getattr(errors, caution.category), stacklevel=2)
        return self

    def networks(self) -> list[Network]:
        refitted = self.refitted_precision_
        columns = {
            "tied": self.symmetric_,
            "precision": self.precision_,
            "refitted_weight": np.full(self.precision_.shape, np.nan)
            if refitted is None
            else partial_correlation(refitted),
        }
        if self.edge_frequency_ is not None:
            columns |= {
                "edge_frequency": self.edge_frequency_,
                "tie_frequency": self.tie_frequency_,
            }
        return [Network("symmetric", self.partial_correlation_, False, columns, self.adjacency_)]

    def whiteness(self) -> pd.DataFrame:
        """Test each region's residuals for autocorrelation (Ljung-Box, 10 lags)."""
        check_is_fitted(self)
        table = ljung_box(self._autocorrelation, self.n_residuals_, self._model_df)
        table.insert(0, "region", self.regions_)
        return table

    def summary(self) -> str:
        check_is_fitted(self)
        size, n_edges = len(self.regions_), np.count_nonzero(self.adjacency_) // 2
        how = f"selected by {self.criterion} from {len(self.path_)} grid points"
        rejected = int((self.whiteness()["p_value"] < 0.05).sum())
        lines = [
            describe_pairs(self.regions_, self.pairs_),
            f"Filter: {self.detrend or 'none'}; {self.n_residuals_} scans, counted as "
            f"{self.sample_size_:.0f} independent ones. Ljung-Box finds autocorrelation in "
            f"{rejected} of {size} regions (5% level; {0.05 * size:.1f} expected if white).",
            f"lam1 = {self.lam1_:.4g}, lam2 = {self.lam2_:.4g} with {self.weights_} weights, "
            f"{how if len(self.path_) > 1 else 'with no selection'}.",
            f"{n_edges} edges ({n_edges / (size * (size - 1) / 2):.1%} of all), "
            f"{np.count_nonzero(np.triu(self.symmetric_, 1)) // 2} tied pairs of edges, "
            f"{np.count_nonzero(self.symmetric_.diagonal()) // 2} tied pairs of vertices.",
        ]
        if not np.isnan(self.symmetry_index_):
            lines.append(f"Symmetry index: {self.symmetry_index_:.2f}.")
        if self.block_length_ is not None:
            lines.append(
                f"{self.n_bootstraps} bootstraps, with blocks of {self.block_length_:.1f} scans on "
                f"average: {np.count_nonzero(self.edge_frequency_[self.adjacency_] >= 0.8) // 2} "
                "of the edges are in at least 80% of them."
            )
        if not self.converged_:
            lines.append("The solver DID NOT CONVERGE.")
        return "\n".join(lines)

    def _check_settings(self) -> None:
        check_choice("detrend", self.detrend, [None, *FILTERS])
        check_choice("criterion", self.criterion, CRITERIA)
        check_choice("search", self.search, SEARCHES)
        check_choice("weights", self.weights, ["auto", *WEIGHTS])
        check_choice("sample_size", self.sample_size, SAMPLE_SIZES)
        check_choice("solver", self.solver, SOLVERS)
        check_count("n_bootstraps", self.n_bootstraps, 0)
        if not 0 <= self.gamma < np.inf:
            raise InputError(f"gamma must be a number from 0 up; got {self.gamma!r}.")

    def _weighting(self) -> str:
        if self.weights != "auto":
            return self.weights
        return "adaptive" if self.lam1 is None and self.lam2 is None else "uniform"

    def _fit(self, cohort: Cohort, pairs: np.ndarray) -> list[Caution]:
        """Fit a cohort of one. The caller gives the warnings, since this may run in a thread."""
        self._check_settings()
        size = len(cohort.regions)
        require_memory(8 * _MATRICES_HELD * size**2, f"A fit of {size:,} regions")
        lam1s, lam2s = penalty_grid("lam1", self.lam1), penalty_grid("lam2", self.lam2)
        weights = self._weighting()
        symmetry = Symmetry.of(size, pairs, self.symmetries, self.force)
        method = Method(symmetry, weights, self.solver, self.max_iter)

        with one_blas_thread():
            observations = observe(cohort[0], cohort.regions, self.detrend, self.sample_size)
            problem = Problem(observations.covariance, observations.sample_size, method)
            criterion = self._criterion(problem, observations)
            chosen = select(
                problem, criterion, lam1s, lam2s, self.search, self.n_jobs, self.verbose
            )
            solution = problem.fit(chosen.lam1, chosen.lam2, self.tol)
            estimate = refit(problem.S, symmetry, solution, _REFIT_TOL)
            notes = list(cautions.about_data(cohort, observations, self.detrend))
        notes += cautions.about_selection(chosen)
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
        self.weights_, self.converged_ = weights, solution.converged
        self._keep_fit(solution.precision, symmetry)
        # A violation below 1 already proves that the estimate exists.
        self.refitted_precision_ = estimate.precision if estimate.violation < 1e-2 else None
        self._keep_observations(observations)
        return notes

    def _criterion(self, problem: Problem, observations: Observations) -> Criterion:
        if self.criterion == "cv":
            return CrossValidation.of(problem, observations)
        return InformationCriterion(problem, self.gamma if self.criterion == "ebic" else 0.0)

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
        self.partial_correlation_ = partial_correlation(precision)
        self.adjacency_ = (precision != 0) & ~np.eye(len(precision), dtype=bool)
        self.symmetric_ = symmetry.ties(precision)
        tieable = self.adjacency_ & (symmetry.fused | symmetry.forced)
        self.symmetry_index_ = float(self.symmetric_[tieable].mean()) if tieable.any() else np.nan

    def _keep_observations(self, observations: Observations) -> None:
        self.sample_covariance_ = observations.covariance
        self.n_residuals_, self.sample_size_ = observations.n_residuals, observations.sample_size
        self._autocorrelation = observations.autocorrelation
        self._model_df = observations.residuals.model_df
        self.filter_parameters_ = observations.residuals.parameters
        if self.filter_parameters_ is not None:
            self.filter_parameters_.insert(0, "region", self.regions_)


def partial_correlation(precision: np.ndarray) -> np.ndarray:
    """Return -K_ij / sqrt(K_ii K_jj), with ones on the diagonal."""
    deviation = np.sqrt(precision.diagonal())
    result = 0.0 - precision / np.outer(deviation, deviation)
    np.fill_diagonal(result, 1.0)
    return result


def describe_pairs(regions: Sequence[str], pairs: Sequence[tuple[int, int]]) -> str:
    """One line on the pairs found and the regions left over."""
    if not pairs:
        return f"{len(regions)} regions and no pairs, so no symmetry was sought."
    paired = {index for pair in pairs for index in pair}
    rest = [name for index, name in enumerate(regions) if index not in paired]
    examples = listing((f"{regions[left]} with {regions[right]}" for left, right in pairs), 2)
    return f"{len(pairs)} pairs: {examples}. Unpaired: {listing(rest) or 'none'}."
