"""How often each edge comes back when subjects, or blocks of time, are resampled."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from granger_joint import checks
from granger_joint.estimators import CommonGrangerNet
from granger_joint.estimators.joint import JointGrangerNet
from granger_joint.inference import inputs
from granger_joint.moments import Moments, lagged, lagged_moments
from shared import storage
from shared.errors import InputError
from shared.estimator import NetworkResult
from shared.files import PathLike
from shared.network import Network
from shared.parallel import one_blas_thread, parallel_map, spawn_seeds
from shared.series import Cohort, as_cohort
from shared.series.limits import require_memory

_LEAST_SUBJECTS = 5  # with fewer, resamples hardly differ and every edge looks certain
_OFTEN = 0.9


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
            f"{(frequency >= _OFTEN).sum():,} of {len(frequency):,} edges are in at least "
            f"{_OFTEN:.0%} of them"
        )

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

    "subjects" draws subjects with replacement, within their groups: would the edge appear in
    other people? "blocks" draws stretches of each subject's scans by the stationary bootstrap:
    would it appear in another scan of these people? "auto" takes subjects where every network
    rests on at least five. `block_length` is the mean length in scans, by default estimated. An
    "auto" order is chosen once.
    """
    estimator = inputs.quiet_copy(estimator)
    inputs.check_count("n_resamples", n_resamples, least=2)
    inputs.check_level(level)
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
    if resample == "subjects":
        source: SubjectDraws | BlockDraws = SubjectDraws(
            lagged_moments(subjects, fit.order_), strata
        )
    else:
        block_length = block_length or _block_length(cohort)
        source = BlockDraws(subjects, fit.order_, block_length)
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
    if resample not in ("auto", "subjects", "blocks"):
        raise InputError(f'resample must be "auto", "subjects" or "blocks", not {resample!r}.')
    if block_length is not None:
        if resample == "subjects":
            raise InputError('block_length applies to resample="blocks" only.')
        if not (isinstance(block_length, int | float | np.number) and 1 <= block_length < np.inf):
            raise InputError(f"block_length must be at least 1 scan, not {block_length!r}.")
        return "blocks"
    if resample == "auto":
        return "subjects" if fewest_subjects >= _LEAST_SUBJECTS else "blocks"
    if resample == "subjects" and fewest_subjects < _LEAST_SUBJECTS:
        raise InputError(
            f"Resampling subjects needs at least {_LEAST_SUBJECTS} behind each network, and one "
            f'has {fewest_subjects}. Pool subjects with groups=, or use resample="blocks".'
        )
    return resample


def _block_length(cohort: Cohort) -> float:
    """The median of Politis and White's estimate over subjects' longest segments and regions."""
    from arch.bootstrap import optimal_block_length

    longest = [max(subject.segments, key=len) for subject in cohort]
    lengths = [optimal_block_length(scans)["stationary"] for scans in longest if len(scans) >= 20]
    return max(float(np.nanmedian(lengths)), 1.0) if lengths else 1.0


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

    def draw(self, rng: np.random.Generator) -> Moments:
        from arch.bootstrap import StationaryBootstrap

        parts = []
        for segments in self.subjects:
            rows = np.vstack([np.hstack(lagged(segment, self.order)) for segment in segments])
            rows = rows[StationaryBootstrap(self.block_length, rows, seed=rng).update_indices()]
            past, present = np.hsplit(rows / np.sqrt(len(rows)), [-segments[0].shape[1]])
            parts.append((past.T @ past, past.T @ present, present.T @ present, len(rows)))
        return Moments(*map(np.array, zip(*parts, strict=True)))


def _refit(
    seed: int,
    estimator: JointGrangerNet,
    source: SubjectDraws | BlockDraws,
    groups: np.ndarray | None,
) -> tuple[np.ndarray, bool]:
    with inputs.refitting():
        fit = clone(estimator).fit_moments(source.draw(np.random.default_rng(seed)), groups)
    return np.array([network.matrix for network in fit.networks()]), fit.converged_
