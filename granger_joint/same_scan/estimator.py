"""The estimator of arrows within a scan."""

import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.stats import false_discovery_control
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from granger_joint.same_scan.dependence import direction_p_values
from granger_joint.same_scan.filtering import apply_filter, learn_filter
from granger_joint.same_scan.objective import LARGEST_WEIGHT, Solution, fit_weights
from granger_joint.same_scan.scans import Scans
from granger_joint.same_scan.selection import candidate_pairs, choose_floor, select_arrows
from shared import checks
from shared.errors import InputError, caller_level, listing
from shared.estimator import NetworkEstimator
from shared.memory import require_memory
from shared.network import Network
from shared.parallel.threads import fit_threads
from shared.progress import progress
from shared.series import Cohort, as_cohort

if TYPE_CHECKING:
    from shared.report import Analysis

_RULES = {
    "floor": checks.optional(checks.number(least=0, below=LARGEST_WEIGHT)),
    "filter_lags": checks.count(0),
    "alpha": checks.probability,
    "tol": checks.number(above=0),
    "max_iter": checks.count(1),
}
# Skewed series need fewer. With Gaussian ones a pair's two arrows drift on, and decide nothing.
_PRUNING_STEPS = 100
_LEAST_SCANS = 20  # for each subject, whose regions are standardised and whose skew is measured


class SameScanNet(NetworkEstimator):
    r"""One network of arrows within a scan, with loops, shared by all subjects.

    Neural influence takes milliseconds and a scan takes seconds, so the model has no lags:
    :math:`x = B x + e`, where the inputs :math:`e_i` are independent and not Gaussian. Partial
    correlations give the candidate pairs. The weights of their arrows then minimise

    .. math:: \sum_i (\ln s_i - J_i) - \ln |\det(I - B)| + 0.001 \|B\|^2,

    where :math:`s_i` is the standard deviation of region :math:`i`'s residual and :math:`J_i`
    its negentropy, a measure of distance from a Gaussian. Weak arrows are dropped, and each
    one-way arrow is tested against its reverse. Only skew can pass that test, and real
    resting-state scans often have too little: read `directed_`, not `adjacency_`, as directions.

    Parameters
    ----------
    floor : float, default=None
        The least weight of an arrow. None takes half the median of the regions' strongest partial
        correlations, and at most 0.15. A pair's second arrow needs 5/3 of the floor. A pair that
        shares no neighbour needs only half of it, if that is more than chance gives.
    filter_lags : int, default=4
        The scans on either side that the learnt filter spans. With 0 there is no filter.
    alpha : float, default=0.05
        The false discovery rate of the test of directions.
    tol : float, default=1e-5
        The last fit stops when no slope of the objective is larger.
    max_iter : int, default=500
        The most L-BFGS-B steps in the last fit of the weights.
    random_state : int, default=0
        Accepted as by the other estimators. Nothing in the fit is random.
    n_jobs : int, default=None
        Threads; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Whether to show progress on a terminal.

    Attributes
    ----------
    adjacency_ : ndarray of bool, shape (n_regions, n_regions)
        The likeliest arrows, `[source, target]`. Where `directed_` is false, only the pair counts.
    directed_ : ndarray of bool, shape (n_regions, n_regions)
        The arrows whose direction passed the test. Loops of two arrows are not tested.
    coef_ : ndarray of shape (n_regions, n_regions)
        :math:`B`, `[target, source]` as in the equation, in standard deviations of the regions.
    p_values_, q_values_ : ndarray of shape (n_regions, n_regions)
        Of each one-way arrow's direction, `[source, target]`; NaN where nothing was tested.
    floor_ : float
        The floor that was used.
    filter_ : ndarray of shape (2 * filter_lags + 1,)
        The filter's weights, from the earliest scan to the latest.
    negentropy_ : ndarray of shape (n_regions,)
        :math:`J_i`. Directions come from it alone, and it is 0 for a Gaussian.
    regions_ : list of str
        The regions' names.
    n_subjects_, n_scans_ : int
        The subjects, and all their scans that were not censored.
    n_units_ : int
        What the test averages over: the subjects, or blocks of time if there are fewer than 8.
    converged_ : bool
        Whether the last fit reached `tol`.

    References
    ----------
    Colombo and Maathuis (2014), Journal of Machine Learning Research 15:3921-3962.
    Hyvarinen (1998), Advances in Neural Information Processing Systems 10:273-279.
    Hyvarinen and Smith (2013), Journal of Machine Learning Research 14:111-152.
    Sanchez-Romero et al. (2019), Network Neuroscience 3:274-306.

    Examples
    --------
    >>> import numpy as np
    >>> from granger_joint import SameScanNet
    >>> series = np.random.default_rng(0).exponential(size=(10, 200, 3))
    >>> series[:, :, 1] += 0.6 * series[:, :, 0]
    >>> series[:, :, 2] += 0.6 * series[:, :, 1]
    >>> SameScanNet().fit(series).edges()[["source", "target", "directed"]]
         source    target  directed
    0  region_1  region_2      True
    1  region_2  region_3      True
    """

    def __init__(
        self,
        floor: float | None = None,
        *,
        filter_lags: int = 4,
        alpha: float = 0.05,
        tol: float = 1e-5,
        max_iter: int = 500,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.floor = floor
        self.filter_lags = filter_lags
        self.alpha = alpha
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, series_list: Any, y: None = None) -> Self:
        """Fit one network to all the subjects.

        Parameters
        ----------
        series_list : list or dict of array-like of shape (n_scans, n_regions), or Cohort
            One series, or one `Runs`, for each subject. The filter never spans a gap.
        y : None
            Ignored, as in scikit-learn's unsupervised estimators.

        Returns
        -------
        self
        """
        checks.check_settings(self.get_params(), _RULES)
        cohort = as_cohort(series_list)
        _check_cohort(cohort, self.filter_lags)
        with fit_threads(self.n_jobs):
            scans = Scans.of(cohort)
            # Pairs come from the unfiltered scans, where they replicate better.
            skeleton = candidate_pairs(scans)
            self.floor_ = choose_floor(skeleton) if self.floor is None else float(self.floor)
            self.filter_ = learn_filter(scans, self.filter_lags)
            apply_filter(scans, self.filter_)
            solution = self._select(scans, skeleton)
            self.p_values_ = direction_p_values(scans, solution.coef).T.copy()
        self.regions_ = list(cohort.regions)
        self.n_subjects_, self.n_scans_ = len(cohort), scans.values.shape[1]
        self.n_units_ = len(scans.units()) - 1
        self.coef_, self.negentropy_ = solution.coef, solution.negentropy
        self.converged_ = solution.converged
        self.adjacency_ = (self.coef_ != 0).T.copy()
        tested = ~np.isnan(self.p_values_)
        self.q_values_ = self.p_values_.copy()
        self.q_values_[tested] = false_discovery_control(self.p_values_[tested])
        self.directed_ = self.q_values_ <= self.alpha
        if not self.converged_:
            message = f"The weights did not reach tol={self.tol:g}. Raise max_iter, or tol."
            warnings.warn(message, ConvergenceWarning, stacklevel=caller_level())
        return self

    def repeat(self) -> "SameScanNet":
        """Return an unfitted estimator that gives this network again, with the floor fixed."""
        check_is_fitted(self)
        return clone(self).set_params(floor=self.floor_)

    def networks(self) -> list[Network]:
        """The one network. An edge whose `directed` is false is drawn without an arrowhead."""
        check_is_fitted(self)
        columns = {
            "directed": self.directed_,
            "direction_p": self.p_values_,
            "direction_q": self.q_values_,
            "reciprocal": self.adjacency_ & self.adjacency_.T,
        }
        return [Network("same-scan", self.coef_.T, True, columns, oriented="directed")]

    def summary(self) -> str:
        """Describe the fit: its size, floor, pairs, and how many directions passed."""
        from granger_joint.same_scan.report import summarize

        check_is_fitted(self)
        return summarize(self)

    def analysis(self) -> "Analysis":
        """The content of the report."""
        from granger_joint.same_scan.report import analyse

        check_is_fitted(self)
        return analyse(self)

    def _select(self, scans: Scans, skeleton: np.ndarray) -> Solution:
        correlation = scans.correlation()
        with progress(None, None, "Pruning arrows", self.verbose, unit=" fits") as bar:

            def fit(start: np.ndarray, tol: float) -> Solution:
                bar.update()
                steps = self.max_iter if tol == self.tol else min(self.max_iter, _PRUNING_STEPS)
                return fit_weights(scans.values, correlation, start, tol, steps)

            return select_arrows(scans, skeleton, self.floor_, fit, self.tol)


def _check_cohort(cohort: Cohort, filter_lags: int) -> None:
    n_regions = len(cohort.regions)
    checks.check_two_regions(n_regions)
    short = [subject.id for subject in cohort if subject.n_scans < _LEAST_SCANS]
    if short:
        raise InputError(
            f"The same-scan model needs {_LEAST_SCANS} usable scans from each subject, and these "
            f"have fewer: {listing(short)}. Leave them out. Time goes in rows and regions in "
            "columns."
        )
    longest = max(len(segment) for subject in cohort for segment in subject.segments)
    if filter_lags >= longest:
        raise InputError(
            f"filter_lags is {filter_lags}, but no run has more than {longest} scans in a row. "
            "Lower it; 0 uses no filter."
        )
    n_scans = sum(subject.n_scans for subject in cohort)
    matrices = 16  # of regions by regions, held at once while pruning
    require_memory(
        8 * n_regions * (n_scans + matrices * n_regions),
        f"A same-scan fit of {n_regions:,} regions and {n_scans:,} scans",
    )
