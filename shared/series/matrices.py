"""Connectivity matrices in place of series, for the methods that take them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from shared.errors import InputError
from shared.series import checks
from shared.series.cleaning import name_columns, refuse_regions
from shared.series.cohort import Cohort, Subject, numbered_regions
from shared.series.raw import RawRun, RawSubject


def build_matrix_cohort(
    subjects: Sequence[RawSubject], drop_bad_regions: bool
) -> tuple[Cohort, dict[str, str]]:
    """A cohort whose subjects each have one segment: their mean matrix, aligned on both axes."""
    runs = [run for subject in subjects for run in subject.runs]
    regions, columns = name_columns(runs, None)
    faults: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        empty = (np.isnan(run.values) | np.eye(len(run.values), dtype=bool)).all(axis=0)
        for name in set(regions) - set(columns[run]):
            faults[name][checks.ABSENT].append(run.source)
        for column in np.flatnonzero(empty):
            faults[columns[run][column]][checks.MISSING].append(run.source)
    dropped = {name: checks.describe_faults(faults[name]) for name in regions if name in faults}
    if dropped and (not drop_bad_regions or len(dropped) == len(regions)):
        refuse_regions(dropped, runs, columns)
    kept = tuple(name for name in regions if name not in dropped)
    named = kept != numbered_regions(len(regions))
    checked = []
    for subject in subjects:
        mean = np.mean([aligned_matrix(run, columns[run], kept) for run in subject.runs], axis=0)
        names, known = kept if named else None, subject.acquisitions
        checked.append(Subject(subject.id, (mean,), names, len(known), 0, known, subject.person))
    return Cohort(tuple(checked), kept, named), dropped


def aligned_matrix(run: RawRun, names: Sequence[str], regions: Sequence[str]) -> np.ndarray:
    """The symmetric matrix of these regions, from one whose columns are `names`."""
    position = {name: index for index, name in enumerate(names)}
    order = [position[name] for name in regions]
    matrix = run.values[np.ix_(order, order)]
    unusable = ~np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)
    if unusable.any():
        row, column = np.argwhere(unusable)[0]
        raise InputError(
            f"{run.source} has no finite value for {regions[row]}, {regions[column]}, but NaN or "
            "infinity."
        )
    return (matrix + matrix.T) / 2
