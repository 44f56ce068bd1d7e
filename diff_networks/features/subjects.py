"""Reading the subjects, and the work on each that needs neither a label nor another subject."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from diff_networks.features.cache import Cache, cache_folder, cached
from diff_networks.features.measures import PRECOMPUTED, Measure, get_measure
from diff_networks.features.precomputed import read_matrices
from shared.checks import check_two_regions
from shared.errors import InputError
from shared.memory import require_memory
from shared.parallel import parallel_map, progress
from shared.series import Cohort, as_cohort, find_pairs

# Subjects are measured this many at a time, so that their results are never held twice.
BATCH = 128


@dataclass(frozen=True)
class Measured:
    """What each subject yields alone, so that splitting subjects afterwards leaks nothing.

    `values` is (subjects, edges), or (subjects, n, n) for a measure that needs a reference.
    """

    values: np.ndarray
    regions: tuple[str, ...]
    ids: tuple[str, ...]

    def take(self, indices: np.ndarray) -> "Measured":
        return replace(self, values=self.values[indices], ids=tuple(self.ids[i] for i in indices))


def read_subjects(
    series_list: Any, kind: str, regions: Sequence[str] | None = None
) -> Cohort | Measured:
    """The checked series, or precomputed matrices. It is cheap, so mistakes show at once."""
    if isinstance(series_list, Measured):
        return series_list
    data: Cohort | Measured
    if kind == PRECOMPUTED:
        data = Measured(*read_matrices(series_list, regions))
    else:
        get_measure(kind)
        data = as_cohort(series_list, regions)
    check_two_regions(len(data.regions))
    return data


def run_lengths(data: Cohort | Measured) -> np.ndarray | None:
    """Each subject's number of scans, which matrices do not tell."""
    return np.array([subject.n_scans for subject in data]) if isinstance(data, Cohort) else None


def measure_subjects(
    data: Cohort | Measured,
    kind: str,
    whiten: bool,
    cache: Cache = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Measured:
    """Apply a registered measure to each subject's series."""
    if isinstance(data, Measured):
        return data
    measure, n = get_measure(kind), len(data.regions)
    require_memory(24 * len(data) * n * n, f"{len(data):,} networks of {n:,} regions")
    common = (measure, whiten, cache_folder(cache, measure.function))
    values = map_subjects(_measure_one, data, common, n_jobs, f"networks ({kind})", verbose)
    expected = (n * (n - 1) // 2,) if measure.referenced is None else (n, n)
    if values.shape[1:] != expected or not np.isfinite(values.sum()):
        raise InputError(
            f'The measure "{kind}" must give each subject finite values of shape {expected}. '
            f"It gave shape {values.shape[1:]}, with {np.sum(~np.isfinite(values))} not finite."
        )
    if measure.paired is not None:
        # By name alone: pairs guessed from the data could change between a fit and a prediction.
        pairs = find_pairs(data.regions).pairs
        if len(pairs) < 2:
            raise InputError(
                f'The measure "{kind}" needs left and right regions. Name them with their sides, '
                "as in Precentral_L and Precentral_R."
            )
        values = measure.paired(values, np.array(pairs))
    return Measured(values, data.regions, data.ids)


def map_subjects(
    function: Callable[..., np.ndarray],
    cohort: Cohort,
    common: tuple[Any, ...],
    n_jobs: int | None,
    description: str,
    verbose: bool,
) -> np.ndarray:
    """`function(segments, *common)` of each subject, stacked."""
    values = np.empty(0)
    with progress(None, len(cohort), description, verbose) as bar:
        for start in range(0, len(cohort), BATCH):
            tasks = [subject.segments for subject in cohort.subjects[start : start + BATCH]]
            batch = parallel_map(function, tasks, common, n_jobs)
            if start == 0:
                values = np.empty((len(cohort), *batch[0].shape), batch[0].dtype)
            values[start : start + BATCH] = batch
            bar.update(len(batch))
    return values


def _measure_one(
    segments: tuple[np.ndarray, ...], measure: Measure, whiten: bool, folder: Path | None
) -> np.ndarray:
    return np.asarray(cached(measure.function, measure.scans(segments, whiten), folder), float)
