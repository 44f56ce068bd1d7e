"""From files and folders to a checked cohort, with an account of what was read."""

import hashlib
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from shared.errors import DataWarning, InputError, listing
from shared.series.cleaning import build_cohort
from shared.series.cohort import Cohort
from shared.series.folders import discovery
from shared.series.folders.choosing import read_chosen
from shared.series.folders.enrolment import Enrolment, Matching
from shared.series.formats.recording import ReadOptions, Recording, matches, natural_key
from shared.series.matrices import build_matrix_cohort
from shared.series.participants import read_participants
from shared.series.raw import RawRun, RawSubject
from shared.series.reading import FilePath, FileReader, Patterns, as_patterns, read_options


@dataclass(frozen=True, eq=False)
class Gathered:
    """A cohort, and how it came from the files."""

    cohort: Cohort
    read: pd.DataFrame  # a row per run: subject, file, session, run, scans, censored, notes
    left_out: pd.DataFrame  # "file or participant", reason
    dropped_regions: dict[str, str]  # with the reason
    all_regions: tuple[str, ...]  # before any was dropped
    regions_table: pd.DataFrame | None


def read_cohort(
    inputs: FilePath | Iterable[FilePath],
    participants: FilePath | Iterable[FilePath] | None = None,
    *,
    select: Patterns = None,
    id_column: str | None = None,
    run_column: str | None = None,
    match_by_order: bool = False,
    transpose: bool = False,
    axes: Patterns = None,
    variable: str | None = None,
    regions: FilePath | None = None,
    keep_regions: Patterns = None,
    drop_regions: Patterns = None,
    drop_bad_regions: bool = False,
    atlas: FilePath | None = None,
    confounds: Patterns = None,
    matrices: bool = False,
) -> Cohort:
    """Read files and folders as the command does. Every estimator takes the result.

    participants: a table that chooses the subjects and their order; its rows are then in
        `cohort.participants`.
    select: patterns that a file's name must all match; with a slash, its path. A leading !
        turns one round.
    id_column, run_column: the table's ids (else found by matching), and each subject's run.
    match_by_order: the table's rows are the subjects in the files' order, whatever their ids.
    transpose: regions are in rows. axes: an array's axes, such as "subjects,time,regions".
    variable: the variable, key or sheet that holds the series.
    regions: a table that names columns that have only atlas codes or no names.
    keep_regions, drop_regions: patterns of region names.
    drop_bad_regions: drop, from all subjects, regions that are missing or flat in any.
    atlas, confounds: a label image for NIfTI input, and the confounds to regress out.
    matrices: the files hold connectivity matrices, for the methods that take them.
    """
    options = read_options(
        transpose, axes, variable, regions, keep_regions, drop_regions, atlas, confounds, matrices
    )
    matching = Matching(id_column, run_column, match_by_order)
    return gather(inputs, participants, select, matching, options, drop_bad_regions).cohort


def gather(
    inputs: FilePath | Iterable[FilePath],
    participants: FilePath | Iterable[FilePath] | None,
    select: Patterns,
    matching: Matching,
    options: ReadOptions,
    drop_bad_regions: bool,
    verbose: bool = False,
) -> Gathered:
    """Find, match, read and check. Files that are not chosen are never parsed."""
    inputs, tables = _paths(inputs), _paths(participants or [])
    if not tables and matching != Matching():
        raise InputError(
            "--group, --id-column, --run-column and --match-by-order refer to a table of "
            "participants: name it with --participants."
        )
    table = read_participants(tables) if tables else None
    reader = FileReader(options)
    taken = [*tables, *filter(None, [options.regions, options.atlas])]
    files, left = discovery.find_files(inputs, as_patterns(select), options, taken)
    files = discovery.drop_repeats(files, left)
    enrolment = read_chosen(files, table, matching, reader, verbose)
    subjects, read = _raw_subjects(enrolment, options.matrices)
    read = read.drop(columns=["scans", "censored"]) if options.matrices else read
    _caution_on_regions(subjects, reader, enrolment)
    _account_for(left, reader, inputs, enrolment)
    for caution in enrolment.cautions:
        warnings.warn(caution, DataWarning, stacklevel=3)

    build = build_matrix_cohort if options.matrices else build_cohort
    cohort, dropped = build(subjects, drop_bad_regions=drop_bad_regions)
    if dropped:
        faults = listing((f"{name} ({fault})" for name, fault in dropped.items()), 6)
        warnings.warn(f"Regions dropped from all subjects: {faults}.", DataWarning, stacklevel=3)
    if enrolment.participants is not None:
        cohort = replace(cohort, participants=enrolment.participants.loc[list(cohort.ids)])
    seen = reader.seen_regions()
    dropped |= {name: "not chosen" for name in seen if not options.wants_region(name)}
    left_out = pd.DataFrame(enrolment.left_out, columns=["file or participant", "reason"])
    # Of spellings that differ in letter case, this keeps the one that the cohort has.
    known = {*cohort.regions, *dropped}
    spelling = {name.casefold(): name for name in known}
    every = tuple(dict.fromkeys(x if x in known else spelling.get(x.casefold(), "") for x in seen))
    return Gathered(
        cohort, read, left_out, dropped, tuple(filter(None, every)), reader.regions_table
    )


def _paths(given: FilePath | Iterable[FilePath]) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | PathLike) else given)]


def _account_for(
    left: discovery.LeftOut, reader: FileReader, inputs: list[Path], enrolment: Enrolment
) -> None:
    """List the files that served no purpose, and warn of those that the user named."""
    unused = {
        path: reason
        for path, reason in left.items()
        if path not in reader.sidecars.used and reason != discovery.AN_OPTION
    }
    enrolment.left_out += [(str(path), reason) for path, reason in unused.items()]
    named = [path.name for path in inputs if unused.get(path, "").endswith("by its name")]
    enrolment.leave_out([], "", named, "they are named like other kinds of data")


def _raw_subjects(enrolment: Enrolment, matrices: bool) -> tuple[list[RawSubject], pd.DataFrame]:
    """Each subject's runs in order, and the table of what was read."""
    subjects, rows = [], []
    spelling = _Spelling()
    cautions: dict[str, dict[str, None]] = defaultdict(dict)
    first_with: dict[bytes, str] = {}
    for name, entries in enrolment.entries.items():
        runs = []
        for entry in sorted(entries, key=lambda x: natural_key(f"{x.file.session} {x.run}")):
            assert entry.recording is not None
            recording = entry.recording if matrices else _without_empty_scans(entry.recording)
            if len(recording.values) == 0:
                enrolment.left_out.append((str(entry), "no usable scans"))
                cautions["Runs with no usable scans are left out"][str(entry)] = None
                continue
            twin = first_with.setdefault(
                hashlib.sha256(recording.values.tobytes()).digest(), str(entry)
            )
            if twin != str(entry):
                cautions["Some runs have exactly the same values"][f"{twin} and {entry}"] = None
            for caution in recording.cautions:
                cautions[caution][entry.file.path.name] = None
            path = str(entry.file.path)
            source = (
                recording.source
                if name in recording.source
                else f"{recording.source} (subject {name})"
            )
            names, times = spelling.unify(recording.names), recording.scan_numbers()
            runs.append(RawRun(source, recording.values, names, times, recording.n_censored))
            counts = len(recording.values), recording.n_censored
            rows.append(
                (name, path, entry.file.session, entry.run, *counts, "; ".join(recording.notes))
            )
        if len({entry.file.session for entry in entries}) > 1:
            cautions["Sessions are pooled as runs; to use one, pass --select. Subjects"][name] = (
                None
            )
        if matrices and len(runs) > 1:
            cautions["The matrices of a subject's runs are averaged. Subjects"][name] = None
        if runs:
            subjects.append(RawSubject(name, runs))
    enrolment.cautions += [f"{text}: {listing(where, 4)}." for text, where in cautions.items()]
    if not subjects:
        raise InputError(f"No subject has usable scans. {' '.join(enrolment.cautions)}")
    headings = ["subject", "file", "session", "run", "scans", "censored", "notes"]
    return subjects, pd.DataFrame(rows, columns=headings)


def _without_empty_scans(recording: Recording) -> Recording:
    empty = np.isnan(recording.values).all(axis=1)
    if not empty.any():
        return recording
    caution = "Scans that are missing in every region are treated as censored"
    return recording.without_scans(empty).warning(caution)


class _Spelling:
    """One spelling of each region's name across files that differ in letter case."""

    def __init__(self) -> None:
        self.first: dict[str, str] = {}

    def unify(self, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if names is None:
            return None
        counts = Counter(name.casefold() for name in names)
        return tuple(
            self.first.setdefault(name.casefold(), name) if counts[name.casefold()] == 1 else name
            for name in names
        )


def _caution_on_regions(
    subjects: Sequence[RawSubject], reader: FileReader, enrolment: Enrolment
) -> None:
    options, run = reader.options, subjects[0].runs[0]
    for pattern in (*options.keep_regions, *options.drop_regions):
        if not any(matches(name, [pattern]) for name in reader.seen_regions()):
            enrolment.cautions.append(f"No region matches {pattern!r}.")
    n_scans, n_regions = run.values.shape
    told = options.transpose or options.axes
    if run.names is None and n_regions > n_scans and not told:
        enrolment.cautions.append(
            f"{run.source} has no region names, and is read as {n_scans} scans of {n_regions} "
            "regions. If its rows are the regions, pass --transpose."
        )
