"""What a reader gives back, and the options that steer it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from shared.series.cohort import Acquisition

LONGEST_TR = 30  # seconds; a larger number is in milliseconds, whatever its file says


@dataclass(frozen=True)
class ReadOptions:
    """How to read each file. `read_cohort` describes the fields."""

    transpose: bool = False
    axes: tuple[str, ...] = ()
    variable: str | None = None
    regions: Path | None = None
    keep_regions: tuple[str, ...] = ()
    drop_regions: tuple[str, ...] = ()
    atlas: Path | None = None
    confounds: tuple[str, ...] = ()
    matrices: bool = False

    def wants_region(self, name: str) -> bool:
        """Whether the region patterns let this name through."""
        kept = not self.keep_regions or matches(name, self.keep_regions)
        return kept and not matches(name, self.drop_regions)


@dataclass(frozen=True, eq=False)
class Recording:
    """One run of one subject, as a file holds it."""

    source: str  # how messages name it
    values: np.ndarray  # (time, regions)
    names: tuple[str, ...] | None = None
    times: np.ndarray | None = None  # scan numbers, where the file shows gaps
    subject: str | None = None  # only where the file's contents say
    positional: bool = False  # the subject is a place in a stack, not an id
    run: str = ""  # with the session, where the contents state both
    session: str = ""
    n_censored: int = 0
    notes: tuple[str, ...] = ()  # for the table of what was read
    cautions: tuple[str, ...] = ()  # warnings that do not name the file, so each is given once
    codes: tuple[str, ...] | None = None  # each column's code, where it surely is the atlas's own
    counted: int | None = None  # the file's width, if only their places tell its columns apart
    acquisition: Acquisition = field(default_factory=Acquisition)

    def noting(self, note: str) -> "Recording":
        """A copy with one more note."""
        return replace(self, notes=(*self.notes, note))

    def warning(self, caution: str) -> "Recording":
        """A copy with one more caution."""
        return replace(self, cautions=(*self.cautions, caution))

    def stating(
        self,
        tr: float | None = None,
        motion: float | None = None,
        settings: Mapping[str, str] | None = None,
    ) -> "Recording":
        """A copy that also knows this about its acquisition. What is None stays as it was."""
        known = self.acquisition
        tr = tr / 1000 if tr and tr > LONGEST_TR else tr
        motion = known.motion if motion is None else motion
        settings = {**known.settings, **(settings or {})}
        return replace(self, acquisition=Acquisition(tr or known.tr, motion, settings))

    def scan_numbers(self) -> np.ndarray:
        """Each row's scan number, from 0."""
        return np.arange(len(self.values)) if self.times is None else self.times

    def without_scans(self, censored: np.ndarray) -> "Recording":
        """A copy without the rows under this mask, which leave gaps."""
        return replace(
            self,
            values=self.values[~censored],
            times=self.scan_numbers()[~censored],
            n_censored=self.n_censored + int(censored.sum()),
        )

    def with_columns(self, columns: Sequence[int], names: Sequence[str]) -> "Recording":
        """A copy with only these columns, under these names."""
        codes = self.codes and tuple(self.codes[column] for column in columns)
        return replace(self, values=self.values[:, list(columns)], names=tuple(names), codes=codes)

    def with_codes(self, codes: Sequence[str]) -> "Recording":
        """A copy whose columns are named by these codes of an atlas."""
        return replace(self, names=tuple(codes), codes=tuple(codes))


def matches(name: str, patterns: Sequence[str]) -> bool:
    """Whether a name is one of the patterns or fits one (* and ?), in any letter case."""
    folded = name.casefold()
    return any(folded == (low := text.casefold()) or fnmatchcase(folded, low) for text in patterns)


def natural_key(text: str) -> list[Any]:
    """A sort key under which arr_2 comes before arr_10."""
    parts = re.split(r"([0-9]{1,18})", text.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
