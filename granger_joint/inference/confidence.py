"""How often each edge comes back when subjects, or blocks of time, are resampled."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import clone

from granger_joint import checks
from granger_joint.estimators import CommonGrangerNet
from granger_joint.estimators.joint import JointGrangerNet
from granger_joint.inference import inputs
from granger_joint.moments import Moments, lagged, lagged_moments
from shared import storage
from shared.checks import check_settings, choice, count, number, optional, probability
from shared.errors import InputError
from shared.estimator import NetworkResult
from shared.files import PathLike
from shared.inference import serial
from shared.memory import require_memory
from shared.network import Network
from shared.parallel import one_blas_thread, parallel_map, spawn_seeds
from shared.series import as_cohort

if TYPE_CHECKING:
    from shared.report import Analysis

_LEAST_SUBJECTS = 5  # with fewer, resamples hardly differ and every edge looks certain
STABLE_FREQUENCY = 0.9  # in simulated cohorts, 1 absent edge in 1,000 reaches it
_RULES = {
    "resample": choice("auto", "subjects", "blocks"),
    "n_resamples": count(2),
    "block_length": optional(number(least=1)),
    "level": probability,
}


@storage.record
@dataclass(eq=False)
class EdgeConfidence(NetworkResult):
    """A fit with its bootstrap. Arrays are `(network, source, target)`, as in `fit_.networks()`.

    `frequency_` is the share of resamples that have the edge. `low_` and `high_` enclose the
    central `level` of its weights, an absent edge counting as 0.
    """

    resample: str
    n_resamples: int
    level: float
    block_length_: float | None
    regions_: list[str]
    fit_: JointGrangerNet
    frequency_: np.ndarray
    low_: np.ndarray
    high_: np.ndarray

    def networks(self) -> list[Network]:
        """The fit's networks, with the bootstrap's figures as further columns."""
        figures = zip(self.fit_.networks(), self.frequency_, self.low_, self.high_, strict=True)
        return [
            replace(net, columns={**net.columns, "frequency": frequency, "low": low, "high": high})
            for net, frequency, low, high in figures
        ]

    def summary(self) -> str:
        """The fit's summary, and how many of its edges are reproducible."""
        frequency = self.edges()["frequency"]
        length = self.block_length_
        unit = "subjects" if length is None else f"blocks of {length:.3g} scans on average"
        return (
            f"{self.fit_.summary()}\nBootstrap: {self.n_resamples} resamples of {unit}; "
            f"{(frequency >= STABLE_FREQUENCY).sum():,} of {len(frequency):,} edges are in "
            f"at least {STABLE_FREQUENCY:.0%} of them"
        )

    def analysis(self) -> "Analysis":
        """The content of the report."""
        from granger_joint.report import analyse_fit

        return analyse_fit(self)

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the result to one .npz file, which `shared.load` reads."""
        storage.save(self, path, overwrite=overwrite)


def edge_confidence(
    estimator: JointGrangerNet,
    series_list: Any,
    groups: Any = None,
    *,
    resample: str = "auto",
    n_resamples: int = 100,
    block_length: float | None = None,
    level: float = 0.95,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> EdgeConfidence:
    """Repeat `estimator.fit(series_list, groups)`, selection included, on bootstrap resamples.

    An edge's frequency is the share of the resamples whose fit has it. It measures stability and is
    no p-value: an arrow that comes from noise or delays can be stable too.

    Parameters
    ----------
    estimator : CommonGrangerNet, DifferentialGrangerNet or FusedGrangerNet
        The model to repeat. An "auto" order is chosen once.
    series_list : list of array-like of shape (scans, regions), dict or Cohort
        One series, or `Runs`, for each subject.
    groups : array-like, pandas.Series or dict, default=None
        As in the estimator's `fit`: the subjects with one label are pooled into one model.
    resample : {"auto", "subjects", "blocks"}, default="auto"
        "subjects" draws subjects with replacement within their groups, and asks whether the edge
        would appear in other people. "blocks" draws stretches of each subject's scans, and asks
        whether it would appear in another scan. "auto" takes subjects where every network rests on
        at least five.
    n_resamples : int, default=100
        The number of bootstrap fits.
    block_length : float, default=None
        The mean length of a block in scans. By default it is estimated from the series.
    level : float, default=0.95
        The share of an edge's resampled weights that lie between `low_` and `high_`.
    random_state : int or None, default=0
        The seed of the resamples.
    n_jobs : int or None, default=None
        The number of processes. The result does not depend on it.
    verbose : bool, default=False
        Show progress.

    Returns
    -------
    EdgeConfidence
        With `fit_`, the fit to the data as given, and `frequency_`, `low_` and `high_` of shape
        (networks, source, target).

    References
    ----------
    Politis and Romano (1994). The stationary bootstrap. JASA 89.

    Examples
    --------
    >>> series = np.random.default_rng(0).normal(size=(6, 100, 3))
    >>> series[:, 1:, 2] += 0.8 * series[:, :-1, 0]
    >>> result = edge_confidence(CommonGrangerNet(), list(series), n_resamples=5)
    >>> result.frequency_[0, 0, 2].item()
    1.0
    """
    estimator = inputs.quiet_copy(estimator)
    settings: dict[str, Any] = {
        "resample": resample,
        "n_resamples": n_resamples,
        "block_length": block_length,
    }
    settings |= {"level": level, "random_state": random_state, "n_jobs": n_jobs}
    check_settings(settings, _RULES)
    seeds, cohort = spawn_seeds(random_state, n_resamples), as_cohort(series_list)
    labels, membership = checks.assign_models(groups, cohort.ids)
    one_network = labels is None and isinstance(estimator, CommonGrangerNet)
    strata = np.zeros_like(membership) if one_network else membership
    resample = _resolve(resample, int(np.bincount(strata).min()), block_length)
    size = 16 * n_resamples * (strata.max() + 1) * len(cohort.regions) ** 2
    require_memory(size, f"Keeping {n_resamples:,} resampled fits")

    with one_blas_thread():
        fit = clone(estimator).fit(cohort, groups)
    subjects = [subject.segments for subject in cohort]
    moments = lagged_moments(subjects, fit.order_)
    if resample == "subjects":
        source: SubjectDraws | BlockDraws = SubjectDraws(moments, strata)
    else:
        longest = (max(segments, key=len) for segments in subjects)
        block_length = block_length or serial.block_length(longest)
        source = BlockDraws(subjects, fit.order_, block_length, moments.autocovariance)
    results = parallel_map(
        _refit,
        seeds,
        common=(estimator, source, None if labels is None else membership),
        n_jobs=n_jobs,
        description="resamples",
        verbose=verbose,
        prefer="processes",
        resumable=True,
    )
    inputs.warn_unconverged(sum(not done for _, done in results), n_resamples, "resamples")
    weights = np.array([weights for weights, _ in results])
    low, high = np.quantile(weights, [(1 - level) / 2, (1 + level) / 2], axis=0)
    frequency = np.mean(weights != 0, axis=0)
    return EdgeConfidence(
        resample, n_resamples, level, block_length, fit.regions_, fit, frequency, low, high
    )


def _resolve(resample: str, fewest_subjects: int, block_length: float | None) -> str:
    if block_length is not None:
        if resample == "subjects":
            raise InputError('block_length applies to resample="blocks" only.')
        return "blocks"
    if resample == "auto":
        return "subjects" if fewest_subjects >= _LEAST_SUBJECTS else "blocks"
    if resample == "subjects" and fewest_subjects < _LEAST_SUBJECTS:
        raise InputError(
            f"Resampling subjects needs at least {_LEAST_SUBJECTS} behind each network, and one "
            f'has {fewest_subjects}. Pool subjects with groups=, or use resample="blocks".'
        )
    return resample


@dataclass(frozen=True)
class SubjectDraws:
    """Subjects' moments, and the stratum within which each is replaced."""

    moments: Moments
    strata: np.ndarray

    def draw(self, rng: np.random.Generator) -> Moments:
        chosen = np.empty(len(self.strata), dtype=int)
        for stratum in np.unique(self.strata):
            members = np.flatnonzero(self.strata == stratum)
            chosen[members] = rng.choice(members, len(members))
        return self.moments.take(chosen)


@dataclass(frozen=True)
class BlockDraws:
    """Subjects' segments. Scans are drawn together with their past, so no lag spans a join."""

    subjects: list[tuple[np.ndarray, ...]]
    order: int
    block_length: float
    autocovariance: np.ndarray | None = None  # the subjects' own, which says how smooth they are

    def draw(self, rng: np.random.Generator) -> Moments:
        from arch.bootstrap import StationaryBootstrap

        parts = []
        for segments in self.subjects:
            rows = np.vstack([np.hstack(lagged(segment, self.order)) for segment in segments])
            rows = rows[StationaryBootstrap(self.block_length, rows, seed=rng).update_indices()]
            past, present = np.hsplit(rows / np.sqrt(len(rows)), [-segments[0].shape[1]])
            parts.append((past.T @ past, past.T @ present, present.T @ present, len(rows)))
        gram, cross, outer, n_samples = map(np.array, zip(*parts, strict=True))
        return Moments(gram, cross, outer, n_samples, self.autocovariance)


def _refit(
    seed: int,
    estimator: JointGrangerNet,
    source: SubjectDraws | BlockDraws,
    groups: np.ndarray | None,
) -> tuple[np.ndarray, bool]:
    with inputs.refitting():
        fit = clone(estimator).fit_moments(source.draw(np.random.default_rng(seed)), groups)
    return np.array([network.matrix for network in fit.networks()]), fit.converged_
