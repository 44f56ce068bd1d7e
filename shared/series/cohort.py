"""The containers that estimators take: runs, subjects and cohorts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def numbered_regions(n_regions: int) -> tuple[str, ...]:
    """The names given to regions that have none."""
    return tuple(f"region_{number}" for number in range(1, n_regions + 1))


@dataclass(frozen=True, eq=False)
class Runs:
    """One subject's several runs; accepted wherever one series is.

    Each run is centred on its own, and no lag spans two runs or a censored scan.

    Parameters
    ----------
    runs : list of array-like or pandas.DataFrame, each of shape (time, regions)
        The runs, which may differ in length.
    censored : list, default=None
        For each run, None or a flag per scan that is true where the scan is left out. If the
        flagged rows were already deleted from the run, the flags mark its gaps.

    Examples
    --------
    >>> from shared.series import as_cohort
    >>> first, second = np.random.default_rng(0).standard_normal((2, 50, 3))
    >>> as_cohort([Runs([first, second], censored=[np.arange(50) == 20, None])])[0]
    Subject('1', 99 scans in 3 segments)
    """

    runs: Sequence[Any]
    censored: Sequence[Any] | None = None


@dataclass(frozen=True)
class Acquisition:
    """What a run's files state about how it was acquired and cleaned."""

    tr: float | None = None  # seconds between scans
    motion: float | None = None  # mean framewise displacement of all acquired scans, in mm
    settings: Mapping[str, str] = field(default_factory=dict)  # such as the filter, by name


@dataclass(frozen=True, eq=False, repr=False)
class Subject:
    """One subject's centred scans, cut at every gap. A `Cohort` holds them.

    Parameters
    ----------
    id : str
        The subject's id.
    segments : tuple of ndarray of shape (time, regions)
        Unbroken stretches of scans, as float64 C arrays. No lag or filter may span two, and one
        may be as short as a single scan.
    regions : tuple of str, default=None
        The columns' names; None where the input had none.
    n_runs : int, default=1
        The number of runs, each of which was centred on its own.
    n_censored : int, default=0
        The number of scans that were left out.
    acquisitions : tuple of Acquisition, default=()
        For each run read from a file, its `tr`, `motion` and `settings`.
    person : str, default=None
        Whose scans these are, where each session is a Subject of its own.

    Examples
    --------
    >>> from shared.series import as_cohort
    >>> subject = as_cohort({"ann": np.random.default_rng(0).standard_normal((50, 3))})[0]
    >>> subject.id, subject.n_scans, subject.stacked().shape
    ('ann', 50, (50, 3))
    """

    id: str
    segments: tuple[np.ndarray, ...]
    regions: tuple[str, ...] | None = None
    n_runs: int = 1
    n_censored: int = 0
    acquisitions: tuple[Acquisition, ...] = ()
    person: str | None = None

    @property
    def n_scans(self) -> int:
        """The number of scans in use."""
        return sum(len(segment) for segment in self.segments)

    @property
    def tr(self) -> float | None:
        """The repetition time in seconds, if the runs state one and agree on it."""
        return _common_tr(self.acquisitions)

    @property
    def motion(self) -> float | None:
        """The runs' mean framewise displacement in mm, if their files give it."""
        return mean_motion(self.acquisitions)

    def stacked(self) -> np.ndarray:
        """All segments in one new array."""
        return np.concatenate(self.segments)

    def __repr__(self) -> str:
        return f"Subject({self.id!r}, {self.n_scans} scans in {len(self.segments)} segments)"


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Checked subjects with the same regions in the same order.

    `as_cohort` and `read_cohort` make one. A position gives a `Subject`, and so does an id. A
    slice, a boolean mask or a list of positions or ids gives a Cohort that shares the scans, so
    scikit-learn's splitters can divide it.

    Parameters
    ----------
    subjects : tuple of Subject
        The subjects, in order.
    regions : tuple of str
        The regions' names, or region_1, region_2 and so on.
    named : bool, default=True
        Whether the input named its regions.
    participants : pandas.DataFrame, default=None
        A row per subject, indexed by id, if `read_cohort` was given a table.

    Examples
    --------
    >>> from shared.series import as_cohort
    >>> cohort = as_cohort(np.random.default_rng(0).standard_normal((4, 50, 3)))
    >>> cohort[np.array([True, False, True, False])].ids
    ('1', '3')
    >>> cohort[1:]
    Cohort(3 subjects, 3 regions)
    """

    subjects: tuple[Subject, ...]
    regions: tuple[str, ...]
    named: bool = True
    participants: "pd.DataFrame | None" = None

    @property
    def ids(self) -> tuple[str, ...]:
        """The subjects' ids, in order."""
        return tuple(subject.id for subject in self.subjects)

    @property
    def persons(self) -> tuple[str, ...]:
        """Whose each series is. Ids repeat here if the cohort was read with `sessions=True`."""
        return tuple(subject.person or subject.id for subject in self.subjects)

    @property
    def tr(self) -> float | None:
        """The repetition time in seconds, if the runs that state one agree on it."""
        return _common_tr(run for subject in self.subjects for run in subject.acquisitions)

    @property
    def shape(self) -> tuple[int]:
        """The number of subjects. With it, scikit-learn's splitters give a Cohort, not a list."""
        return (len(self),)

    def take(self, indices: Iterable[Any]) -> "Cohort":
        """The subjects at these positions, with these ids, or under this boolean mask."""
        labels = [str(label) for label in getattr(indices, "keys", list)()]
        chosen = np.asarray(list(indices))
        if chosen.dtype == bool:
            if labels != list(self.ids) and sorted(labels) == sorted(self.ids):
                chosen = chosen[[labels.index(name) for name in self.ids]]  # a Series, by id
            chosen = np.arange(len(self))[chosen]
        elif chosen.dtype.kind == "U":
            chosen = np.array([self._position(name) for name in chosen.tolist()])
        subjects = tuple(self.subjects[index] for index in chosen)
        rows = None if self.participants is None else self.participants.iloc[chosen]
        return replace(self, subjects=subjects, participants=rows)

    def _position(self, name: str) -> int:
        if name not in self.ids:
            raise KeyError(f"The cohort has no subject {name!r}.")
        return self.ids.index(name)

    def __len__(self) -> int:
        return len(self.subjects)

    def __iter__(self) -> Iterator[Subject]:
        return iter(self.subjects)

    @overload
    def __getitem__(self, index: int | np.integer | str) -> Subject: ...  # type: ignore[overload-overlap]

    @overload
    def __getitem__(self, index: slice | Iterable[Any]) -> "Cohort": ...

    def __getitem__(self, index: Any) -> "Subject | Cohort":
        if isinstance(index, tuple) and len(index) == 2 and index[1] is Ellipsis:
            index = index[0]  # scikit-learn asks for X[rows, ...]
        if isinstance(index, str):
            return self.subjects[self._position(index)]
        if isinstance(index, slice):
            return self.take(range(len(self))[index])
        return self.take(index) if np.iterable(index) else self.subjects[index]

    def __repr__(self) -> str:
        return f"Cohort({len(self)} subjects, {len(self.regions)} regions)"


def mean_motion(runs: Iterable[Acquisition]) -> float | None:
    """The mean over the runs whose motion is known, or None."""
    known = [run.motion for run in runs if run.motion is not None]
    return float(np.mean(known)) if known else None


def _common_tr(runs: Iterable[Acquisition]) -> float | None:
    stated = [run.tr for run in runs if run.tr is not None]
    return float(np.median(stated)) if stated and same_tr(min(stated), max(stated)) else None


def same_tr(first: float, second: float) -> bool:
    """Whether two repetition times differ by no more than headers round them (1%)."""
    return abs(first - second) <= 0.01 * max(first, second)
