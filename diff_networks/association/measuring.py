"""From a cohort to one float32 value per subject and edge, never holding all the matrices."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from diff_networks.features.matrices import edge_matrices, edge_values
from diff_networks.features.measures import Measure
from diff_networks.features.referenced import shrunk_mean
from shared.errors import InputError
from shared.parallel import parallel_map, progress
from shared.series import Cohort

# The subjects that are measured between two copies into the result have about this many values.
VALUES_IN_FLIGHT = 2**23


@dataclass(frozen=True, eq=False)
class _Matrices(Collection[np.ndarray]):
    """Some subjects' matrices, unpacked one at a time from rows of edges and then the diagonal."""

    packed: np.ndarray
    rows: np.ndarray
    n_regions: int

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[np.ndarray]:
        return (_unpack(self.packed[row], self.n_regions) for row in self.rows)

    def __contains__(self, item: object) -> bool:
        return any(np.array_equal(matrix, item) for matrix in self)  # type: ignore[arg-type]


def measure_cohort(
    cohort: Cohort,
    measure: Measure,
    sites: np.ndarray,
    whiten: bool = True,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> np.ndarray:
    """The `(subjects, edges)` values of a measure. It sees the sites, but no outcome."""
    n = len(cohort.regions)
    n_edges, referenced = n * (n - 1) // 2, measure.referenced
    values = np.empty((len(cohort), n_edges + (n if referenced else 0)), dtype=np.float32)
    everyone = np.arange(len(cohort))
    step = max(VALUES_IN_FLIGHT // n_edges, 2)
    with progress(None, len(cohort) * (2 if referenced else 1), measure.label, verbose) as bar:

        def fill(rows: np.ndarray, function: Callable[..., Any], tasks: Any, *common: Any) -> None:
            for start in range(0, len(rows), step):
                some = rows[start : start + step]
                results = parallel_map(function, [tasks[row] for row in some], common, n_jobs)
                values[some, : len(results[0])] = results
                bar.update(len(some))

        fill(everyone, _measure_subject, [s.segments for s in cohort], measure, whiten)
        if referenced is None:
            return values
        pooled = referenced.reference(_Matrices(values, everyone, n))
        by_site = referenced.by_site and len(set(sites)) > 1
        for rows in [everyone[sites == site] for site in set(sites)] if by_site else [everyone]:
            reference = shrunk_mean(_Matrices(values, rows, n), pooled) if by_site else pooled
            project = referenced.projection(reference)
            fill(rows, _project, values, project, n)
    return values[:, :n_edges]


def _measure_subject(segments: Sequence[np.ndarray], measure: Measure, whiten: bool) -> np.ndarray:
    scans = measure.scans(segments, whiten)
    if whiten and not measure.lagged:
        # The scan after a gap cannot be whitened. Kept, it would make the measure follow how many
        # scans were censored.
        starts = np.cumsum([0, *map(len, segments[:-1])])
        scans = np.delete(scans, starts, axis=0)
        scans -= scans.mean(axis=0)
    found, n = np.asarray(measure(scans)), scans.shape[1]
    wanted = (n, n) if measure.referenced else (n * (n - 1) // 2,)
    if found.shape != wanted:
        raise InputError(
            f"The measure {measure.label} gave an array of shape {found.shape} for {n} regions. "
            f"It must have shape {wanted}."
        )
    if measure.referenced:
        found = np.concatenate([edge_values(found), found.diagonal()])
    return found.astype(np.float32)


def _unpack(packed: np.ndarray, n_regions: int) -> np.ndarray:
    matrix = edge_matrices(packed[:-n_regions].astype(float))
    np.fill_diagonal(matrix, packed[-n_regions:])
    return matrix


def _project(
    packed: np.ndarray, project: Callable[[np.ndarray], np.ndarray], n_regions: int
) -> np.ndarray:
    return project(_unpack(packed, n_regions)).astype(np.float32)
