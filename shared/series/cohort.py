"""The containers that estimators take: runs, subjects and cohorts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def numbered_regions(n_regions: int) -> tuple[str, ...]:
    """The names given to regions that have none."""
    return tuple(f"region_{number}" for number in range(1, n_regions + 1))


@dataclass(frozen=True, eq=False)
class Runs:
    """One subject's several runs; accepted wherever one series is.

    `censored` has one entry per run: None, or a flag per scan that is true where the scan is
    left out. If the flagged rows were already deleted from the run, the flags mark its gaps.
    """

    runs: Sequence[Any]
    censored: Sequence[Any] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Subject:
    """One subject's centred scans, cut at every gap.

    `segments` are float64 C arrays (time, regions). No lag or filter may span two, and one may
    be as short as a single scan. `regions` is None where the input had no names.
    """

    id: str
    segments: tuple[np.ndarray, ...]
    regions: tuple[str, ...] | None = None
    n_runs: int = 1
    n_censored: int = 0

    @property
    def n_scans(self) -> int:
        """The number of scans in use."""
        return sum(len(segment) for segment in self.segments)

    def stacked(self) -> np.ndarray:
        """All segments in one new array."""
        return np.concatenate(self.segments)

    def __repr__(self) -> str:
        return f"Subject({self.id!r}, {self.n_scans} scans in {len(self.segments)} segments)"


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Checked subjects with the same regions in the same order. `as_cohort` makes one.

    `participants` has a row of text per subject, if `read_cohort` was given a table.
    """

    subjects: tuple[Subject, ...]
    regions: tuple[str, ...]
    named: bool = True
    participants: "pd.DataFrame | None" = None

    @property
    def ids(self) -> tuple[str, ...]:
        """The subjects' ids, in order."""
        return tuple(subject.id for subject in self.subjects)

    def take(self, indices: Iterable[int]) -> "Cohort":
        """The subjects at these positions, or under this boolean mask. The scans are shared."""
        chosen = np.asarray(list(indices))
        if chosen.dtype == bool:
            chosen = np.arange(len(self))[chosen]
        subjects = tuple(self.subjects[index] for index in chosen)
        rows = None if self.participants is None else self.participants.iloc[chosen]
        return Cohort(subjects, self.regions, self.named, rows)

    def __len__(self) -> int:
        return len(self.subjects)

    def __iter__(self) -> Iterator[Subject]:
        return iter(self.subjects)

    def __getitem__(self, index: int) -> Subject:
        return self.subjects[index]

    def __repr__(self) -> str:
        return f"Cohort({len(self)} subjects, {len(self.regions)} regions)"
