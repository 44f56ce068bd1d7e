"""Align regions by name, check them, centre each run and cut it at its gaps."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shared.errors import DataWarning, InputError, caller_level, listing
from shared.memory import require_memory
from shared.series import checks
from shared.series.cohort import Cohort, Subject, numbered_regions
from shared.series.raw import RawRun, RawSubject, raw_subjects

FEW_SCANS = 30  # below this, the 95% interval of a correlation is wider than 0.7
_REMEDY = "Remove them from every subject, which --drop-bad-regions does."


def as_cohort(
    series_list: Any, regions: Sequence[str] | None = None, min_length: int = 3
) -> Cohort:
    """Check series as every estimator does, and return them as a Cohort.

    Each run is centred and cut at its gaps. The input is never changed.

    Parameters
    ----------
    series_list : list, dict, ndarray of shape (subjects, time, regions) or Cohort
        An array or DataFrame (time, regions), a `Runs` or a `Subject` for each subject. The keys
        of a dict are the subjects' ids.
    regions : sequence of str, default=None
        The regions to which named columns are aligned. None takes the fullest subject's.
    min_length : int, default=3
        The scans in a row that every subject needs.

    Returns
    -------
    Cohort

    Examples
    --------
    >>> as_cohort(np.random.default_rng(0).standard_normal((5, 100, 4)))
    Cohort(5 subjects, 4 regions)
    """
    wanted = None if regions is None else tuple(str(name) for name in regions)
    if isinstance(series_list, list | tuple) and len(series_list) == 1:
        only = series_list[0]
        series_list = only if isinstance(only, Cohort) and len(only) == 1 else series_list
    if isinstance(series_list, Cohort) and series_list and wanted in (None, series_list.regions):
        for subject in series_list:
            _check_length(subject.id, [len(part) for part in subject.segments], min_length)
        return series_list
    return build_cohort(raw_subjects(series_list), wanted, min_length)[0]


def build_cohort(
    subjects: Sequence[RawSubject],
    regions: tuple[str, ...] | None = None,
    min_length: int = 3,
    drop_bad_regions: bool = False,
) -> tuple[Cohort, dict[str, str]]:
    """The checked cohort, and the regions that were dropped, each with its reason."""
    runs = [run for subject in subjects for run in subject.runs]
    require_memory(8 * sum(run.values.size for run in runs), f"Holding {len(subjects):,} subjects")
    for subject in subjects:
        lengths = [len(part) for run in subject.runs for part in _cut(run.times, run)]
        _check_length(subject.id, lengths, min_length)
    for run in runs:
        checks.refuse_connectivity(run.values, run.source)
    regions, columns = name_columns(runs, regions)

    dropped = _faulty_regions(runs, columns, regions)
    if dropped and (not drop_bad_regions or len(dropped) == len(regions)):
        refuse_regions(dropped, runs, columns)
    named = bool(dropped) or regions != numbered_regions(len(regions))
    kept = tuple(name for name in regions if name not in dropped)
    checked = tuple(_subject(subject, columns, kept, named) for subject in subjects)
    few, message = few_scans({subject.id: subject.n_scans for subject in checked})
    if few:
        warnings.warn(message, DataWarning, stacklevel=caller_level())
    return Cohort(checked, kept, named), dropped


def few_scans(scans: Mapping[str, int]) -> tuple[list[str], str]:
    """The subjects who have few scans and far fewer than most, and a message that names them."""
    usual = np.median(list(scans.values()))
    few = [name for name, count in scans.items() if count < min(FEW_SCANS, usual / 3)]
    return few, (
        f"Some subjects have too few scans for a network, where most have {usual:.0f}: "
        f"{listing(f'{name} ({scans[name]})' for name in few)}. Leave them out, which --min-scans "
        f"{FEW_SCANS} does."
    )


def _check_length(subject_id: str, lengths: Sequence[int], min_length: int) -> None:
    longest = max(lengths, default=0)
    if longest < min_length:
        raise InputError(
            f"Subject {subject_id} is too short: it has {longest} usable scans in a row, and at "
            f"least {min_length} are needed. Time goes in rows and regions in columns."
        )


def _cut(rows: np.ndarray, run: RawRun) -> list[np.ndarray]:
    return np.split(rows, np.flatnonzero(np.diff(run.times) != 1) + 1)


def name_columns(
    runs: Sequence[RawRun], regions: tuple[str, ...] | None
) -> tuple[tuple[str, ...], dict[RawRun, tuple[str, ...]]]:
    """The cohort's regions, and the name of each column of each run."""
    checks.refuse_shifted_columns(runs)
    named = {run: run.names for run in runs if run.names is not None}
    unnamed = [run for run in runs if run.names is None]
    if regions is None and not unnamed:
        fullest = max(named.values(), key=len)
        others = (name for names in dict.fromkeys(named.values()) for name in names)
        return tuple(dict.fromkeys((*fullest, *others))), named
    if regions is None and named:
        raise InputError(
            f"{next(iter(named)).source} has region names and {unnamed[0].source} has none, so "
            "their regions cannot be aligned. Give names to all of them, or to none."
        )
    expected = f"{runs[0].source} has" if regions is None else "the model has"
    regions = regions or numbered_regions(runs[0].values.shape[1])
    layouts = set(named.values())
    fitted_unnamed = regions == numbered_regions(len(regions))
    if fitted_unnamed and len(layouts) == 1 and set(regions).isdisjoint(*layouts):
        named, unnamed, layouts = {}, list(runs), set()  # only positions can match
    for run in unnamed:
        if run.values.shape[1] != len(regions):
            turned = run is not runs[0] and len(run.values) == len(runs[0].values)
            advice = " If the rows are the regions, transpose them (--transpose)." if turned else ""
            raise InputError(
                f"{run.source} has {run.values.shape[1]} regions and {expected} {len(regions)}. "
                f"Without names they cannot be aligned.{advice}"
            )
    extra = {name for names in layouts for name in names} - set(regions)
    if extra and all(set(regions) <= set(names) for names in layouts):
        message = f"Regions that the model does not have are ignored: {listing(sorted(extra))}."
        warnings.warn(message, DataWarning, stacklevel=caller_level())
    return regions, named | dict.fromkeys(unnamed, regions)


def _faulty_regions(
    runs: Sequence[RawRun], columns: dict[RawRun, tuple[str, ...]], regions: tuple[str, ...]
) -> dict[str, str]:
    """Regions that are absent, missing or flat in any run, with where."""
    faults: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        found = checks.bad_regions(run, columns[run])
        if columns[run] != regions:
            found |= dict.fromkeys(set(regions) - set(columns[run]), checks.ABSENT)
        for name, kind in found.items():
            faults[name][kind].append(run.source)
    return {name: checks.describe_faults(faults[name]) for name in regions if name in faults}


def refuse_regions(
    faulty: dict[str, str], runs: Sequence[RawRun], columns: dict[RawRun, tuple[str, ...]]
) -> None:
    """Raise with a list of the faulty regions, or of two subjects that share none."""
    first = runs[0]
    for run in runs:
        if set(columns[run]).isdisjoint(columns[first]):
            raise InputError(
                f"The subjects have different regions: {first.source} has "
                f"{listing(columns[first], 3)}, but {run.source} has {listing(columns[run], 3)}. "
                "Use one atlas for all subjects."
            )
    lines = [f"  {name} is {fault}" for name, fault in list(faulty.items())[:20]]
    if len(faulty) > len(lines):
        lines.append(f"  and {len(faulty) - len(lines)} more")
    heading = "These regions are missing or flat, and cannot be used:"
    raise InputError("\n".join([heading, *lines, _REMEDY]))


def _subject(
    raw: RawSubject, columns: dict[RawRun, tuple[str, ...]], regions: tuple[str, ...], named: bool
) -> Subject:
    segments: list[np.ndarray] = []
    used = [run for run in raw.runs if len(run.values)]
    for run in used:
        values = run.values
        if columns[run] != regions:
            position = {name: column for column, name in enumerate(columns[run])}
            values = values[:, [position[name] for name in regions]]
        values = np.array(values, order="C")  # before the mean, whose rounding depends on layout
        checks.refuse_gaps(values, run, regions)
        values -= values.mean(axis=0)
        segments += _cut(values, run)
    subject = Subject(
        raw.id,
        tuple(segments),
        regions if named else None,
        raw.n_runs or len(used),
        sum(run.n_censored for run in raw.runs),
        raw.acquisitions,
        raw.person,
    )
    copies = checks.duplicated_regions(subject.stacked(), subject.n_runs)
    if copies:
        pairs = listing((f"{regions[i]} and {regions[j]}" for i, j in copies), 4)
        raise InputError(
            f"In subject {raw.id}, these regions are copies of each other up to scale and shift: "
            f"{pairs}. Remove one of each pair (--drop-regions), or leave the subject out."
        )
    return subject
